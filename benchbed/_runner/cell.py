"""Takes one estimator through one task, in the current process."""

import copy
import numbers
import random
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import NotApplicable
from .._model.arrays import Prediction
from .._model.estimator import prediction_fault, traits_of, unmet_need
from .._model.metric import Metric
from .._protocol.task import Fold, Targets, Task
from .result import CellResult
from .tally import Tally

# Predictions are scored in batches of about this many numbers, which bounds the memory that scoring takes.
_BATCH_VALUES = 200_000
_MAP_POINTS = 20_000


class BadPrediction(Exception):
    pass


def evaluate(
    task: Task, build: Callable[[], Any], metrics: Mapping[str, Metric], seed: int, *, strict: bool
) -> CellResult:
    # For estimators that draw from the global generators.
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    cell = _Cell(task, Tally(task, metrics, strict=strict))
    try:
        for fold in task.folds:
            cell.run_fold(build(), fold)
    except NotApplicable as reason:
        missing = getattr(reason.__cause__, "name", None) if isinstance(reason.__cause__, ImportError) else ""
        return CellResult("n/a", str(reason), cell.result.label, missing_module=missing or "")
    return cell.finish()


class _Cell:
    def __init__(self, task: Task, tally: Tally) -> None:
        self._task, self._tally = task, tally
        self.result = CellResult()
        self._fit_times: list[float] = []
        self._first_times: list[float] = []
        self._steady_times: list[float] = []

    def run_fold(self, estimator: Any, fold: Fold) -> None:
        traits = traits_of(estimator)
        self.result.label = traits.label
        targets = {name: part for name, part in fold.targets.items() if len(part.xy)}
        if traits.observed_only:
            reason = "predicts only where there is a sensor"
            self.result.skipped = {name: reason for name in targets if name != "observed"}
            if "observed" not in targets:
                raise NotApplicable(reason)
            targets = {"observed": targets["observed"]}
        history = self._task.history(fold)
        if unmet := unmet_need(traits, history):
            raise NotApplicable(unmet)
        started = time.perf_counter()
        estimator.fit(history)
        self._fit_times.append(time.perf_counter() - started)
        self._predict_all(estimator, fold, targets)
        self._collect_diagnostics(estimator)

    def finish(self) -> CellResult:
        self._tally.write_to(self.result)
        steady = self._steady_times
        self.result.timing = {
            "fit_s": float(np.median(self._fit_times)),
            "first_call_s": self._first_times[0],
            "predict_median_s": float(np.median(steady)) if steady else None,
            "predict_p95_s": float(np.percentile(steady, 95)) if steady else None,
            "predict_max_s": max(steady, default=None),
        }
        return self.result

    def _predict_all(self, estimator: Any, fold: Fold, targets: Mapping[str, Targets]) -> None:
        task = self._task
        batch: list[Prediction] = []
        for position, issue in enumerate(task.issues):
            recent, query = task.recent(fold, issue), task.query(list(targets.values()), issue)
            started = time.perf_counter()
            prediction = estimator.predict(recent, query)
            (self._steady_times if position else self._first_times).append(time.perf_counter() - started)
            if fault := prediction_fault(prediction, query):
                raise BadPrediction(fault)
            # An estimator may reuse its output arrays.
            batch.append(copy.deepcopy(prediction))
            if task.shareable and fold is task.folds[0] and position == len(task.issues) // 2:
                self._keep_map(targets, position, prediction)
            size = prediction.mean.size if prediction.samples is None else prediction.samples.size
            if len(batch) * size >= _BATCH_VALUES or position == len(task.issues) - 1:
                self._tally.add(targets, slice(position + 1 - len(batch), position + 1), batch)
                batch = []

    def _keep_map(self, targets: Mapping[str, Targets], position: int, prediction: Prediction) -> None:
        name, last = list(targets.items())[-1]
        if name != "observed" and 1 < len(last.xy) <= _MAP_POINTS:
            self.result.arrays["map/xy"] = last.xy
            self.result.arrays["map/truth"] = last.truth[position].astype(np.float32)
            self.result.arrays["map/mean"] = prediction.mean[:, -len(last.xy) :].astype(np.float32)

    def _collect_diagnostics(self, estimator: Any) -> None:
        """Counts add up over folds; for anything else the last fold speaks."""
        found = self.result.diagnostics
        reported = getattr(estimator, "diagnostics_", None)
        for name, value in reported.items() if isinstance(reported, Mapping) else ():
            if isinstance(value, numbers.Integral) and isinstance(found.get(str(name), 0), int):
                found[str(name)] = found.get(str(name), 0) + int(value)
            else:
                found[str(name)] = f"{value:.3g}" if isinstance(value, float) else str(value)
        velocity = getattr(estimator, "velocity_", None)
        if velocity is not None and np.shape(velocity) == (2,):
            found["velocity"] = "{:.1f} east, {:.1f} north (m/s)".format(*velocity)
