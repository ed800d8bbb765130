"""Takes one estimator through one split, in the current process."""

import copy
import numbers
import random
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import NotApplicable
from .._model.arrays import Prediction
from .._model.estimator import Traits, prediction_fault, traits_of, unmet_need
from .._model.metric import Metric
from .._protocol.task import Targets, Task
from .result import NOT_REQUESTED, CellResult
from .tally import Tally

# Predictions are scored in batches of about this many numbers, which bounds the memory that scoring takes.
_BATCH_VALUES = 200_000
_MAP_POINTS = 20_000
# Predictions this close, in standard deviations of the readings, are the same.
_SAME = 1e-7


class BadPrediction(Exception):
    pass


class Evaluation:
    def __init__(
        self, task: Task, fold: int, metrics: Mapping[str, Metric], seed: int, *, strict: bool
    ) -> None:
        self._task, self._fold, self._seed = task, task.folds[fold], seed
        self._tally = Tally(task, metrics, strict=strict)
        self._result = CellResult()

    def run(self, factory: Callable[[], Any], build: Callable[[], Any], *, named: bool) -> CellResult:
        # For estimators that draw from the global generators.
        random.seed(self._seed)
        np.random.seed(self._seed % 2**32)  # noqa: NPY002
        try:
            # The class is asked first, as building an instance may already be costly.
            self._admit(traits_of(factory()), named)
            estimator = build()
            self._admit(traits_of(estimator), named)
            self._fit_and_predict(estimator)
        except NotApplicable as reason:
            cause, known = reason.__cause__, self._result
            missing = (cause.name or "") if isinstance(cause, ImportError) else ""
            return CellResult("n/a", str(reason), known.label, missing, on_request=known.on_request)
        return self._result

    def _admit(self, traits: Traits, named: bool) -> None:
        result = self._result
        result.label, result.shaped_by, result.on_request = (
            traits.label,
            [*traits.shaped_by],
            traits.on_request,
        )
        if traits.on_request and not named:
            raise NotApplicable(NOT_REQUESTED)

    def _fit_and_predict(self, estimator: Any) -> None:
        traits, fold = traits_of(estimator), self._fold
        targets = {name: part for name, part in fold.targets.items() if len(part.xy)}
        if traits.observed_only:
            reason = "predicts only where there is a sensor"
            self._result.skipped = {name: reason for name in targets if name != "observed"}
            if "observed" not in targets:
                raise NotApplicable(reason)
            targets = {"observed": targets["observed"]}
        history = self._task.history(fold)
        if unmet := unmet_need(traits, history):
            raise NotApplicable(unmet)
        started = time.perf_counter()
        estimator.fit(history)
        fitted = time.perf_counter() - started
        first, *steady = self._predict_all(estimator, targets)
        self._tally.write_to(self._result)
        self._result.timing = {"fit_s": fitted, "first_call_s": first}
        self._result.arrays["seconds"] = np.array(steady, np.float32)
        self._result.diagnostics = _diagnostics(estimator)

    def _predict_all(self, estimator: Any, targets: Mapping[str, Targets]) -> list[float]:
        task, fold = self._task, self._fold
        batch: list[Prediction] = []
        seconds = []
        repeats = len(task.record.xy) == 1 and list(targets) == ["observed"] and task.spread > 0
        for position, issue in enumerate(task.issues):
            recent, query = task.recent(fold, issue), task.query(list(targets.values()), issue)
            latest = recent.values[np.isfinite(recent.values)][-1:] if repeats else np.empty(0)
            started = time.perf_counter()
            prediction = estimator.predict(recent, query)
            seconds.append(time.perf_counter() - started)
            if fault := prediction_fault(prediction, query):
                raise BadPrediction(fault)
            if len(latest):
                repeats = bool(np.abs(prediction.mean - latest[0]).max() <= _SAME * task.spread)
            # An estimator may reuse its output arrays.
            batch.append(copy.deepcopy(prediction))
            if task.shareable and fold is task.folds[0] and position == len(task.issues) // 2:
                self._keep_map(targets, position, prediction)
            size = prediction.mean.size if prediction.samples is None else prediction.samples.size
            if len(batch) * size >= _BATCH_VALUES or position == len(task.issues) - 1:
                self._tally.add(targets, slice(position + 1 - len(batch), position + 1), batch)
                batch = []
        self._result.repeats_last = repeats
        return seconds

    def _keep_map(self, targets: Mapping[str, Targets], position: int, prediction: Prediction) -> None:
        name, last = list(targets.items())[-1]
        if name != "observed" and 1 < len(last.xy) <= _MAP_POINTS:
            mean = prediction.mean[:, -len(last.xy) :] * (1 if last.scale is None else last.scale[position])
            self._result.arrays["map/xy"] = last.xy
            self._result.arrays["map/truth"] = last.truth[position].astype(np.float32)
            self._result.arrays["map/mean"] = mean.astype(np.float32)


def _diagnostics(estimator: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    reported = getattr(estimator, "diagnostics_", None)
    for name, value in reported.items() if isinstance(reported, Mapping) else ():
        if isinstance(value, numbers.Integral):
            found[str(name)] = int(value)
        else:
            found[str(name)] = f"{value:.3g}" if isinstance(value, float) else str(value)
    velocity = getattr(estimator, "velocity_", None)
    if velocity is not None and np.shape(velocity) == (2,):
        found["velocity"] = "{:.1f} east, {:.1f} north (m/s)".format(*velocity)
    return found
