"""All that reports show of one scenario."""

import functools
import importlib.metadata
import platform
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._ranking.rows import Row, grouped, rounded
from .._ranking.scores import score
from .._runner.plan import Cell, Plan
from .._runner.result import FAILURES, CellResult
from .maps import draw_maps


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
    rows: list[Row] = field(default_factory=list)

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
        label = self.cells[estimator].label if estimator in self.cells else ""
        return f"{estimator} ({label})" if label else estimator


def make_board(plan: Plan, *, with_maps: bool = True) -> Board:
    scenario, info = plan.scenario, plan.info
    board = Board(
        name=scenario.name,
        title=scenario.title,
        reference={targets: scenario.reference[targets] for targets in scenario.protocol.target_sets()},
        series=scenario.series,
        observed_share=scenario.protocol.observed_share,
        cells={name: _details(cell) for name, cell in sorted(plan.cells.items()) if cell.listed},
        rows=score(plan),
    )
    if info:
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


def _details(cell: Cell) -> CellDetails:
    result = cell.result
    assert result is not None
    timing = {name: float(f"{x:.3g}") if isinstance(x, float) else x for name, x in result.timing.items()}
    return CellDetails(
        result.status, result.reason, result.label, cell.key, timing, result.diagnostics, _calibration(result)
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
