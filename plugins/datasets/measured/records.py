"""Joins separate records of one network."""

import dataclasses
from collections.abc import Sequence

import numpy as np

import benchbed


def joined(records: Sequence[benchbed.Dataset]) -> benchbed.Dataset:
    """The records end to end, with a break before each but the first.

    They must have one time step, an arbitrary time origin, no covariates, and the same sites in any order.
    """
    first = records[0]
    values = np.concatenate(
        [record.observations.values[:, list(map(record.names.index, first.names))] for record in records]
    )
    start, following = first.observations.times[:2]
    times = start + (following - start) * np.arange(len(values))
    starts = np.cumsum([len(record.observations.times) for record in records[:-1]])
    return dataclasses.replace(
        first,
        observations=dataclasses.replace(first.observations, times=times, values=values),
        breaks=tuple(times[starts].tolist()),
        notes=[*first.notes, f"{len(records)} separate records, laid end to end."],
    )
