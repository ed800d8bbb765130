"""How the checks speak, and the sample that they look at."""

import dataclasses

import numpy as np

from benchbed import InputError

from ....numerics.readings import Array
from ..notes import Notes, listed
from ..parse.dates import SECOND, stamp_text
from ..understand.assembled import Assembled

WARNING = "Warning: "
HOUR, DAY = 3600.0, 86_400.0
_SAMPLED_VALUES = 400_000


def warn(record: Assembled, finding: str) -> None:
    record.notes.say(WARNING + finding)


def refuse(record: Assembled, finding: str) -> None:
    """For what would make any ranking nonsense."""
    if not record.options.as_is:
        raise InputError(f"{finding} To go on regardless, give --as-is.")
    warn(record, finding)


def sites_named(record: Assembled, chosen: Array) -> str:
    """`chosen` is a mask or a list of sites."""
    return listed(record.names[site] for site in np.arange(len(record.names))[chosen])


def time_text(record: Assembled, time: float) -> str:
    if record.clock == "elapsed":
        return f"{time:g} s"
    return stamp_text(round(time * SECOND)) + " UTC" * (record.clock == "utc")


def opening(record: Assembled, seconds: float) -> Assembled:
    """The record's start, to decide from without hindsight. What is said of it is not passed on."""
    steps = slice(max(round(seconds / record.step), 1))
    return dataclasses.replace(record, values=record.values[steps], times=record.times[steps], notes=Notes())


def sampled_steps(record: Assembled, most: int = 20_000) -> Array:
    """In order, and drawn at random, since every nth step could fall on the same hours of each day."""
    steps, sites = record.values.shape
    count = min(most, max(_SAMPLED_VALUES // sites, 200))
    if steps <= count:
        return np.arange(steps)
    return np.sort(np.random.default_rng(0).choice(steps, count, replace=False))


def quantiles(values: Array, level: float) -> Array:
    """Of each column, passing over NaN, without numpy's loop over the columns. It is one of the values."""
    last = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    rank = np.round(level * last).astype(int)
    return np.take_along_axis(np.sort(values, axis=0), rank[None], axis=0)[0]


def peaks(record: Assembled) -> Array:
    """Each site's highest reading, but for spikes; NaN where the sample holds none of its readings."""
    return quantiles(record.values[sampled_steps(record)], 0.995)
