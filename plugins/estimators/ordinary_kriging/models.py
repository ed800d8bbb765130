"""Correlation as a function of distance in lengths. Each may overwrite its argument, to save a copy."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def _exponential(r: NDArray) -> NDArray:
    return np.exp(np.negative(r, out=r), out=r)


def _spherical(r: NDArray) -> NDArray:
    np.minimum(r, 1, out=r)
    return 1 + r * (0.5 * r * r - 1.5)


def _matern(r: NDArray) -> NDArray:
    """Smoothness 3/2."""
    r *= math.sqrt(3)
    return (1 + r) * _exponential(r)


def _gaussian(r: NDArray) -> NDArray:
    r *= r
    return _exponential(r)


CORRELATIONS: dict[str, Callable[[NDArray], NDArray]] = {
    "exponential": _exponential,
    "spherical": _spherical,
    "matern": _matern,
    "gaussian": _gaussian,
}
# Models that extrapolate slopes, and so overshoot wildly between close sensors unless they have a nugget.
SMOOTH = ("matern", "gaussian")
