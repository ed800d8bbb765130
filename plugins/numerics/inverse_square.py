"""Inverse-square weighting over billions of pairs, for `readings.idw`."""

import numpy as np
from numpy.typing import NDArray

from .kriging.compiling import outer_kernel
from .kriging.lanes import WIDTH, if_at_most, load, spread, store
from .kriging.pointers import addresses
from .kriging.threads import in_parts

# The weight of a sensor at the target, beside which all others vanish.
_DOMINANT = 1e100


def inverse_square_means(sites: NDArray, values: NDArray, targets: NDArray, same_place: float) -> NDArray:
    """From values of (..., sites) to (..., targets)."""
    tiles = -(-len(targets) // WIDTH)
    x, y = np.resize(targets, (tiles * WIDTH, 2)).T.reshape(2, tiles, WIDTH).astype(float, order="C")
    sites, fields = (np.array(array, float, order="C") for array in (sites, values.reshape(-1, len(sites))))
    means = np.empty((len(fields), tiles, WIDTH))

    def work(part: slice) -> None:
        for field, out in zip(fields, means, strict=True):
            _weigh(sites, field, x[part], y[part], same_place**2, out[part])

    in_parts(work, tiles, 64)
    return means.reshape(*values.shape[:-1], -1)[..., : len(targets)]


@outer_kernel
def _weigh(sites: NDArray, field: NDArray, x: NDArray, y: NDArray, closest: float, out: NDArray) -> None:
    xy, readings = addresses((sites, field))
    for start in range(0, x.size, WIDTH):
        east, north, sums, weights = load(x, start), load(y, start), spread(0.0), spread(0.0)
        for site in range(len(sites)):
            dx, dy = east - xy[2 * site], north - xy[2 * site + 1]
            square = dx * dx + dy * dy
            weight = if_at_most(square, closest, _DOMINANT, 1.0 / square)
            sums, weights = sums + weight * readings[site], weights + weight
        store(out, start, sums / weights)
