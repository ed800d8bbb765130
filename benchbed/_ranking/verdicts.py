"""Which method to use for each purpose, from the geometric mean of its RMSE over the leads."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._model.arrays import Array
from .._runner.plan import Plan
from .._runner.result import CellResult
from .confidence_set import Contest
from .jackknife import Jackknife
from .purposes import purposes_of
from .resampling import Resampling
from .rows import Row, grouped, rounded

# A value and the ends of its 95 % interval.
Estimate = list[float | None]
_UNKNOWN: Estimate = [None, None, None]
_LEAST_ERROR = 1e-150


@dataclass
class Entrant:
    name: str
    rank: int
    # One minus its error as a share of the reference's.
    skill: Estimate
    # One minus the best method's error as a share of its own.
    deficit: Estimate


@dataclass
class Verdict:
    purpose: str
    targets: str
    leads: list[float]
    reference: str
    # Best first.
    entrants: list[Entrant]
    # The smallest lead, as a share of the error, that would have told the best from the next.
    resolution: float | None = None
    # Under rarer and longer fits: "best", "keeps_lead", and "change" in the error of this verdict's best.
    cross_check: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Verdict":
        built: dict[str, Any] = {"entrants": [Entrant(**entrant) for entrant in fields["entrants"]]}
        return cls(**fields | built)

    def entrant(self, name: str) -> Entrant | None:
        return next((entrant for entrant in self.entrants if entrant.name == name), None)


def verdicts(plan: Plan) -> Iterator[Verdict]:
    protocol = plan.scenario.protocol
    places = [
        (targets, lead) for targets in protocol.target_sets() for lead in protocol.scored_leads(targets)
    ]
    results = {name: cell.result for name, cell in sorted(plan.cells.items()) if cell.result}
    for purpose, (targets, leads) in purposes_of(places).items():
        scored = {name: result for name, result in results.items() if f"squares/{targets}" in result.arrays}
        listed = [name for name in scored if plan.cells[name].listed]
        if plan.info is None or not listed:
            continue
        points = scored[listed[0]].arrays[f"squares/{targets}"][..., 0].sum(axis=0)
        columns = [at for at, lead in enumerate(protocol.leads) if lead in leads and points[at]]
        if columns:
            kept = [protocol.leads[at] for at in columns]
            verdict = Verdict(purpose, targets, kept, plan.scenario.reference[targets], [])
            _judge(verdict, scored, listed, columns, Resampling(plan.info, targets))
            yield verdict


def _judge(
    verdict: Verdict,
    results: Mapping[str, CellResult],
    listed: Sequence[str],
    columns: list[int],
    resampling: Resampling,
) -> None:
    jackknife = resampling.jackknife
    squares = {name: each.arrays[f"squares/{verdict.targets}"][:, columns] for name, each in results.items()}
    pooled = _Pooled(squares, jackknife)
    contest = pooled.contest(listed)
    # Of methods that make the same predictions, the reference is the one to name.
    order = sorted(listed, key=lambda name: (rounded(pooled.error(name)), name != verdict.reference))
    ranks = contest.ranks(range(len(listed)))
    order.sort(key=lambda name: ranks[listed.index(name)])
    verdict.entrants = [
        Entrant(
            name, ranks[listed.index(name)], pooled.gain(name, verdict.reference), pooled.gain(order[0], name)
        )
        for name in order
    ]
    if len(order) > 1:
        rivals = [at for at, rank in ranks.items() if rank == 1 or listed[at] == order[1]]
        needed = contest.resolution(listed.index(order[1]), listed.index(order[0]), rivals)
        verdict.resolution = _published(-math.expm1(-needed))
    name = f"cross-check/{verdict.targets}"
    checked = {
        each: results[each].arrays[name][:, :, columns] for each in listed if name in results[each].arrays
    }
    if order[0] in checked:
        verdict.cross_check = _cross_check(order[0], checked, resampling.units.blocks)


def _cross_check(best: str, checked: Mapping[str, Array], blocks: Sequence[int]) -> dict[str, Any]:
    """Only some episodes are repeated, so the slower fits are set against the usual fits of just those."""
    used = checked[best][0, ..., 0].any(axis=1)
    if not used.any():
        return {}
    names, jackknife = list(checked), Jackknife(np.array(blocks)[used].tolist())
    usual, slower = (_Pooled({n: both[at, used] for n, both in checked.items()}, jackknife) for at in (0, 1))
    leads = [
        names.index(best) in each.contest(names).first_group(range(len(names))) for each in (usual, slower)
    ]
    leader = min(names, key=slower.error)
    return {
        "best": best if leader == min(names, key=usual.error) else leader,
        "keeps_lead": leads[1] or not leads[0],
        "change": _published(slower.error(best) / usual.error(best) - 1),
    }


class _Pooled:
    """The pooled errors of several methods, from each one's (units, leads, points and squared errors)."""

    def __init__(self, squares: Mapping[str, Array], jackknife: Jackknife) -> None:
        self._jackknife = jackknife
        self._errors, self._freedom = {}, {}
        with np.errstate(all="ignore"):
            for name, own in squares.items():
                totals = jackknife.totals(own)
                errors = np.maximum(np.sqrt(totals[:, 1] / totals[:, 0]), _LEAST_ERROR)
                self._errors[name] = np.exp(np.log(errors[totals[:, 0, 0] > 0]).mean(axis=0))
                self._freedom[name] = jackknife.freedom(own[..., 1]).mean()

    def error(self, name: str) -> float:
        return float(self._errors[name][0])

    def contest(self, names: Sequence[str]) -> Contest:
        errors, freedom = (np.array([each[name] for name in names]) for each in (self._errors, self._freedom))
        return Contest.of_losses(errors, freedom, self._jackknife, as_ratios=True)

    def gain(self, name: str, rival: str) -> Estimate:
        if rival not in self._errors or self.error(rival) <= 2 * _LEAST_ERROR < self.error(name):
            return [*_UNKNOWN]
        ratio = self._errors[name] / self._errors[rival]
        low, high = self._jackknife.ratio_interval(
            ratio, np.maximum(self._freedom[name], self._freedom[rival])
        )
        return [_published(round(1 - float(each), 12)) for each in (ratio[0], high, low)]


def verdicts_from_rows(rows: Sequence[Row], references: Mapping[str, str]) -> Iterator[Verdict]:
    """For a board of which only the scores are left. With no pairing to go by, there are no intervals."""
    scored = [row for row in rows if row.status == "ok" and row.metric in ("rmse", "skill")]
    for purpose, (targets, leads) in purposes_of((row.targets, row.lead_s) for row in scored).items():
        own = grouped(
            (row for row in scored if row.targets == targets and row.lead_s in leads), "metric", "estimator"
        )
        errors = {
            name: _geometric_mean([row.value or 0 for row in found])
            for (metric, name), found in own.items()
            if metric == "rmse" and len(found) == len(leads)
        }
        entrants: list[Entrant] = []
        reference = references.get(targets, "")
        for place, name in enumerate(sorted(errors, key=errors.__getitem__), 1):
            ratios = [1 - (row.value or 0) for row in own.get(("skill", name), [])]
            ratio = errors[name] / errors[reference] if reference in errors else _geometric_mean(ratios)
            deficit = 1 - min(errors.values()) / errors[name]
            rank = 1 if all(row.rank == 1 for row in own["rmse", name]) else place
            entrants.append(Entrant(name, rank, *([_published(x), None, None] for x in (1 - ratio, deficit))))
        if entrants:
            yield Verdict(purpose, targets, leads, reference, sorted(entrants, key=lambda each: each.rank))


def _geometric_mean(values: Sequence[float]) -> float:
    return statistics.geometric_mean([max(value, _LEAST_ERROR) for value in values]) if values else math.nan


def _published(value: float) -> float | None:
    return rounded(value) if math.isfinite(value) else None
