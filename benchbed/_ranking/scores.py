"""Scores, intervals and ranks for one scenario."""

import math
from collections.abc import Iterator

import numpy as np

from .._model.arrays import Array
from .._model.metric import Metric
from .._runner.plan import Plan
from .._runner.result import CellResult
from .._runner.tally import as_metric
from .confidence_set import Contest
from .resampling import Resampling
from .rows import Row, rounded


def score(plan: Plan) -> list[Row]:
    results = {name: cell.result for name, cell in plan.cells.items() if cell.result}
    listed = sorted(name for name in results if plan.cells[name].listed)
    metrics = {entry.name: as_metric(entry.load()) for entry in plan.metrics}
    protocol, rows = plan.scenario.protocol, []
    for targets in protocol.target_sets():
        resampled = Resampling(plan.info, targets) if plan.info else None
        tables = {
            name: _Table(plan, targets, name, metric, results, listed, resampled)
            for name, metric in metrics.items()
        }
        shown = [table for table in tables.values() if table.is_used] or list(tables.values())[:1]
        for lead in protocol.scored_leads(targets):
            rows += [row for table in shown for row in table.rows(lead)]
    return rows


class _Table:
    """One metric on one target set, for all estimators and leads."""

    def __init__(
        self,
        plan: Plan,
        targets: str,
        name: str,
        metric: Metric,
        results: dict[str, CellResult],
        listed: list[str],
        resampled: Resampling | None,
    ) -> None:
        self._plan, self._targets, self._name, self._metric = plan, targets, name, metric
        self._results, self._listed = results, listed
        self._reference = plan.scenario.reference[targets]
        sums = {
            key: found for key, cell in results.items() if (found := cell.sums(targets, name)) is not None
        }
        self._index = {key: position for position, key in enumerate(sums)}
        self._fault = ""
        self.is_used = any(key in sums or name in results[key].metric_faults for key in listed)
        if not sums or resampled is None:
            return
        stacked = np.moveaxis(np.stack(list(sums.values()), axis=1), -1, 1)
        self._resampling = resampled
        is_loss = metric.best == -math.inf and (metric.relative or metric.bounds == (0, math.inf))
        self._freedom = resampled.jackknife.freedom(stacked[:, int(is_loss)])
        with np.errstate(all="ignore"):
            try:
                self._scores, self._paired = (
                    np.where(totals[0] > 0, metric.combine(totals[1:] / totals[0]), np.nan)
                    for totals in (resampled.totals(stacked), resampled.jackknife.totals(stacked))
                )
            except Exception as error:
                self._fault = f"the metric '{name}' failed: {type(error).__name__}: {error}"
                return
            self._published = self._summary().tolist()
        for key, at in self._index.items():
            # An entry from a file of totals keeps the value and the interval that were published.
            if (stored := results[key].arrays.get(f"published/{targets}")) is not None:
                self._published[at] = stored[list(results[key].columns[targets]).index(name)].tolist()

    def rows(self, lead: float) -> Iterator[Row]:
        at = self._plan.scenario.protocol.leads.index(lead)
        outcomes = {name: self._status(name, at) for name in self._listed}
        ranks = self._ranks([name for name, outcome in outcomes.items() if outcome == ("ok", "")], at)
        for name, outcome in outcomes.items():
            if outcome is None:
                continue
            place = (self._plan.scenario.name, name, self._targets, lead, self._name)
            if outcome[0] != "ok":
                yield Row(*place, None, None, None, None, *outcome)
                continue
            value, low, high = (
                rounded(x) if math.isfinite(x) else None for x in self._published[self._index[name]][at]
            )
            yield Row(*place, value, low, high, ranks.get(name))

    def _status(self, name: str, at: int) -> tuple[str, str] | None:
        """None when the metric does not apply, such as CRPS for an estimator with no uncertainty."""
        result = self._results[name]
        if result.status != "ok":
            return result.status, result.reason
        if self._targets in result.skipped:
            return "n/a", result.skipped[self._targets]
        if fault := result.metric_faults.get(self._name, self._fault):
            return "failed", fault
        if self._targets not in result.columns:
            return "n/a", "no episode has such sites"
        if name not in self._index:
            return None
        if self._metric.relative and self._reference not in self._index:
            return "n/a", f"the reference, {self._reference}, has no score here"
        if not math.isfinite(self._published[self._index[name]][at][0]):
            return "n/a", "undefined for these true values"
        return "ok", ""

    def _summary(self) -> Array:
        """(estimators, leads, 3): the value and the ends of its interval."""
        scores, metric, freedom = self._scores, self._metric, self._freedom
        if not metric.relative:
            value = scores[..., 0]
            low, high = self._resampling.interval(scores, freedom, positive=metric.bounds == (0, math.inf))
        else:
            reference = scores[self._index[self._reference]] if self._reference in self._index else np.nan
            ratio = np.where(scores == reference, 1.0, scores / reference)
            ends = self._resampling.interval(ratio, freedom, positive=True)
            value, high, low = np.round(1 - np.array([ratio[..., 0], *ends]), 12)
        return np.stack([value, *np.clip([low, high], *metric.bounds)], axis=-1)

    def _ranks(self, names: list[str], at: int) -> dict[str, int]:
        best = self._metric.best
        if best is None or not names:
            return {}
        own = [self._index[name] for name in names]
        scores, freedom = self._paired[own, at], self._freedom[own, at]
        loss = np.abs(scores - best) if math.isfinite(best) else scores * -np.sign(best)
        contest = Contest.of_losses(loss, freedom, self._resampling.jackknife, as_ratios=best == -math.inf)
        return {names[position]: rank for position, rank in contest.ranks(range(len(names))).items()}
