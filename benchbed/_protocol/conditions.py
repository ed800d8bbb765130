"""Sorts issue times into classes, by which scores are broken down. No estimator sees these."""

import datetime
from collections.abc import Sequence

import numpy as np

from .._durations import DAY, HOUR, MINUTE
from .._model.arrays import Array
from .._model.dataset import Dataset
from .task import Task
from .views import time_step

# A sky is broken where the clear-sky index has a larger standard deviation than this.
_BROKEN = 0.1
_CLEAR = 0.7
_RECENT_SECONDS = 10 * MINUTE
_LEAST_RECENT_STEPS = 4
_THIRDS = ("steady", "moderate", "variable")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def classify(dataset: Dataset, normalise: str, tasks: Sequence[Task]) -> list[dict[str, list[str]]]:
    times = dataset.observations.times
    step, span = time_step(times), float(np.ptp(times))
    skies = [_sky_index(task, normalise) for task in tasks]
    stats = [
        _recent_statistics(task, task.record.values if sky is None else sky, step)
        for task, sky in zip(tasks, skies, strict=True)
    ]
    limits = np.quantile(np.concatenate([spread for _, spread in stats]), [1 / 3, 2 / 3])
    found = []
    for task, sky, (level, spread) in zip(tasks, skies, stats, strict=True):
        if sky is None:
            variability = np.array(_THIRDS)[np.searchsorted(limits, spread)]
        else:
            variability = np.where(spread > _BROKEN, "broken", np.where(level >= _CLEAR, "clear", "overcast"))
        classes, issued = {"variability": variability.tolist()}, task.record.times[task.issues]
        if dataset.epoch and step < DAY / 2:
            offset, clock = (dataset.origin[1] / 15 * HOUR, "solar") if dataset.origin else (0.0, "UTC")
            classes["hour"] = [f"{hour:02.0f}:00 {clock}" for hour in (issued + offset) % DAY // HOUR]
        if dataset.epoch and span > 60 * DAY:
            classes["month"] = [f"{(at := _moment(time).month):02} {_MONTHS[at - 1]}" for time in issued]
        found.append(classes)
    return found


def episode_name(dataset: Dataset, task: Task) -> str:
    """When its fit was made."""
    time = float(task.record.times[min(task.training.stop, len(task.record.times) - 1)])
    return f"{_moment(time):%Y-%m-%d %H:%M:%S} UTC" if dataset.epoch else f"{time:.10g} s"


def _moment(time: float) -> datetime.datetime:
    return _EPOCH + datetime.timedelta(seconds=float(np.clip(time, -6e10, 2e11)))


def _sky_index(task: Task, normalise: str) -> Array | None:
    """Readings as a share of those under a clear sky, where that is known."""
    values, clear = task.record.values, task.record.covariates.get("clear_sky")
    if normalise == "cloud-factor":
        return 1 - values
    if clear is None or not (clear > 0).any():
        return None
    return values / np.where(clear > 0, clear, np.nan).reshape(len(values), -1)


def _recent_statistics(task: Task, values: Array, step: float) -> tuple[Array, Array]:
    """Up to each issue time: the mean, and the standard deviation about each site's own mean."""
    steps = min(max(round(_RECENT_SECONDS / step), _LEAST_RECENT_STEPS), task.window_steps)
    level, spread = np.zeros((2, len(task.issues)))
    for at, issue in enumerate(task.issues):
        recent = values[max(issue + 1 - steps, 0) : issue + 1]
        recent = recent[:, np.isfinite(recent).any(axis=0)]
        if recent.size:
            level[at], spread[at] = np.nanmean(recent), np.sqrt(np.nanvar(recent, axis=0).mean())
    return level, spread
