"""Search in the plane. Targets are walked along a Hilbert curve, so that a run of them shares one search."""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel, outer_kernel
from .lanes import WIDTH, greater, lesser, load, store
from .pointers import Pointer, address, addresses
from .ranking import keep_smallest, kth_smallest

# Distances that differ by less than this many metres are tied. UTM coordinates round at 1e-9.
TIE = 2e-8
# Targets that share one search.
RUN = 16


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
def _hilbert_keys(points: NDArray, out: NDArray) -> None:
    """The place on the curve in the high half of each key, and the point's index in the low half."""
    xy, keys = addresses((points, out))
    west, east, south, north = bounding_box(xy, len(points))
    scale = 4095.0 / (greater(east - west, north - south) + 1e-300)
    for point in range(len(points)):
        x = np.int32((xy[2 * point] - west) * scale + 0.37)
        y = np.int32((xy[2 * point + 1] - south) * scale + 0.37)
        key = np.int64(0)
        for level in range(12):
            right, up = (x >> (11 - level)) & 1, (y >> (11 - level)) & 1
            key = 4 * key + ((3 * right) ^ up)
            mirror, swap = -(right & (1 - up)), (x ^ y) & (up - 1)
            x, y = x ^ swap ^ mirror, y ^ swap ^ mirror
        keys[point] = (key << 32) | point


@inner_kernel
def bounding_box(xy: Pointer, count: int) -> tuple[float, float, float, float]:
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for point in range(count):
        x, y = xy[2 * point], xy[2 * point + 1]
        west, east = lesser(x, west), greater(x, east)
        south, north = lesser(y, south), greater(y, north)
    return west, east, south, north


@inner_kernel
def sites_within(sites: Pointer, total: int, x: float, y: float, radius: float, found: Pointer) -> int:
    """List in `found` the sites, given from west to east, that lie in a disc, and return their number."""
    radius = radius * (1 + 1e-9) + 1e-5  # The order is that of rounded positions.
    first, last = 0, total
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if sites[2 * middle] < x - radius else (first, middle)
    count = 0
    for site in range(first, total):
        dx, dy = sites[2 * site] - x, sites[2 * site + 1] - y
        if dx > radius:
            break
        found[count] = site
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
    places: NDArray, names: NDArray, targets: NDArray, out: NDArray, reals: NDArray, integers: NDArray
) -> None:
    sites, labels, xs, found = addresses((places, names, reals, integers))
    (count, k), total, room = out.shape, len(places), reals.shape[1]
    ys, squares = address(xs, room), address(xs, 2 * room)
    found_labels, kept = address(found, room), address(found, 2 * room)
    reach, last_x, last_y = np.inf, 0.0, 0.0
    for start in range(0, count, RUN):
        run, length = address(targets, 2 * start), lesser(RUN, count - start)
        west, east, south, north = bounding_box(run, length)
        x, y = (west + east) / 2, (south + north) / 2
        # The distance to the k-th site changes no faster than the point moves.
        size = sites_within(sites, total, x, y, reach + math.hypot(x - last_x, y - last_y), found)
        for place in range(size):
            dx, dy = sites[2 * found[place]] - x, sites[2 * found[place] + 1] - y
            squares[place] = dx * dx + dy * dy
        reach, last_x, last_y = math.sqrt(kth_smallest(squares, size, k, 0.0)), x, y
        size = sites_within(sites, total, x, y, reach + math.hypot(east - west, north - south), found)
        for place in range(size):
            site = found[place]
            xs[place], ys[place], found_labels[place] = sites[2 * site], sites[2 * site + 1], labels[site]
        for target in range(length):
            for place in range(0, size, WIDTH):
                east_of, north_of = load(xs, place) - run[2 * target], load(ys, place) - run[2 * target + 1]
                store(squares, place, east_of * east_of + north_of * north_of)
            chosen = address(out, (start + target) * k)
            keep_smallest(squares, found_labels, size, 2 * TIE * reach, kept, chosen, k)
