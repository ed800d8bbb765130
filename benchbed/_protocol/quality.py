"""Flags empty and stuck channels."""

import numpy as np

from .._model.arrays import Array, Observations

# An inverter's limit is a level that the site never passes by more than this share.
_AT_CEILING = 0.02
# While one system clips, the others stay within these multiples of what they gave when it began.
_WHILE_CLIPPING = (0.7, 2.0)
_MOST_WITNESSES = 9


def stuck_readings(record: Observations, sites: Array, limit: int, *, hindsight: bool) -> Array:
    """(steps, len(sites)), True where a channel holds one value although the others keep changing.

    A run is stuck once it has lasted through `limit` steps at which most of the other `sites` changed.
    Without hindsight it is flagged only from then on, as an operator could have, so a flag never depends
    on a later reading. Night, clear sky, saturation and an inverter's clipping are real plateaus, and are
    not flagged.
    """
    steps = len(record.times)
    stuck = np.zeros((steps, len(sites)), bool)
    if not limit or len(sites) < 2 or steps <= limit:
        return stuck
    same = (record.values[1:] == record.values[:-1])[:, sites]
    present = np.isfinite(record.values)[:, sites]
    compared = (present[1:] & present[:-1]).sum(axis=1)
    others_moved = 2 * (compared - same.sum(axis=1)) > compared - 1
    clear_sky, sun = map(record.covariates.get, ("clear_sky", "extraterrestrial"))
    for column in np.flatnonzero(same.sum(axis=0) >= limit).tolist():
        values = record.values[:, sites[column]]
        plateau = values == record.bounds[1]
        if clear_sky is not None:
            plateau |= values == (clear_sky if clear_sky.ndim == 1 else clear_sky[:, sites[column]])
        repeats = np.r_[False, same[:, column]] & ~plateau
        run = np.cumsum(~repeats) - 1
        evidence = repeats & np.r_[False, others_moved & (compared > 1)]
        if clear_sky is None and sun is not None:
            evidence &= (sun if sun.ndim == 1 else sun[:, sites[column]]) > 0
        if clear_sky is None and evidence.sum() >= limit:
            began = np.flatnonzero(~repeats)[run]
            evidence[_clipping(record, sites, column, np.flatnonzero(evidence), began, hindsight)] = False
        moved = np.cumsum(evidence)
        lasted = moved - moved[~repeats][run]
        flagged = lasted >= limit
        stuck[:, column] = np.isin(run, run[flagged]) if hindsight else flagged
    return stuck


def _clipping(
    record: Observations, sites: Array, column: int, steps: Array, began: Array, hindsight: bool
) -> Array:
    """Those of `steps` at which a site holds its highest output while the others' stays as high.

    began: for every step of the record, the step at which the site took its present value.
    """
    values = record.values[:, sites[column]]
    held = values[steps]
    highest = np.fmax.reduce(values) if hindsight else np.fmax.accumulate(values)[steps]
    at_ceiling = (held > 0) & (held >= (1 - _AT_CEILING) * highest)
    if not {"capacity", "extraterrestrial"} & set(record.covariates):
        # This may not be PV power, so the site must be seen to climb there. Frequency never does.
        changes = values[1:] != values[:-1]
        passing = np.where(np.r_[True, changes] & np.r_[changes, True], values, np.nan)
        low, high = (extreme.accumulate(passing)[steps] for extreme in (np.fmin, np.fmax))
        at_ceiling &= (low < 0.9 * held) & (high > 0.8 * held)
    steps = steps[at_ceiling]
    others = np.delete(sites, column)
    others = others[np.argsort(np.hypot(*(record.xy[others] - record.xy[sites[column]]).T), kind="stable")]
    now, then = (record.values[np.ix_(rows, others[:_MOST_WITNESSES])] for rows in (steps, began[steps]))
    ratio = now / np.where(then > 0, then, np.nan)
    agree = (ratio >= _WHILE_CLIPPING[0]) & (ratio <= _WHILE_CLIPPING[1])
    # Clouds may cover most of them while this one has sun.
    return steps[4 * agree.sum(axis=1) >= np.isfinite(ratio).sum(axis=1).clip(1)]


def dead_channels(training: Observations, limit: int) -> tuple[Array, Array]:
    """Sites with no reading, and sites with only stuck readings, in the training period."""
    present = np.isfinite(training.values)
    stuck = stuck_readings(training, np.arange(len(training.xy)), limit, hindsight=True)
    empty = ~present.any(axis=0)
    return np.flatnonzero(empty), np.flatnonzero(~empty & ~(present & ~stuck).any(axis=0))


def network_standstill(values: Array, stuck_steps: int) -> Array:
    """Marks the steps up to which no sensor has changed for `stuck_steps`, as in a night of zeros."""
    steps = np.arange(len(values))
    changed = np.r_[True, ((values[1:] != values[:-1]) & np.isfinite(values[1:])).any(axis=1)]
    return (steps - np.maximum.accumulate(steps * changed) >= stuck_steps) & (stuck_steps > 0)
