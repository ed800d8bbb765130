"""What every estimator asks of its readings: the latest ones, their step, and a stated fallback."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import benchbed

Array: TypeAlias = NDArray[Any]

# Positions closer than this, in metres, are one place. It absorbs the rounding of UTM-sized coordinates.
SAME_PLACE = 1e-6
# The most (target, site) pairs held at once, which then stay in the processor's cache.
_PAIRS_AT_ONCE = 100_000
# From so many pairs on it pays to look for targets on a sensor first, and to load a compiled kernel.
_WORTH_MATCHING, _WORTH_COMPILING = 250_000, 300_000_000


def time_step(times: Array) -> float:
    """The usual (median) spacing in seconds; 1 for a record of one step."""
    return float(np.median(np.diff(times))) if len(times) > 1 else 1.0


def latest_steps(values: Array) -> Array:
    """The row of each site's latest finite reading; -1 for a site that has none."""
    rows = np.full(values.shape[1], len(values) - 1)
    if len(values):
        stale = np.flatnonzero(~np.isfinite(values[-1]))
        present = np.isfinite(values[::-1, stale])
        rows[stale] = np.where(present.any(axis=0), len(values) - 1 - present.argmax(axis=0), -1)
    return rows


def latest_readings(values: Array) -> Array:
    """Each site's latest finite reading, however old; NaN for a site that has none."""
    rows = latest_steps(values)
    known = np.flatnonzero(rows >= 0)
    latest = np.full(len(rows), np.nan)
    latest[known] = values[rows[known], known]
    return latest


def latest_frame(values: Array) -> Array:
    """The latest step that has any reading, with NaN at sites missing from it. For spatial methods."""
    rows = latest_steps(values)
    return np.where(rows == rows.max(initial=-1), latest_readings(values), np.nan)


def fallback_level(observations: benchbed.Observations) -> float:
    """The answer when no reading is left. Call it on the history, in `fit`.

    The mean of all readings; if there is none, the value nearest to 0 within the physical range.
    """
    present = np.isfinite(observations.values)
    if not present.any():
        return float(np.clip(0.0, *observations.bounds))
    return float(observations.values.mean() if present.all() else observations.values[present].mean())


def match_sites(sites: Array, targets: Array) -> Array:
    """For each target, the index of the one site at its position; -1 if there is none, or several.

    Where sensors share a position, no one of them speaks for it: `idw` gives their mean.
    """
    if not len(sites):
        return np.full(len(targets), -1)
    distance, nearest = KDTree(sites).query(targets, k=2, distance_upper_bound=SAME_PLACE)
    return np.where(np.isfinite(distance[:, 0]) & np.isinf(distance[:, 1]), nearest[:, 0], -1)


def idw_weights(sites: Array, targets: Array, power: float = 2.0) -> Array:
    """Inverse-distance weights, (targets, sites); rows sum to 1. On a sensor, only that sensor counts."""
    squared = cdist(targets, sites, "sqeuclidean")
    nearest = squared.min(axis=1, keepdims=True)
    on_sensor = np.flatnonzero(nearest <= SAME_PLACE**2)
    coincident = squared[on_sensor] <= SAME_PLACE**2
    squared[on_sensor] = nearest[on_sensor] = 1.0
    # Relative to the nearest site, so that no power overflows.
    weights = np.divide(nearest, squared, out=squared)
    if power != 2:
        weights **= power / 2
    weights[on_sensor] = coincident
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def idw(sites: Array, values: Array, targets: Array, fallback: float, power: float = 2.0) -> Array:
    """Interpolate values of (..., sites) to (..., targets), in bounded memory.

    A site with any NaN is left out. With no site left, the answer is `fallback`.
    """
    usable = np.isfinite(values).all(axis=tuple(range(values.ndim - 1)))
    estimate = np.full((*values.shape[:-1], len(targets)), float(fallback))
    if not usable.any():
        return estimate
    sites, values, between = sites[usable], values[..., usable], np.arange(len(targets))
    # Forecasts at every sensor would otherwise cost the square of their number.
    if len(targets) >= len(sites) // 2 and len(sites) * len(targets) > _WORTH_MATCHING:
        own = match_sites(sites, targets)
        estimate[..., own >= 0], between = values[..., own[own >= 0]], between[own < 0]
    if power == 2 and len(sites) * len(between) > _WORTH_COMPILING:
        from .inverse_square import inverse_square_means

        estimate[..., between] = inverse_square_means(sites, values, targets[between], SAME_PLACE)
        return estimate
    block = max(1, _PAIRS_AT_ONCE // len(sites))
    for start in range(0, len(between), block):
        part = between[start : start + block]
        estimate[..., part] = values @ idw_weights(sites, targets[part], power).T
    return estimate
