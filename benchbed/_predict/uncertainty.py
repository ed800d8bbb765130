"""One form of uncertainty for every estimator: a standard error and a 90 % interval."""

import dataclasses
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from .._errors import InputError, NotApplicable
from .._model.arrays import Array, Prediction
from .._model.dataset import Dataset
from .._model.estimator import traits_of, unmet_need
from .._protocol.prepare import prepare
from .._protocol.scenario import Protocol
from .._protocol.views import cut
from .schedule import Schedule

LEVELS = (0.05, 0.95)
_Z = NormalDist().inv_cdf(LEVELS[1])
_BACK_TEST_ISSUES = 60


def has_uncertainty(prediction: Prediction) -> bool:
    return any(part is not None for part in (prediction.std, prediction.quantiles, prediction.samples))


def spread_of(prediction: Prediction) -> tuple[Array, Array, Array]:
    """The standard error and the two ends of the interval, from whatever the estimator gave."""
    std = prediction.std
    if std is None and prediction.samples is not None:
        std = prediction.samples.std(axis=0, ddof=1)
    if prediction.quantiles is not None:
        lower, upper = (_quantile(prediction.quantiles, score) for score in (-_Z, _Z))
    elif prediction.std is None and prediction.samples is not None:
        lower, upper = np.quantile(prediction.samples, LEVELS, axis=0)
    else:
        assert std is not None
        lower, upper = prediction.mean - _Z * std, prediction.mean + _Z * std
    return (upper - lower) / (2 * _Z) if std is None else std, lower, upper


def _quantile(quantiles: Any, score: float) -> Array:
    """Linear in the normal score between the two nearest levels, which is exact for a Gaussian."""
    scores, rows = [NormalDist().inv_cdf(level) for level in quantiles], list(quantiles.values())
    above = int(np.clip(np.searchsorted(scores, score), 1, len(scores) - 1))
    share = (score - scores[above - 1]) / (scores[above] - scores[above - 1])
    return rows[above - 1] + share * (rows[above] - rows[above - 1])


def back_tested_error(
    dataset: Dataset, schedule: Schedule, build: Callable[[], Any], *, at_sensors: bool
) -> Array:
    """The RMS error for each lead within the fitting period, at sensors or at sites that are held out.

    It is NaN where the record is too short or the network too small to tell.
    """
    task = schedule.task
    leads = tuple(task.leads.tolist())
    protocol = Protocol(
        kind="rolling" if at_sensors else "held-out",
        leads=leads,
        normalise=schedule.normalise,
        max_issues=_BACK_TEST_ISSUES,
    )
    squares, counts = np.zeros((2, len(leads)))
    if protocol.target_sets():
        record = cut(dataset.observations, task.training, np.arange(len(dataset.names)))
        try:
            errors = _errors(dataclasses.replace(dataset, observations=record), protocol, build())
            squares, counts = np.nansum(errors**2, axis=(0, 2)), np.isfinite(errors).sum(axis=(0, 2))
        except (InputError, NotApplicable):
            pass
    error = np.sqrt(squares / np.where(counts, counts, np.nan))
    # A nowcast at a sensor is its reading.
    return np.where(at_sensors & (task.leads == 0), 0.0, error)


def _errors(dataset: Dataset, protocol: Protocol, estimator: Any) -> Array:
    task = prepare(dataset, protocol, seed=0)[0]
    fold = task.folds[0]
    targets = fold.targets[protocol.target_sets()[-1]]
    history = task.history(fold)
    if unmet := unmet_need(traits_of(estimator), history):
        raise NotApplicable(unmet)
    estimator.fit(history)
    means = [
        estimator.predict(task.recent(fold, i), task.query([targets], i)).mean.copy() for i in task.issues
    ]
    return np.array(means) - targets.truth
