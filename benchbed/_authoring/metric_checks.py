"""Checks that a metric can be averaged, resampled and ranked."""

import copy
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from .._model.arrays import Array
from .._model.metric import Metric, Outcome
from .findings import Failure, plugin_code

_SHAPE = (40, 3, 6)
_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_TERMS = (
    "Return one value per point, (issues, leads, targets), or per field, (issues, leads); do not average."
)


def shapes(metric: Metric) -> None:
    if _score(metric, _outcome(0.1), "an ordinary forecast", _TERMS) is None:
        raise Failure("It gave None for a forecast with std, quantiles and samples, so it would never score.")


def point_forecasts(metric: Metric) -> None:
    bare = replace(_outcome(0.1), std=None, quantiles=None, samples=None)
    _score(
        metric, bare, "a forecast of the mean alone", "Return None when the estimator lacks what you need."
    )


def missing_truth(metric: Metric) -> None:
    outcome = _outcome(0.1)
    outcome.truth[::3, :, 0] = np.nan
    _score(metric, outcome, "NaN in the truth", "Keep NaN from spreading to the points that are scored.")


def zero_truth(metric: Metric) -> None:
    outcome = _outcome(0.1)
    outcome.truth[::2] = 0.0
    advice = "Average first and divide afterwards, in `combine`, not point by point."
    _score(metric, outcome, "true values of 0", advice)


def repeatable(metric: Metric) -> None:
    outcome = _outcome(0.1)
    before = copy.deepcopy(outcome)
    first = _score(metric, outcome, "an ordinary forecast", _TERMS)
    for name in ("truth", "mean", "std", "samples", "start"):
        if not np.array_equal(getattr(outcome, name), getattr(before, name)):
            raise Failure(f"It changed outcome.{name}. Copy an array before you write into it.")
    if first != _score(metric, before, "an ordinary forecast", _TERMS):
        raise Failure("Two runs on the same forecast differ. Keep no state, and seed anything random.")


def direction(metric: Metric) -> None:
    good, poor = _outcome(0.02), _outcome(0.02, blunder=0.5)
    scores = [_score(metric, outcome, "an ordinary forecast", _TERMS) for outcome in (good, poor)]
    if scores[0] is None or scores[1] is None or metric.relative:
        return
    low, high = metric.bounds
    if not low <= min(scores[0], scores[1]) <= max(scores[0], scores[1]) <= high:
        raise Failure(
            f"It scores {scores[0]:.3g} and {scores[1]:.3g}, outside {metric.bounds}. Widen `bounds`."
        )
    if metric.best is not None:
        ideal = np.clip(metric.best, min(scores[0], scores[1]), max(scores[0], scores[1]))
        if ideal == scores[1] != scores[0]:
            raise Failure(
                f"A good forecast scores {scores[0]:.3g} and a poor one {scores[1]:.3g}, so the poor one "
                "would win. Set `best` to the ideal value, as in benchbed.Metric(..., best=math.inf)."
            )


def _outcome(std: float, blunder: float = 0.0) -> Outcome:
    """A calibrated forecast, plus biased errors of size `blunder` that it does not own up to."""
    random = np.random.default_rng(0)
    truth = random.uniform(0.2, 1.0, _SHAPE)
    mean = truth + random.normal(0, std, _SHAPE) + blunder * random.normal(1, 1, _SHAPE)
    return Outcome(
        truth=truth,
        mean=mean,
        std=np.full(_SHAPE, std),
        quantiles={level: mean + std * NormalDist().inv_cdf(level) for level in _LEVELS},
        samples=mean + random.normal(0, std, (16, *_SHAPE)),
        start=random.uniform(0.2, 1.0, (_SHAPE[0], _SHAPE[2])),
        level=float(truth.mean()),
        spread=float(truth.std()),
    )


def _score(metric: Metric, outcome: Outcome, situation: str, advice: str) -> float | None:
    scored = np.isfinite(outcome.truth)
    with plugin_code(f"With {situation}, it", advice), np.errstate(all="ignore"):
        terms = metric.terms(outcome)
        if terms is None:
            return None
        several = isinstance(terms, list | tuple)
        means = np.array(
            [_average(term, scored, situation, advice) for term in (terms if several else [terms])]
        )
    resampling = "`combine` gets the averages as (terms, ...) and must keep the other axes."
    with plugin_code("combine", resampling), np.errstate(all="ignore"):
        scores = np.asarray(metric.combine(np.tile(means[:, None, None], (1, 5, 2))), dtype=float)
    if scores.shape != (5, 2):
        raise Failure(f"combine returned shape {scores.shape}. {resampling}")
    if not np.isfinite(scores).all():
        raise Failure(f"With {situation}, the score is {scores[0, 0]}. {advice}")
    return float(scores[0, 0])


def _average(term: Any, scored: Array, situation: str, advice: str) -> float:
    term = np.asarray(term, dtype=float)
    if term.shape not in (_SHAPE, _SHAPE[:2]):
        raise Failure(f"It returned shape {term.shape} for truth of shape {_SHAPE}. {_TERMS}")
    counted = term[scored if term.shape == _SHAPE else scored.any(axis=2)]
    if not np.isfinite(counted).all():
        raise Failure(f"With {situation}, it gives NaN or infinity at a scored point. {advice}")
    return float(counted.mean())
