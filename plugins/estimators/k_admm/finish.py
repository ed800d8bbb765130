"""The exact finish of K-ADMM: one linear solve on the support that the iterations found, and its repair.

Symbols are those of `problem.py`. `bordered` is [[C, Rᵀ], [R, 0]].
"""

from typing import Any

import numpy as np

import benchbed

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning. To keep compilation
# short, no kernel allocates or counts references, and only the outer one can be called from Python.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "_nrt": False,
}
outer_kernel = benchbed.kernel(**_OPTIONS)
inner_kernel = benchbed.kernel(no_cpython_wrapper=True, cache=False, **_OPTIONS)

# The constraints give way by this much per unit of multiplier, so that a support which spans
# too few directions (repeated points, as under a clear sky) still has a solution.
_GIVE = 1e-12
# Rounds that mend every wrong sign at once. That is quick, but can go round in circles.
BOLD_ROUNDS = 5


@inner_kernel
def _solve_on_support(bordered: Any, size: int, kept: int, scratch: Any) -> None:
    """Solve for `x` in place, with rows and columns `support[:size]`, as L D⁻¹ Lᵀ.

    The first `kept` rows of the factor stand. The right side rides along as one more row. C is definite and
    the constraints come last, so no pivoting is needed.
    """
    factor, inverse, scaled, _, x, support = scratch
    for j in range(size):
        point = support[j]
        for k in range(j):
            scaled[k] = factor[j, k] * inverse[k]
        for i in range(j if j > kept else kept, size + 1):
            entry = x[j] if i == size else bordered[point, support[i]]
            for k in range(j):
                entry -= scaled[k] * factor[i, k]
            factor[i, j] = entry
        inverse[j] = 1 / (factor[j, j] - (_GIVE if bordered[point, point] == 0 else 0.0))
    for j in range(size - 1, -1, -1):
        entry = x[j] = factor[size, j] * inverse[j]
        for k in range(j):
            factor[size, k] -= entry * factor[j, k]


def scratch_for(size: int) -> tuple[Any, ...]:
    """What `finish` works in, for a `bordered` of this size."""
    return np.zeros((size + 1, size)), *np.zeros((4, size)), np.zeros(size, np.uint64)


@inner_kernel
def finish(
    bordered: Any, c: Any, r: Any, beta: Any, rounds: int, scratch: Any, weights: Any, slopes: Any
) -> tuple[bool, int]:
    """Improve `weights` in place. Returns whether they meet every optimality condition, and the rounds used.

    After the bold rounds, each one lowers the objective: it stops where a weight first reaches zero,
    or else admits the one point whose slope exceeds β by most.
    """
    n, m = len(c), len(r)
    _, _, _, signs, x, support = scratch
    size = kept = np.intp(0)
    # Weights smaller than their β come last: when one leaves, the rows before it keep their factor.
    for doubtful in range(2):
        for i in range(n):
            if weights[i] != 0 and (abs(weights[i]) < beta[i]) == doubtful:
                support[size], signs[i] = i, 1.0 if weights[i] > 0 else -1.0
                size += 1
    for used in range(1, rounds + 1):
        for k in range(size):
            x[k] = c[support[k]] - beta[support[k]] * signs[support[k]] / 2
        for k in range(m):
            support[size + k], x[size + k] = n + k, r[k]
        _solve_on_support(bordered, size + m, kept, scratch)
        for i in range(n):
            slopes[i] = 2 * c[i]
        for k in range(size + m):
            point, twice = support[k], 2 * x[k]
            for i in range(n):
                slopes[i] -= twice * bordered[point, i]

        bold, share, blocking = used <= BOLD_ROUNDS, 1.0, -1
        for k in range(0 if bold else size):
            point = support[k]
            if x[k] * signs[point] < 0 and weights[point] / (weights[point] - x[k]) < share:
                share, blocking = weights[point] / (weights[point] - x[k]), k
        staying = kept = np.intp(0)
        for k in range(size):
            point = support[k]
            weights[point] += share * (x[k] - weights[point])
            slopes[point] = beta[point] * signs[point]
            if k == blocking or weights[point] * signs[point] < 0:
                weights[point] = 0.0
            else:
                support[staying] = point
                kept += staying == k
                staying += 1
        optimal, size, worst = staying == size, staying, 1 + 1e-9
        for i in range(n if bold or optimal else 0):
            excess = abs(slopes[i]) / (beta[i] + 1e-12)
            if excess > worst:
                if not bold:
                    size, worst = staying, excess
                support[size], signs[i] = i, 1.0 if slopes[i] > 0 else -1.0
                size += 1
        if optimal and size == staying:
            return True, used
    return False, rounds
