"""What the fit sees, and when predictions are issued."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._model.arrays import Array, Observations
from .._model.dataset import Dataset
from .._protocol.automatic import usual_history
from .._protocol.conditioning import Conditioning
from .._protocol.quality import dead_channels, stuck_readings
from .._protocol.scenario import Protocol
from .._protocol.task import Fold, Task
from .._protocol.views import cut, nearest_steps, time_step
from .clock import Clock

MOST_STEPS_AHEAD = 100_000


@dataclass(frozen=True, kw_only=True)
class Period:
    """In seconds. With no `every`, there is one issue time, at the end."""

    every: float | None = None
    start: float | None = None
    end: float | None = None
    fit_until: float | None = None


@dataclass(frozen=True)
class Schedule:
    """`task` has one fold, and its record runs on past the last reading to the longest lead."""

    task: Task
    conditioning: Conditioning
    normalise: str
    notes: list[str]


def make_schedule(dataset: Dataset, leads: Array, period: Period, normalise: str) -> Schedule:
    clock, measured = Clock.of(dataset), dataset.observations
    step = time_step(measured.times)
    for option, seconds in [*(("--leads", lead) for lead in leads), ("--every", period.every or 0)]:
        if abs(seconds / step - round(seconds / step)) > 0.01 or 0 < seconds < step / 2:
            raise InputError(
                f"{option} {seconds:g} is not a multiple of the readings' step, {step:g} s. "
                f"Give {(seconds // step + 1) * step:g}, say."
            )
    raw, notes = _extended(dataset, round(leads.max() / step), step)
    conditioning = Conditioning(raw, normalise, Protocol.night)
    daylight = conditioning.daylight_steps()
    usable = np.intersect1d(daylight, np.flatnonzero(np.isfinite(raw.values).any(axis=1)))

    def until(time: float | None, option: str) -> Array:
        steps = usable if time is None else usable[raw.times[usable] <= time + 1e-6]
        if not len(steps):
            first, last = map(clock.label, measured.times[[0, -1]])
            when = "" if time is None else f" up to {option} {clock.label(time)}"
            raise InputError(
                f"There is no reading in daylight{when}. The record runs from {first} to {last}."
            )
        return steps

    usable = until(period.end, "--end")
    fit_end = int(until(period.fit_until, "--fit-until")[-1]) + 1
    training = slice(max(fit_end - usual_history(raw), 0), fit_end)
    issues = _issue_steps(raw.times, usable, period, notes)
    if period.every is None and raw.times[issues[0]] < min(period.end or math.inf, measured.times[-1]) - step:
        notes.append("Later steps are at night or empty, so the issue time is the last reading in daylight.")

    sites = np.arange(len(raw.xy))
    dead = np.concatenate(dead_channels(cut(raw, training, sites), Protocol.stuck_steps))
    observed = np.setdiff1d(sites, dead)
    if not len(observed):
        raise InputError("Every site is stuck throughout the fit. Give a later --fit-until.")
    if len(dead):
        names = ", ".join(dataset.names[site] for site in dead[:20])
        notes.append(f"Not used, as empty or stuck throughout the fit: {names}{', ...' * (len(dead) > 20)}.")
    rows, columns = np.nonzero(stuck_readings(raw, observed, Protocol.stuck_steps, hindsight=False))
    task = Task(
        record=conditioning.observations(),
        training=training,
        issues=issues,
        leads=leads,
        window_steps=Protocol.window_steps,
        folds=[Fold(observed, {}, (rows, columns))],
        level=math.nan,
        spread=math.nan,
        shareable=False,
    )
    return Schedule(task, conditioning, normalise, [*_what_was_seen(task, clock), *notes])


def _extended(dataset: Dataset, count: int, step: float) -> tuple[Observations, list[str]]:
    """The record with empty steps after it, so that covariates exist at every lead."""
    record, facts = dataset.observations, dataset.facts
    if count > MOST_STEPS_AHEAD:
        raise InputError(
            f"The longest lead is {count:,} steps, and the limit is {MOST_STEPS_AHEAD:,}. "
            "Give shorter --leads or a longer --step."
        )
    if not count:
        return record, []
    times = record.times[-1] + step * np.arange(1, count + 1)
    known_ahead: Any = facts.get("ahead", lambda times: {})
    given, covariates, notes = known_ahead(times), {}, []
    for name, rows in record.covariates.items():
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


def _issue_steps(times: Array, usable: Array, period: Period, notes: list[str]) -> Array:
    if period.every is None:
        return usable[-1:]
    start = next(time for time in (period.start, period.fit_until, times[0]) if time is not None)
    slack = time_step(times) / 2
    # Round times of the clock, such as 10:00 and 10:05.
    first = math.ceil((max(start, times[usable[0]]) - slack) / period.every)
    wanted = np.arange(first, (times[usable[-1]] + slack) // period.every + 1) * period.every
    steps = np.unique(nearest_steps(times, wanted))
    steps = steps[(times[steps] >= start - 1e-6) & (steps <= usable[-1])]
    issues = np.intersect1d(steps, usable)
    if not len(issues):
        raise InputError("No issue time has a reading in daylight. Check --start, --end and --every.")
    if len(issues) < len(steps):
        notes.append(f"Issue times left out, as at night or with no reading: {len(steps) - len(issues):,}.")
    return issues


def _what_was_seen(task: Task, clock: Clock) -> list[str]:
    times, training, issues = task.record.times, task.training, task.issues
    fitted = (
        f"Fitted on {training.stop - training.start:,} steps at {len(task.folds[0].observed):,} site(s), "
        f"from {clock.label(times[training.start])} to {clock.label(times[training.stop - 1])}."
    )
    first, last = map(clock.label, times[issues[[0, -1]]])
    issued = (
        f"{len(issues):,} issue times, from {first} to {last}." if len(issues) > 1 else f"Issued at {last}."
    )
    early = int((issues < training.stop - 1).sum())
    if not early:
        return [fitted, issued, "Nothing later than its issue time went into any prediction."]
    return [
        fitted,
        issued,
        f"The fit has seen readings later than {early:,} of the issue times, so these predictions are no "
        "test of skill. For that, give --fit-until.",
    ]
