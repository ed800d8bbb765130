"""All that reports show of one scenario."""

import functools
import importlib.metadata
import platform
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._ranking.breakdowns import Breakdown, breakdowns
from .._ranking.rows import Row, grouped, rounded
from .._ranking.scores import score
from .._ranking.verdicts import Verdict, verdicts
from .._runner.plan import Cell, Plan
from .._runner.result import FAILURES, CellResult
from .commands import data_options, estimator_options
from .highlights import highlights
from .maps import draw_maps
from .totals import totals_file, totals_of

UNVERIFIED = "unverified"


@dataclass
class CellDetails:
    status: str
    reason: str = ""
    label: str = ""
    key: str | None = None
    timing: dict[str, Any] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    # The share of truths below each predicted decile.
    calibration: list[float] = field(default_factory=list)
    # Its authors saw scores on this board's source.
    shaped_here: bool = False
    remark: str = ""
    # For the user's own files: what selects it in `benchbed predict`.
    options: list[str] = field(default_factory=list)
    # For a third party's entry: its version, authors, source and licence.
    submission: dict[str, str] = field(default_factory=dict)
    # Its scores were taken from published totals, so it has no timing, map or breakdown here.
    borrowed: bool = False


@dataclass
class Board:
    name: str
    title: str = ""
    family: str = "other"
    quantity: str = "value"
    unit: str = ""
    credit: str = ""
    notes: list[str] = field(default_factory=list)
    reference: dict[str, str] = field(default_factory=dict)
    series: str = ""
    observed_share: float | None = None
    provenance: dict[str, str] = field(default_factory=dict)
    cells: dict[str, CellDetails] = field(default_factory=dict)
    maps: dict[str, Any] = field(default_factory=dict)
    source: str = ""
    simulated: bool = False
    # What the intervals cover, and what they do not.
    scope: str = ""
    refit: float | None = None
    fit_on: float | None = None
    cross_check: int = 0
    verdicts: list[Verdict] = field(default_factory=list)
    highlights: list[dict[str, Any]] = field(default_factory=list)
    # For the user's own files: the sites and their coverage, and what reads them in `benchbed predict`.
    network: dict[str, Any] = field(default_factory=dict)
    predict: dict[str, Any] = field(default_factory=dict)
    # These have files of their own.
    rows: list[Row] = field(default_factory=list)
    breakdowns: list[Breakdown] = field(default_factory=list)
    # The estimators whose earlier lines in breakdowns.csv still hold.
    kept_breakdowns: Collection[str] = ()
    totals: Callable[[], bytes] | None = None

    @functools.cached_property
    def metrics(self) -> list[str]:
        """In order of importance; the first one orders the tables."""
        names = dict.fromkeys(row.metric for row in self.rows)
        return sorted(names, key=lambda name: name != "rmse")

    @functools.cached_property
    def tables(self) -> dict[tuple[str, float], dict[str, dict[str, Row]]]:
        """(targets, lead) -> estimator, best first -> metric -> row. Only estimators with a score."""
        tables = {}
        for key, rows in grouped(self.rows, "targets", "lead_s").items():
            leading = [row for row in rows if row.metric == self.metrics[0] and row.status == "ok"]
            leading.sort(key=lambda row: (row.rank or 0, row.value))
            table: dict[str, dict[str, Row]] = {row.estimator: {} for row in leading}
            for row in rows:
                if row.status == "ok" and row.estimator in table:
                    table[row.estimator][row.metric] = row
            tables[key] = table
        return tables

    def unscored(self) -> list[tuple[str, str, str]]:
        """Estimator, status and reason for each that lacks a score; failures first."""
        found = {
            (row.estimator, row.status, row.reason)
            for row in self.rows
            if row.status in FAILURES or (row.status != "ok" and row.metric == self.metrics[0])
        }
        return sorted(found, key=lambda item: (item[1] not in FAILURES, item))

    def shown_name(self, estimator: str) -> str:
        cell = self.cells.get(estimator)
        marks = ", ".join(
            filter(None, [cell.label, "shaped on this source" * cell.shaped_here] if cell else [])
        )
        return f"{estimator} ({marks})" if marks else estimator

    def timed_with(self, estimator: str) -> list[str]:
        """The estimators whose times can be set against this one's."""
        machines = {name: cell.timing.get("machine") for name, cell in self.cells.items()}
        return [name for name, machine in machines.items() if machine and machine == machines[estimator]]


def make_board(plan: Plan, *, with_maps: bool = True) -> Board:
    scenario, info = plan.scenario, plan.info
    board = Board(
        name=scenario.name,
        title=scenario.title,
        reference={targets: scenario.reference[targets] for targets in scenario.protocol.target_sets()},
        series=scenario.series,
        observed_share=scenario.protocol.observed_share,
        source=(info and info.source) or (scenario.name if scenario.dataset == "files" else scenario.dataset),
        cross_check=scenario.protocol.cross_check,
        rows=score(plan),
        verdicts=list(verdicts(plan)),
        breakdowns=list(breakdowns(plan)),
        predict=data_options(plan),
    )
    board.cells = {name: _details(cell, board) for name, cell in sorted(plan.cells.items()) if cell.listed}
    if not any(cell.borrowed for cell in plan.cells.values()):
        board.highlights = highlights(board.breakdowns, board.verdicts[:2])
    if info:
        board.simulated, board.scope, board.refit, board.fit_on = (
            info.simulated,
            info.scope,
            info.refit,
            info.fit_on,
        )
        board.totals = lambda: totals_file(totals_of(plan, board.rows))
        board.network = info.network if board.predict else {}
        board.family, board.quantity, board.unit = info.family, info.quantity, info.unit
        board.credit, board.notes = info.credit, info.notes
        board.provenance = {"dataset": scenario.dataset, "seed": str(scenario.seed), **_versions()}
    if with_maps and board.tables:
        best_first = list(
            board.tables[next(key for key in board.tables if key[0] == list(board.reference)[-1])]
        )
        results = {name: result for name in best_first if (result := plan.cells[name].result)}
        board.maps = draw_maps(results, scenario.protocol.leads)
    return board


def _details(cell: Cell, board: Board) -> CellDetails:
    result = cell.result
    assert result is not None
    timing = {name: float(f"{x:.3g}") if isinstance(x, float) else x for name, x in result.timing.items()}
    # The time that it takes to look a prediction up in a file says nothing of the method.
    timing = {} if result.label == UNVERIFIED else timing
    return CellDetails(
        result.status,
        result.reason,
        result.label,
        cell.key,
        timing,
        result.diagnostics,
        _calibration(result),
        shaped_here=board.source in result.shaped_by,
        remark=result.remark,
        borrowed=cell.borrowed,
        options=estimator_options(cell) if board.predict else [],
    )


def _calibration(result: CellResult) -> list[float]:
    """Each target set and lead counts the same, however many points it has."""
    found = [sums.sum(axis=0) for name in result.columns if (sums := result.sums(name, "pit")) is not None]
    shares = [lead[1:] / lead[0] for totals in found for lead in totals if lead[0]]
    return [round(rounded(share), 3) for share in np.mean(shares, axis=0)] if shares else []


@functools.cache
def _versions() -> dict[str, str]:
    packages = {name: importlib.metadata.version(name) for name in ("benchbed", "numpy", "scipy", "numba")}
    return {**packages, "python": platform.python_version()}
