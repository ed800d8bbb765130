"""Checks that what one instance of an estimator has seen does not reach another."""

import itertools
from dataclasses import replace

import numpy as np

from .._errors import NotApplicable
from .._model.arrays import Prediction
from .cases import LEVEL, SPREAD, Case, case
from .findings import Failure
from .trial import Trial

_ADVICE = (
    "State is shared between instances, so readings that are held out could reach a prediction. Keep what "
    "fit and predict learn on `self`, never on the class, in a module's variable or in a default argument."
)
_DAY = 86_400.0
# Each use takes times and places that no earlier one in this process has shown to the estimator.
_uses = itertools.count(1)


def shared_state(trial: Trial) -> None:
    usual = case(trial.setting)
    usual = _moved(usual.changed(times=usual.record.times + _DAY * next(_uses)))
    other_readings = usual.changed(values=LEVEL - 2 * SPREAD - 0.5 * (usual.record.values - LEVEL))
    # As in another fold, where the targets of this one have sensors.
    other_fold = other_readings.changed(xy=usual.targets[-len(usual.record.xy) :])
    steps = len(usual.record.times)

    def answer(tried: Case) -> Prediction:
        return trial.answer(tried, "several instances in use", _ADVICE)

    alone = answer(usual)
    answer(other_fold)
    waiting = trial.fitted(usual, "several instances in use", _ADVICE)
    latecomer = answer(other_readings)
    gap = _gap(alone, trial.ask(waiting, usual, steps, "several instances in use", _ADVICE))
    if gap > 1e-6 * SPREAD:
        if _gap(answer(usual), answer(usual)) > 0.1 * gap:
            raise NotApplicable("its answers vary by themselves; see the check of determinism")
        raise Failure(
            f"A prediction changed by {gap:.2g} once other instances had seen other data. {_ADVICE}"
        )
    # A store that keeps the first thing it sees spoils the later instance instead.
    elsewhere = answer(_moved(other_readings))
    gap = _gap(latecomer, elsewhere)
    if gap > SPREAD and _gap(elsewhere, answer(_moved(other_readings))) < 0.1 * gap:
        raise Failure(
            f"A prediction is off by {gap:.2g} where an earlier instance had been fitted. {_ADVICE}"
        )


def _moved(tried: Case) -> Case:
    offset = float(next(_uses))
    return replace(tried.changed(xy=tried.record.xy + offset), targets=tried.targets + offset)


def _gap(first: Prediction, second: Prediction) -> float:
    pairs = [(first.mean, second.mean), (first.std, second.std)]
    return max(float(np.abs(a - b).max()) for a, b in pairs if a is not None and b is not None)
