"""Flags empty and stuck channels."""

import numpy as np

from .._model.arrays import Array, Observations


def stuck_readings(record: Observations, sites: Array, limit: int, *, hindsight: bool) -> Array:
    """(steps, len(sites)), True where a channel holds one value although the others keep changing.

    A run is stuck once it has lasted through `limit` steps at which most of the other `sites` changed.
    Without hindsight it is flagged only from then on, as an operator could have, so a flag never depends
    on a later reading. Clear sky and saturation are real plateaus, and are not flagged.
    """
    steps = len(record.times)
    stuck = np.zeros((steps, len(sites)), bool)
    if not limit or len(sites) < 2 or steps <= limit:
        return stuck
    same = (record.values[1:] == record.values[:-1])[:, sites]
    present = np.isfinite(record.values)[:, sites]
    compared = (present[1:] & present[:-1]).sum(axis=1)
    others_moved = 2 * (compared - same.sum(axis=1)) > compared - 1
    clear_sky = record.covariates.get("clear_sky")
    for column in np.flatnonzero(same.sum(axis=0) >= limit):
        values = record.values[:, sites[column]]
        plateau = values == record.bounds[1]
        if clear_sky is not None:
            plateau |= values == (clear_sky if clear_sky.ndim == 1 else clear_sky[:, sites[column]])
        repeats = np.r_[False, same[:, column]] & ~plateau
        run = np.cumsum(~repeats) - 1
        moved = np.cumsum(repeats & np.r_[False, others_moved & (compared > 1)])
        lasted = moved - moved[~repeats][run]
        flagged = lasted >= limit
        stuck[:, column] = np.isin(run, run[flagged]) if hindsight else flagged
    return stuck


def dead_channels(training: Observations, limit: int) -> tuple[Array, Array]:
    """Sites with no reading, and sites with only stuck readings, in the training period."""
    present = np.isfinite(training.values)
    stuck = stuck_readings(training, np.arange(len(training.xy)), limit, hindsight=True)
    empty = ~present.any(axis=0)
    return np.flatnonzero(empty), np.flatnonzero(~empty & ~(present & ~stuck).any(axis=0))
