"""The record's steps, carried on past its last reading to the longest lead."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._durations import MONTH, duration_text
from .._errors import InputError
from .._model.arrays import Array, Observations
from .._model.dataset import Dataset
from .._protocol.views import time_step

MOST_STEPS_AHEAD = 100_000


@dataclass(frozen=True)
class Timeline:
    """`record` ends in empty steps, so that covariates exist at every lead.

    known: when each step's value is known. A mean stamped at its start is known only at the next stamp.
    leads, ahead: in seconds, and in steps.
    """

    record: Observations
    known: Array
    step: float
    leads: Array
    ahead: Array
    notes: list[str]


def make_timeline(dataset: Dataset, leads: Sequence[float]) -> Timeline:
    measured = dataset.observations
    if len(measured.times) == 1:
        if any(leads):
            raise InputError("One map has no time axis, so it cannot be forecast. Leave out --leads.")
        return Timeline(measured, measured.times, 1.0, np.zeros(1), np.zeros(1, int), [])
    step = time_step(measured.times)
    ahead, first = np.unique([steps_in(lead, step, "--leads") for lead in leads], return_index=True)
    if ahead[-1] > MOST_STEPS_AHEAD:
        raise InputError(
            f"The longest lead is {ahead[-1]:,} steps, and the limit is {MOST_STEPS_AHEAD:,}. "
            "Give shorter --leads or a longer --step."
        )
    later = measured.times[-1] + step * np.arange(1, max(ahead[-1], 1) + 1)
    record, notes = _extended(dataset, later[: ahead[-1]])
    known = measured.times
    if dataset.facts.get("stamps") == "start":
        known = np.r_[known[1:], later[0]]
        notes.append(
            "A mean stamped at its start is known only at its end, which is the issue time. "
            "The time of each estimate is the start of its interval, as in the readings."
        )
    return Timeline(
        record, known, step, ahead * step if step % MONTH == 0 else np.array(leads)[first], ahead, notes
    )


def steps_in(seconds: float, step: float, option: str) -> int:
    count = round(seconds / step)
    # Months differ in length, so 30 d passes for one.
    slack = 0.08 * count if step % MONTH == 0 else 0.01
    if abs(seconds / step - count) > slack or (seconds and not count):
        raise InputError(
            f"{option} {seconds:.10g} is not a multiple of the readings' step, {duration_text(step)}. "
            f"Give {duration_text((seconds // step + 1) * step).replace(' ', '')}, say."
        )
    return count


def _extended(dataset: Dataset, times: Array) -> tuple[Observations, list[str]]:
    record, count = dataset.observations, len(times)
    if not count:
        return record, []
    known_ahead: Any = dataset.facts.get("ahead", lambda times: {})
    given, covariates, notes = known_ahead(times), {}, []
    for name, rows in record.covariates.items():
        if name == "capacity":
            covariates[name] = np.broadcast_to(rows[-1], (len(rows) + count, *rows.shape[1:]))
            continue
        ahead = given.get(name, np.full((count, *rows.shape[1:]), np.nan))
        if name != "wind" and np.isnan(ahead).all():
            notes.append(
                f"After the last reading, '{name}' is held at its last value. "
                "To give it, add rows that have it and no readings."
            )
        covariates[name] = np.concatenate([rows, _held(np.concatenate([rows[-1:], ahead]))[1:]])
    values = np.concatenate([record.values, np.full((count, len(record.xy)), np.nan)])
    return dataclasses.replace(
        record, times=np.r_[record.times, times], values=values, covariates=covariates
    ), notes


def _held(rows: Array) -> Array:
    steps = np.arange(len(rows)).reshape(-1, *[1] * (rows.ndim - 1))
    return np.take_along_axis(rows, np.maximum.accumulate(np.where(np.isnan(rows), 0, steps)), axis=0)
