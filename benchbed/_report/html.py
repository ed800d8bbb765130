"""index.html: one file that needs no network. The answer is plain HTML; scripts draw the rest."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._ranking.overall import Standing
from .._runner.result import FAILURES
from . import answer, overall_text, wording
from .board import Board
from .network import network_figure

_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPTS = ("dom.js", "charts.js", "maps.js", "boards.js", "breakdowns.js", "page.js")


def report_page(boards: Sequence[Board], standings: Sequence[Standing]) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    unscored = [(board.name, *item) for board in boards for item in board.unscored()]
    answered = [board for board in boards if board.predict or len(boards) == 1]
    return environment.from_string(_template("page.html")).render(
        style=_template("page.css"),
        script="\n".join(map(_template, _SCRIPTS)),
        answers=[(board, list(answer.answers(board)), _network(board)) for board in answered],
        winner_headers=answer.WINNER_HEADERS,
        winners=[line for board in boards for line in answer.winner_lines(board)] * (len(boards) > 1),
        overall=list(overall_text.tables(standings, boards)) * (len(boards) > 1),
        overall_method=overall_text.METHOD,
        failures=[item for item in unscored if item[2] in FAILURES],
        not_applicable=[item for item in unscored if item[2] not in FAILURES],
        credits=_scenarios_by([(board.credit, board.name) for board in boards if board.credit]),
        provenance=_scenarios_by([(_provenance(board), board.name) for board in boards if board.provenance]),
        data=[_board_data(board) for board in boards if any(board.tables.values())],
    )


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text("utf-8")


def _network(board: Board) -> str:
    return network_figure(**board.network) if board.network else ""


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

    # Times from different machines are never set against each other.
    alike = max(map(board.timed_with, board.cells), key=len)
    return {
        "name": board.name,
        "title": board.title,
        "quantity": wording.quantity(board),
        "notes": wording.facts(board),
        "highlights": board.highlights,
        "reference": board.reference,
        "series": board.series,
        "share": board.observed_share,
        "metrics": board.metrics,
        "maps": board.maps,
        "cells": [
            {
                "name": name,
                "label": board.shown_name(name).removeprefix(name)[2:-1],
                "latency": name in alike and (cell.timing["predict_median_s"] or cell.timing["first_call_s"]),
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
