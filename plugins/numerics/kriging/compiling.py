"""Options that keep the engine's compilation short. No kernel allocates, so none counts references."""

from typing import Any

import benchbed

# The wrapper for callers in C, which nothing uses, would compile the body a second time. Rewrites serve
# array expressions, which no kernel has.
_LEAN: dict[str, Any] = {"no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}

# Called from Python.
outer_kernel = benchbed.kernel(**_LEAN)
# The same, but free to add terms in any order, which lets a sum use vector instructions.
summing_kernel = benchbed.kernel(fastmath={"reassoc", "contract"}, **_LEAN)
# Called only by other kernels, and cached with them. Pass a counter that starts at zero as np.intp(0):
# numba takes a plain 0 for a type of its own, and compiles a second version for it.
inner_kernel = benchbed.kernel(no_cpython_wrapper=True, cache=False, **_LEAN)
