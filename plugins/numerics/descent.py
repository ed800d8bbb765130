"""Damped Gauss-Newton descent within bounds, for a loss that is no sum of squares.

SciPy's solvers magnify rounding on these losses until the result depends on the CPU: L-BFGS-B learns
curvature from differences of gradients, and `least_squares` scales its steps by the gap to a bound.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import lsq_linear

from .readings import Array

_TRIES = 6
_LEAST_GAIN = 1e-4


def descend(
    cost: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: Array,
    high: Array,
    steps: int = 30,
) -> Array:
    """`derivatives` gives the gradient and a positive definite curvature. All should be of order one."""
    point, least, damping = start, cost(start), 0.1
    for _ in range(steps):
        gradient, curvature = derivatives(point)
        bends, axes = np.linalg.eigh(curvature)
        for _ in range(_TRIES):
            roots = np.sqrt(np.maximum(bends, 0) + damping)
            step = lsq_linear(
                (axes * roots).T, -gradient @ axes / roots, (low - point, high - point), "bvls"
            ).x
            trial = np.clip(point + step, low, high)
            if (gain := least - cost(trial)) > 0:
                # Nielsen's rule: the more of the promised gain came true, the less damping.
                promised = -(gradient + curvature @ step / 2) @ step
                damping *= max(1 / 3, 1 - (2 * gain / promised - 1) ** 3)
                point, least = trial, least - gain
                break
            damping *= 4
        if not gain > _LEAST_GAIN:
            break
    return point
