"""The sum over a fleet. Clouds cover neighbours together, so their errors do not cancel."""

import numpy as np

from .._model.arrays import Array
from .schedule import FEWEST_STEPS
from .uncertainty import gaussian, rms


def standardised(changes: Array) -> Array:
    """(times, sites), with a mean square of 1 at each site. The sites' errors are taken to be as alike.

    A site moves with the fleet wherever nothing else is known of it, which errs toward a wide interval.
    """
    changes = changes[np.isfinite(changes).any(axis=1)]
    size = rms(changes, axis=0)
    scores = changes / np.where(size > 0, size, np.nan)
    scores = scores[np.isfinite(scores).any(axis=1)]
    if len(scores) < FEWEST_STEPS:
        return np.ones((1, changes.shape[1]))
    scores = np.where(np.isfinite(scores), scores, np.nanmean(scores, axis=1, keepdims=True))
    return scores / np.maximum(rms(scores, axis=0), 1e-12)


def total_of(fields: Array, scores: Array, floor: float) -> Array:
    """The four fields of the sum at one lead, then the number of places in it. `fields` is (4, places)."""
    counted = np.isfinite(fields[0])
    if not counted.any():
        return np.array([np.nan] * 4 + [0])
    std = np.sqrt(np.mean((scores @ np.where(counted, fields[1], 0)) ** 2))
    total = gaussian(fields[0, counted].sum(), std)
    total[2] = np.maximum(total[2], floor * counted.sum())
    return np.r_[total, counted.sum()]
