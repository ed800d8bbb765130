"""The error of an estimator that states none, measured within the steps that it was fitted on."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from .._errors import InputError, NotApplicable
from .._model.arrays import Array
from .._protocol.task import Fold, Task
from .job import EstimatorFailedError, Method
from .schedule import FEWEST_STEPS
from .uncertainty import rms

_MOST_ISSUES = 60
_GROUPS = 5
_ENOUGH_ERRORS = 200
_NONE_STUCK = (np.empty(0, int), np.empty(0, int))


def back_tested_error(task: Task, ahead: Array, method: Method, *, at_sensors: bool) -> Array:
    """The RMS error for each lead, at sensors or at sites that are held out in turn.

    It is NaN where the record is too short or the network too small to tell.
    """
    # A nowcast at a sensor is its reading.
    exact = at_sensors & (ahead == 0)
    errors = [np.full((len(ahead), 1), np.nan)]
    if not exact.all():
        errors += _errors(task, ahead, method, at_sensors)
    return np.where(exact, 0.0, rms(np.concatenate(errors, axis=1), axis=1))


def _errors(task: Task, ahead: Array, method: Method, at_sensors: bool) -> Iterator[Array]:
    history = task.history(task.folds[0])
    steps, sites = history.values.shape
    issues, training = np.flatnonzero(np.isfinite(history.values).any(axis=1)), slice(0, steps)
    generator = np.random.default_rng(0)
    if len(issues) >= FEWEST_STEPS:
        issues = issues[len(issues) // 2 :]
        training = slice(0, int(issues[0]))
        issues = issues[issues < steps - min(ahead[-1], (steps - issues[0]) // 2)]
        issues = np.sort(generator.permutation(issues)[:_MOST_ISSUES])
    elif at_sensors or ahead[0]:
        return
    everyone = np.arange(sites)
    groups = [everyone] if at_sensors else np.array_split(generator.permutation(sites), min(_GROUPS, sites))
    truth = np.r_[history.values, np.full((1, sites), np.nan)]
    for number, targets in enumerate(groups):
        observed = everyone if at_sensors else np.setdiff1d(everyone, targets)
        observed = observed[np.isfinite(history.values[training, observed]).any(axis=0)]
        targets = observed if at_sensors else targets
        shared = len(issues) >= len(groups) and len(issues) * sites > _ENOUGH_ERRORS * len(groups)
        own = issues[number :: len(groups)] if shared else issues
        if not len(observed):
            continue
        trial = dataclasses.replace(
            task, record=history, training=training, issues=own, folds=[Fold(observed, {}, _NONE_STUCK)]
        )
        try:
            means = method.apply(trial, history.xy[targets]).fields[0]
        except (InputError, NotApplicable, EstimatorFailedError):
            # Half the steps or fewer sites may be too little for it.
            continue
        valid = own[:, None] + ahead
        valid[(valid >= steps) | ((valid < training.stop) & (ahead > 0))] = steps
        yield (means - truth[valid][..., targets]).swapaxes(0, 1).reshape(len(ahead), -1)
