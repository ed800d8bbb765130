"""Sums each metric's terms per issue time and lead."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._model.arrays import Array, Prediction
from .._model.metric import Metric, Outcome
from .._protocol.task import Targets, Task
from .result import CellResult


def as_metric(offered: Any) -> Metric:
    if isinstance(offered, Metric):
        return offered
    return Metric(lambda outcome: offered(outcome.truth, outcome.mean))


class Tally:
    def __init__(self, task: Task, metrics: Mapping[str, Metric], *, strict: bool) -> None:
        self._task, self._metrics, self._strict = task, metrics, strict
        self._sums: dict[str, dict[str, Array]] = {}
        self._unscored: set[tuple[str, str]] = set()
        self._faults: dict[str, str] = {}

    def add(self, targets: Mapping[str, Targets], issues: slice, predictions: Sequence[Prediction]) -> None:
        """Score predictions for a run of issue times. Their columns are the target sets side by side."""
        mean, std, samples = (_stacked([getattr(p, part) for p in predictions]) for part in _PARTS)
        levels = set.intersection(*(set(p.quantiles or ()) for p in predictions))
        quantiles = {level: np.stack([(p.quantiles or {})[level] for p in predictions]) for level in levels}
        assert mean is not None
        stop = 0
        for name, part in targets.items():
            start, stop = stop, stop + len(part.xy)
            own = (..., slice(start, stop))
            outcome = Outcome(
                truth=_read_only(part.truth[issues]),
                mean=_read_only(mean[own]),
                std=None if std is None else _read_only(std[own]),
                quantiles={p: _read_only(quantiles[p][own]) for p in sorted(levels)}
                if len(levels) > 1
                else None,
                samples=None if samples is None else _read_only(samples[own]),
                start=_read_only(part.start[issues]),
                level=self._task.level,
                spread=self._task.spread,
            )
            self._score(name, issues, outcome)

    def write_to(self, result: CellResult) -> None:
        result.metric_faults = self._faults
        for targets, by_metric in self._sums.items():
            # A score that covers only some of the predictions would not be the same work for all.
            whole = {name: sums for name, sums in by_metric.items() if (targets, name) not in self._unscored}
            edges = np.cumsum([0, *(sums.shape[-1] for sums in whole.values())]).tolist()
            result.columns[targets] = {name: edges[at : at + 2] for at, name in enumerate(whole)}
            if whole:
                result.arrays[f"sums/{targets}"] = np.concatenate(list(whole.values()), axis=-1)

    def _score(self, targets: str, issues: slice, outcome: Outcome) -> None:
        scored = np.isfinite(outcome.truth)
        by_metric = self._sums.setdefault(targets, {})
        for name, metric in self._metrics.items():
            try:
                with np.errstate(all="ignore"):
                    sums = _summed(metric.terms(outcome), scored)
                if sums is not None:
                    if name not in by_metric:
                        by_metric[name] = np.zeros((len(self._task.issues), *sums.shape[1:]))
                    by_metric[name][issues] += sums
            except Exception as error:
                if self._strict or isinstance(error, MemoryError):
                    raise
                sums, self._faults[name] = (
                    None,
                    f"the metric '{name}' failed: {type(error).__name__}: {error}",
                )
            if sums is None:
                self._unscored.add((targets, name))


_PARTS = ("mean", "std", "samples")


def _stacked(arrays: list[Any]) -> Array | None:
    """The issue axis goes just before leads and targets."""
    if any(array is None or array.shape != arrays[0].shape for array in arrays):
        return None
    return np.stack(arrays, axis=-3)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _summed(terms: Array | Sequence[Array] | None, scored: Array) -> Array | None:
    if terms is None:
        return None
    arrays = [np.asarray(term) for term in ([terms] if not isinstance(terms, list | tuple) else terms)]
    if arrays[0].ndim == 2:
        scored, arrays = np.asarray(scored.any(axis=2, keepdims=True)), [term[..., None] for term in arrays]
    if any(term.shape != scored.shape for term in arrays):
        raise ValueError("each term must be (issues, leads, targets) or (issues, leads), not one number")
    sums = np.stack([scored.sum(axis=2), *(term.sum(axis=2, where=scored) for term in arrays)], axis=-1)
    if not np.isfinite(sums).all():
        raise ValueError("a term is NaN or infinite at a scored point")
    return sums
