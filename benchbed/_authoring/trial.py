"""Puts one estimator through cases, in the way that the runner would."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._errors import NotApplicable
from .._model.arrays import Prediction
from .._model.estimator import prediction_fault, traits_of, unmet_need
from .cases import STEP, Case, Setting, case
from .findings import Failure, plugin_code

_WINDOW_STEPS = 600
_INTERFACE = (
    "fit(history) takes Observations; predict(recent, query) returns a Prediction of shape "
    "(len(query.leads), len(query.xy))."
)


class Trial:
    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    def fresh(self) -> Any:
        with plugin_code("The constructor", "Give every parameter a default, and only store it."):
            estimator = self._make()
        for method in ("fit", "predict"):
            if not callable(getattr(estimator, method, None)):
                raise Failure(f"It has no method '{method}'. Add one: {_INTERFACE}")
        return estimator

    def fitted(self, case: Case, situation: str, advice: str) -> Any:
        estimator, history = self.fresh(), case.observations(case.history_steps)
        if reason := unmet_need(traits_of(estimator), history):
            raise NotApplicable(reason)
        with plugin_code(f"With {situation}, fit", advice):
            estimator.fit(history)
        return estimator

    def ask(self, estimator: Any, case: Case, stop: int, situation: str, advice: str) -> Prediction:
        """The valid prediction issued after `stop` steps."""
        with plugin_code(f"With {situation}, predict", advice):
            prediction = estimator.predict(
                case.observations(stop, max(0, stop - _WINDOW_STEPS)), case.query(stop)
            )
        if fault := prediction_fault(prediction, case.query(stop)):
            raise Failure(f"With {situation}, {fault}. {advice}")
        # An estimator may reuse its buffers in the next call.
        return replace(prediction, mean=prediction.mean.copy())

    def answers(self, case: Case, stops: Sequence[int], situation: str, advice: str) -> list[Prediction]:
        estimator = self.fitted(case, situation, advice)
        return [self.ask(estimator, case, stop, situation, advice) for stop in stops]

    def answer(self, case: Case, situation: str, advice: str) -> Prediction:
        """A new estimator's first prediction, at the end of the record."""
        return self.answers(case, [len(case.record.times)], situation, advice)[0]

    @property
    def setting(self) -> Setting:
        return self._accepted[0]

    @property
    def usual(self) -> Prediction:
        """The answer to `case(self.setting)`."""
        return self._accepted[1]

    @functools.cached_property
    def _accepted(self) -> tuple[Setting, Prediction]:
        reasons = []
        try:
            for setting in self._settings():
                try:
                    return setting, self.answer(case(setting), "an ordinary network", _INTERFACE)
                except NotApplicable as reason:
                    reasons.append(str(reason))
        except NotApplicable as reason:
            reasons.append(str(reason))
        raise Failure(
            f"It was n/a on every network that was offered ({'; '.join(dict.fromkeys(reasons))}), so nothing "
            "could be checked. Supply what it lacks, or declare its needs in benchbed.Traits."
        )

    def _settings(self) -> Iterator[Setting]:
        """The widest job that its traits allow, then others for an estimator that declines at run time."""
        traits = traits_of(self.fresh())
        sites = max(Setting.sites, traits.min_sites)
        widest = Setting(
            sites=min(sites, traits.max_sites or sites),
            observed_only=traits.observed_only,
            needs=traits.needs,
        )
        for data in (
            widest,
            replace(widest, history_steps=600, training_field=True),
            replace(widest, sites=1),
        ):
            yield data
            yield replace(data, leads=(0.0,))
            yield replace(data, observed_only=True)
            yield replace(data, observed_only=True, leads=(STEP, 3 * STEP))
