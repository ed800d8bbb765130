"""Shepard's weighted mean, for a run of neighbouring targets at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from ...numerics.kriging.compiling import outer_kernel
from ...numerics.kriging.lanes import WIDTH, greater, if_at_most, lesser, load, raised, root, spread, store
from ...numerics.kriging.pointers import address, addresses
from ...numerics.kriging.search import RUN, along_curve, bounding_box, sites_within, west_to_east
from ...numerics.kriging.threads import in_parts

# Within a micrometre a target is on the sensor, whose weight then dwarfs all others.
_ON_SENSOR, _DOMINANT = 1e-12, 1e300


def shepard_map(sites: NDArray, readings: NDArray, targets: NDArray, radius: float, power: float) -> NDArray:
    """The mean of the readings with weights ((radius - d) / d) ** power; NaN with no site in the radius."""
    order, walk = west_to_east(sites), along_curve(targets)
    sites, readings, targets = sites[order], readings[order], targets.take(walk, axis=0)
    # Averaging differences returns a constant field exactly.
    level = readings[0]
    changes, estimate = readings - level, np.empty(len(targets))

    def work(part: slice) -> None:
        scratch = np.empty(len(sites), np.int32), np.empty(len(sites) * WIDTH), np.empty(2 * WIDTH)
        arrays = sites, changes, targets[part], walk[part], estimate, *scratch
        _interpolate(arrays, len(sites), part.stop - part.start, float(radius), float(power))

    # A second thread pays only for a millisecond of work or more.
    in_parts(work, len(targets), max(2048, 20_000_000 // len(sites)))
    return estimate + level


@outer_kernel
def _interpolate(
    arrays: tuple[NDArray, ...], site_count: int, total: int, radius: float, power: float
) -> None:
    sites, readings, targets, destination, estimate, found, closeness, staging = addresses(arrays)
    count = 0
    for start in range(0, total, WIDTH):
        if start % RUN == 0:
            west, east, south, north = bounding_box(address(targets, 2 * start), lesser(RUN, total - start))
            reach = radius + math.hypot(east - west, north - south) / 2
            count = sites_within(sites, site_count, (west + east) / 2, (south + north) / 2, reach, found)
        for lane in range(WIDTH):
            target = lesser(start + lane, total - 1)
            staging[lane], staging[WIDTH + lane] = targets[2 * target], targets[2 * target + 1]
        x, y, closest = load(staging, 0), load(staging, WIDTH), spread(0.0)
        for at in range(count):
            dx, dy = x - sites[2 * found[at]], y - sites[2 * found[at] + 1]
            square = dx * dx + dy * dy
            # (R - d) / d up to a constant factor, in a form that allows an infinite radius.
            lanes = if_at_most(square, _ON_SENSOR, _DOMINANT, greater(1.0 / root(square) - 1.0 / radius, 0.0))
            store(closeness, at * WIDTH, lanes)
            closest = greater(lanes, closest)
        # Relative to the closest site, no power overflows. With none in range this is 0 / 0.
        scale, sums, weights = 1.0 / closest, spread(0.0), spread(0.0)
        for at in range(count):
            lanes = load(closeness, at * WIDTH) * scale
            lanes = lanes * lanes if power == 2 else raised(lanes, power)
            sums, weights = sums + lanes * readings[found[at]], weights + lanes
        store(staging, 0, sums / weights)
        for lane in range(lesser(WIDTH, total - start)):
            estimate[destination[start + lane]] = staging[lane]
