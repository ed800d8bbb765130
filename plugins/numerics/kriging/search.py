"""Search in the plane. Targets are walked along a Hilbert curve, so that a run of them shares one search."""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel, outer_kernel
from .lanes import WIDTH, item, load, store
from .ranking import keep_smallest, kth_smallest

# Distances that differ by less than this many metres are tied. UTM coordinates round at 1e-9.
TIE = 2e-8


def west_to_east(xy: NDArray) -> NDArray:
    """An order of the sites that depends on neither their given order nor the origin."""
    x, y = np.round(xy - xy.min(axis=0, initial=np.inf), 6).T
    return np.lexsort((y, x)).astype(np.int32)


def along_curve(xy: NDArray) -> NDArray:
    """An order of the points in which every run is compact."""
    keys = np.empty(len(xy), np.int64)
    _hilbert_keys(np.ascontiguousarray(xy), keys)
    keys.sort()
    return keys & 0xFFFFFFFF


@outer_kernel
def _hilbert_keys(xy: NDArray, keys: NDArray) -> None:
    """The place on the curve in the high half of each key, and the point's index in the low half."""
    west, east, south, north = bounding_box(xy, np.intp(0), len(xy))
    scale = 4095.0 / (max(east - west, north - south) + 1e-300)
    for point in range(len(xy)):
        x = np.int32((item(xy, 2 * point) - west) * scale + 0.37)
        y = np.int32((item(xy, 2 * point + 1) - south) * scale + 0.37)
        key = np.int64(0)
        for level in range(12):
            right, up = (x >> (11 - level)) & 1, (y >> (11 - level)) & 1
            key = 4 * key + ((3 * right) ^ up)
            mirror, swap = -(right & (1 - up)), (x ^ y) & (up - 1)
            x, y = x ^ swap ^ mirror, y ^ swap ^ mirror
        keys[point] = (key << 32) | point


@inner_kernel
def bounding_box(xy: NDArray, start: int, stop: int) -> tuple[float, float, float, float]:
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for point in range(start, stop):
        x, y = item(xy, 2 * point), item(xy, 2 * point + 1)
        west, east = x if x < west else west, x if x > east else east
        south, north = y if y < south else south, y if y > north else north
    return west, east, south, north


@inner_kernel
def sites_within(sites: NDArray, x: float, y: float, radius: float, found: NDArray) -> int:
    """List in `found` the sites, given from west to east, that lie in a disc, and return their number."""
    radius = radius * (1 + 1e-9) + 1e-5  # The order is that of rounded positions.
    first, last = 0, len(sites)
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if item(sites, 2 * middle) < x - radius else (first, middle)
    count = 0
    for site in range(first, len(sites)):
        dx, dy = item(sites, 2 * site) - x, item(sites, 2 * site + 1) - y
        if dx > radius:
            break
        found[np.uint32(count)] = site
        count += dx * dx + dy * dy <= radius * radius
    return count


def nearest_sites(sites: NDArray, labels: NDArray, targets: NDArray, out: NDArray) -> None:
    """Fill each row of `out` with the labels of the sites nearest to a target.

    `sites` run from west to east and are no fewer than a row is long; `targets` follow the curve.
    """
    size = len(sites) + WIDTH
    _nearest(sites, labels, targets, out, np.zeros((3, size)), np.empty((3, size), np.int32))


@outer_kernel
def _nearest(
    sites: NDArray, labels: NDArray, targets: NDArray, out: NDArray, reals: NDArray, integers: NDArray
) -> None:
    xs, ys, squares = reals[0], reals[1], reals[2]
    found, found_labels, kept = integers[0], integers[1], integers[2]
    k = out.shape[1]
    reach, last_x, last_y = np.inf, 0.0, 0.0
    for start in range(0, len(targets), WIDTH):
        stop = min(start + WIDTH, len(targets))
        west, east, south, north = bounding_box(targets, start, stop)
        x, y = (west + east) / 2, (south + north) / 2
        # The distance to the k-th site changes no faster than the point moves.
        size = sites_within(sites, x, y, reach + math.hypot(x - last_x, y - last_y), found)
        for place in range(size):
            dx, dy = item(sites, 2 * found[place]) - x, item(sites, 2 * found[place] + 1) - y
            squares[place] = dx * dx + dy * dy
        reach, last_x, last_y = math.sqrt(kth_smallest(squares, size, k, 0.0)), x, y
        size = sites_within(sites, x, y, reach + math.hypot(east - west, north - south), found)
        for place in range(size):
            site = found[place]
            xs[place], ys[place] = item(sites, 2 * site), item(sites, 2 * site + 1)
            found_labels[place] = item(labels, site)
        for target in range(start, stop):
            for place in range(0, size, WIDTH):
                east_of = load(xs, place) - item(targets, 2 * target)
                north_of = load(ys, place) - item(targets, 2 * target + 1)
                store(squares, place, east_of * east_of + north_of * north_of)
            keep_smallest(squares, found_labels, size, 2 * TIE * reach, kept, out[target])
