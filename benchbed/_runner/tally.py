"""Sums each metric's terms per issue time and lead."""

import functools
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
        self._errors: dict[str, Array] = {}

    def add(self, targets: Mapping[str, Targets], issues: slice, predictions: Sequence[Prediction]) -> None:
        """Score predictions for a run of issue times. Their columns are the target sets side by side."""
        mean, std, samples = (_stacked([getattr(p, part) for p in predictions]) for part in _PARTS)
        levels = set.intersection(*(set(p.quantiles or ()) for p in predictions))
        quantiles = {level: np.stack([(p.quantiles or {})[level] for p in predictions]) for level in levels}
        assert mean is not None
        stop = 0
        for name, part in targets.items():
            start, stop = stop, stop + len(part.xy)
            for rows, chosen in _rows(part, issues):
                scale = None if part.scale is None else part.scale[issues][..., chosen]
                own = functools.partial(_own_part, slice(start, stop), chosen, scale)
                outcome = Outcome(
                    truth=_read_only(part.truth[issues][..., chosen]),
                    mean=own(mean),
                    std=None if std is None else own(std),
                    quantiles={p: own(quantiles[p]) for p in sorted(levels)} if len(levels) > 1 else None,
                    samples=None if samples is None else own(samples),
                    start=_read_only(part.start[issues][..., chosen]),
                    level=self._task.level,
                    spread=self._task.spread,
                )
                self._score(name, _row_count(part), rows, outcome)
                self._count_errors(name, part, rows, chosen, outcome)

    def write_to(self, result: CellResult) -> None:
        result.metric_faults = self._faults
        result.arrays |= self._errors
        for targets, by_metric in self._sums.items():
            # A score that covers only some of the predictions would not be the same work for all.
            whole = {name: sums for name, sums in by_metric.items() if (targets, name) not in self._unscored}
            result.put_sums(targets, whole)

    def _count_errors(
        self, name: str, part: Targets, rows: slice, chosen: Array | slice, outcome: Outcome
    ) -> None:
        """For breakdowns and verdicts, whichever metrics the scenario has."""
        scored = np.isfinite(outcome.truth)
        error = np.abs(np.where(scored, outcome.mean - outcome.truth, 0))
        with np.errstate(over="ignore"):
            terms = np.stack([scored, error**2, error], axis=-1)
        by_row = self._errors.setdefault(f"errors/{name}", np.zeros((_row_count(part), *terms.shape[1::2])))
        by_row[rows] += terms.sum(axis=2)
        if len(part.xy) <= _MOST_SITES and np.array_equal(part.xy, self._task.record.xy[part.nearest_site]):
            self._errors[f"site-numbers/{name}"] = part.nearest_site
            by_site = self._errors.setdefault(f"sites/{name}", np.zeros((len(part.xy), *terms.shape[1::2])))
            by_site[chosen] += terms.sum(axis=0).swapaxes(0, 1)

    def _score(self, targets: str, count: int, rows: slice, outcome: Outcome) -> None:
        scored = np.isfinite(outcome.truth)
        by_metric = self._sums.setdefault(targets, {})
        for name, metric in self._metrics.items():
            try:
                with np.errstate(all="ignore"):
                    sums = _summed(metric.terms(outcome), scored)
                if sums is not None:
                    if name not in by_metric:
                        by_metric[name] = np.zeros((count, *sums.shape[1:]))
                    by_metric[name][rows] += sums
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
_MOST_SITES = 500


def _row_count(part: Targets) -> int:
    return len(part.truth) if part.regions is None else int(part.regions.max()) + 1


def _rows(part: Targets, issues: slice) -> list[tuple[slice, Array | slice]]:
    """The rows of the sums that these issue times go into, each with its targets."""
    if part.regions is None:
        return [(issues, slice(None))]
    return [(slice(at, at + 1), np.flatnonzero(part.regions == at)) for at in range(_row_count(part))]


def _own_part(columns: slice, chosen: Array | slice, scale: Array | None, predicted: Array) -> Array:
    own = predicted[..., columns][..., chosen]
    return _read_only(own if scale is None else own * scale)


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
