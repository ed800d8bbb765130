"""Prepares a network's record for statistics over time lags and pairs of sites."""

import numpy as np
from scipy.spatial.distance import cdist

from .readings import Array, time_step

# Sites from which pairs start, in a large network.
_MOST_ANCHORS = 100
# Each anchor pairs with this many nearest sites, then with as many more spread over all distances.
_NEIGHBOURS = 8


def on_even_steps(times: Array, values: Array, most: int, step: float | None = None) -> Array:
    """The latest `most` even steps up to the last time, each holding the row nearest to it, or NaN.

    `values` has one row for each time. `step` is by default their usual spacing.
    """
    if not len(times):
        return values
    age = np.rint((times[-1] - times) / (step or time_step(times)))
    kept = age < most
    rows = np.full((int(age[kept][0]) + 1, *values.shape[1:]), np.nan)
    rows[len(rows) - 1 - age[kept].astype(int)] = values[kept]
    return rows


def thinned(items: Array, most: int) -> Array:
    """At most `most` of the items, evenly spread."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def mean_of_present(values: Array, axis: int = 0) -> Array:
    """The mean of the finite values; NaN, with no warning, where there is none."""
    present = np.isfinite(values)
    if values.size and present.all():
        return values.mean(axis=axis)
    count = present.sum(axis=axis)
    return np.where(present, values, 0.0).sum(axis=axis) / np.where(count > 0, count, np.nan)


def filled_forward(values: Array) -> Array:
    """Gaps in each column hold the reading before them; a gap at the start, the first reading."""
    present = np.isfinite(values)
    if present.all():
        return values
    rows = np.where(present, np.arange(len(values))[:, None], present.argmax(axis=0))
    return np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0)


def block_means(values: Array, size: int) -> Array:
    """Means of `size` rows at a time. Left-over rows are dropped from the start."""
    blocks = len(values) // size
    return mean_of_present(values[len(values) % size :].reshape(blocks, size, *values.shape[1:]), axis=1)


def local_positions(points: Array, sites: Array) -> Array:
    """`points` from the corner of the network, rounded to seven digits of its size to hide the origin."""
    corner = sites.min(axis=0)
    # The odd numbers keep round sizes and coordinates away from a rounding boundary.
    unit = 10.0 ** (np.floor(np.log10(1.234 * (sites - corner).max() + 1e-3)) - 7)
    return np.rint((points - corner) / unit + 0.1234) * unit


def canonical_layout(xy: Array, values: Array) -> tuple[Array, Array]:
    """An order of the sites, and their positions in it, that no reordering or change of origin alters."""
    local = local_positions(xy, xy)
    order = np.lexsort((np.nan_to_num(mean_of_present(values)), *local.T))
    return order, local[order]


def site_pairs(xy: Array) -> tuple[Array, Array]:
    """At most 1,600 pairs of distinct positions, near and far. Give `xy` in canonical order."""
    count = len(xy)
    anchors = thinned(np.arange(count), _MOST_ANCHORS)
    by_distance = np.argsort(cdist(xy[anchors], xy), axis=1, kind="stable")
    if count > 4 * _NEIGHBOURS:
        farther = np.geomspace(_NEIGHBOURS + 2, count - 1, _NEIGHBOURS).astype(int)
        by_distance = by_distance[:, np.r_[: _NEIGHBOURS + 1, farther]]
    pairs = np.column_stack([np.repeat(anchors, by_distance.shape[1]), by_distance.ravel()])
    first, second = np.unique(np.sort(pairs, axis=1), axis=0).T
    apart = (xy[first] != xy[second]).any(axis=1)
    return first[apart], second[apart]
