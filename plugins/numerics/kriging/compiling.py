"""Options that keep the engine's compilation short. No kernel allocates, so none counts references."""

import benchbed

# Called from Python. The wrapper for callers in C, which nothing uses, would compile the body a second time.
outer_kernel = benchbed.kernel(no_cfunc_wrapper=True, _nrt=False)
# Called only by other kernels, and cached with them. Pass a counter that starts at zero as np.intp(0):
# numba takes a plain 0 for a type of its own, and compiles a second version for it.
inner_kernel = benchbed.kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, cache=False, _nrt=False)
