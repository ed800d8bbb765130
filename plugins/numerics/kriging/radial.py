"""Covariances that depend on distance alone. For large jobs the engine evaluates them in a kernel."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .compiling import outer_kernel
from .lanes import WIDTH, exponential, greater, if_at_most, lesser, load, root, store
from .pointers import address, addresses

# Metres. Closer points are one place, where the nugget applies.
_SAME_PLACE = 1e-10
_ROOT_THREE = math.sqrt(3)


def _exponential(r: NDArray) -> NDArray:
    return np.exp(np.negative(r, out=r), out=r)


def _spherical(r: NDArray) -> NDArray:
    np.minimum(r, 1, out=r)
    return 1 + r * (0.5 * r * r - 1.5)


def _matern(r: NDArray) -> NDArray:
    """Smoothness 3/2."""
    r *= _ROOT_THREE
    return (1 + r) * _exponential(r)


def _gaussian(r: NDArray) -> NDArray:
    r *= r
    return _exponential(r)


# Correlation as a function of distance in lengths. Each may overwrite its argument, to save a copy.
CORRELATIONS: dict[str, Callable[[NDArray], NDArray]] = {
    "exponential": _exponential,
    "spherical": _spherical,
    "matern": _matern,
    "gaussian": _gaussian,
}
_SPHERICAL, _MATERN, _GAUSSIAN = map(list(CORRELATIONS).index, ("spherical", "matern", "gaussian"))


@dataclass(frozen=True)
class Radial:
    """1 at no distance, else (1 - nugget_share) · ρ(distance / length), with ρ named by `model`."""

    model: str
    length: float
    nugget_share: float = 0.0

    def __call__(self, hx: NDArray, hy: NDArray, ht: NDArray) -> NDArray:
        distance = np.sqrt(hx * hx + hy * hy)
        correlation = (1 - self.nugget_share) * CORRELATIONS[self.model](distance / self.length)
        return np.where(distance <= _SAME_PLACE, 1.0, correlation)

    def fill(self, places: NDArray, readings: NDArray, points: NDArray, out: NDArray) -> None:
        """out[i, j]: between points[i] and places[readings[i, j]], both as (x, y, time).

        `readings` may have one row for all points. It needs at least WIDTH columns.
        """
        shape = list(CORRELATIONS).index(self.model), 1 / self.length, 1.0 - self.nugget_share
        _correlate(*shape, places, readings, points, np.empty(out.shape[1]), out)


@outer_kernel
def _correlate(
    model: int,
    rate: float,
    share: float,
    places: NDArray,
    readings: NDArray,
    points: NDArray,
    squares: NDArray,
    out: NDArray,
) -> None:
    (rows, width), step = out.shape, readings.shape[1] * (len(readings) > 1)
    squared, point = addresses((squares, points))
    for row in range(rows):
        listed, x, y = address(readings, row * step), point[3 * row], point[3 * row + 1]
        for at in range(width):
            place = address(places, 3 * greater(listed[at], 0))
            squared[at] = (place[0] - x) * (place[0] - x) + (place[1] - y) * (place[1] - y)
        for start in range(0, width, WIDTH):
            # The last lanes overlap those before, so that none runs over the row's end.
            at = lesser(start, width - WIDTH)
            distance = root(load(squared, at))
            r = distance * rate
            if model == _SPHERICAL:
                r = lesser(r, 1.0)
                correlation = 1.0 + r * (0.5 * r * r - 1.5)
            elif model == _MATERN:
                correlation = (1.0 + _ROOT_THREE * r) * exponential(-_ROOT_THREE * r)
            else:
                correlation = exponential(0.0 - (r * r if model == _GAUSSIAN else r))
            store(out, row * width + at, if_at_most(distance, _SAME_PLACE, 1.0, share * correlation))
