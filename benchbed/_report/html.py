"""index.html: one file that needs no network. The answer is plain HTML; scripts draw the rest."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._ranking.overall import Standing
from .._runner.result import FAILURES
from . import winners, wording
from .board import Board

_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPTS = ("dom.js", "charts.js", "maps.js", "boards.js", "page.js")


def report_page(boards: Sequence[Board], standings: Sequence[Standing]) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    unscored = [(board.name, *item) for board in boards for item in board.unscored()]
    return environment.from_string(_template("page.html")).render(
        style=_template("page.css"),
        script="\n".join(map(_template, _SCRIPTS)),
        headlines=_headlines(standings),
        winner_headers=winners.HEADERS,
        winners=[winner for board in boards for winner in winners.winners(board)],
        overall_headers=wording.OVERALL_HEADERS,
        overall=wording.overall_tables(standings, boards),
        overall_method=wording.OVERALL_METHOD,
        failures=[item for item in unscored if item[2] in FAILURES],
        not_applicable=[item for item in unscored if item[2] not in FAILURES],
        credits=_scenarios_by([(board.credit, board.name) for board in boards if board.credit]),
        provenance=_scenarios_by([(_provenance(board), board.name) for board in boards if board.provenance]),
        data=[_board_data(board) for board in boards if any(board.tables.values())],
    )


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text("utf-8")


def _headlines(standings: Sequence[Standing]) -> list[tuple[str, str, str]]:
    """Per family: its name, the leader, and how far ahead that is."""
    leaders: dict[str, list[Standing]] = {}
    for standing in standings:
        if standing.rank == 1:
            leaders.setdefault(standing.family, []).append(standing)
    headlines = []
    for family, (best, *tied) in leaders.items():
        detail = f"First or tied for first on {best.first} of {best.boards} boards."
        if tied:
            names = ", ".join(each.estimator for each in tied[:3])
            more = f" and {len(tied) - 3} more" if len(tied) > 3 else ""
            detail += f" Overall it cannot be told apart from {names}{more}."
        headlines.append((family, best.estimator, detail))
    return headlines


def _scenarios_by(pairs: Sequence[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text, scenario in pairs:
        groups.setdefault(text, []).append(scenario)
    return groups


def _provenance(board: Board) -> str:
    facts = ", ".join(f"{name} {value}" for name, value in board.provenance.items() if name != "dataset")
    return f"{facts}. Timed on {wording.machines(board) or 'no machine'}."


def _board_data(board: Board) -> dict[str, Any]:
    def packed(row: Any) -> list[Any] | None:
        return row and [*(x and float(f"{x:.4g}") for x in (row.value, row.low, row.high)), row.rank]

    return {
        "name": board.name,
        "title": board.title,
        "quantity": wording.quantity(board),
        "notes": board.notes,
        "reference": board.reference,
        "series": board.series,
        "share": board.observed_share,
        "metrics": board.metrics,
        "maps": board.maps,
        "cells": [
            {
                "name": name,
                "label": cell.label,
                "latency": cell.timing.get("predict_median_s") or cell.timing.get("first_call_s"),
                "timing": cell.timing,
                "reported": wording.diagnostics(cell.diagnostics),
                "calibration": cell.calibration,
            }
            for name, cell in board.cells.items()
        ],
        "tables": [
            {
                "targets": targets,
                "lead": lead,
                "lines": [
                    [name, *(packed(rows.get(m)) for m in board.metrics)] for name, rows in table.items()
                ],
            }
            for (targets, lead), table in board.tables.items()
            if table
        ],
    }
