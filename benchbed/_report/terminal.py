"""Whole boards as plain text."""

from collections.abc import Iterable, Iterator, Sequence

from .._ranking.rows import Row
from . import overall_text, wording
from .board import Board
from .text import plain_table, printable

_LEADS_SHOWN = 6
_LEAD_WIDTH = 28
_NAME_WIDTH = 32


def terminal_report(boards: Sequence[Board], width: int) -> str:
    parts = [part for board in boards for part in _board(board, max((width - _NAME_WIDTH) // _LEAD_WIDTH, 1))]
    for table in overall_text.tables(overall_text.overall(boards), boards) if len(boards) > 1 else ():
        parts.append(f"== {table.title}\n{plain_table(table.headers, table.lines)}")
    return "\n\n".join(parts)


def _board(board: Board, leads_per_table: int) -> Iterator[str]:
    yield "\n".join(
        map(
            printable,
            [f"== {board.name}: {board.title} ({wording.quantity(board)})", *wording.facts(board)[1:]],
        )
    )
    for targets in dict.fromkeys(key[0] for key, table in board.tables.items() if table):
        leads = [lead for name, lead in board.tables if name == targets]
        shown = _spread(leads)
        heading = f"At {wording.TARGETS[targets]}: rank, {board.metrics[0]} ± half of its 95 % interval"
        heading += f", skill against {board.reference[targets]}" * ("skill" in board.metrics)
        heading += f" ({len(shown)} of {len(leads)} leads)" * (len(shown) < len(leads))
        for start in range(0, len(shown), leads_per_table):
            yield f"{printable(heading)}\n{_scores(board, targets, shown[start : start + leads_per_table])}"
    timed = [[name, *wording.timing(cell.timing)] for name, cell in board.cells.items() if cell.timing]
    if timed:
        yield plain_table(["estimator", *wording.TIMING_HEADERS], timed)
    if unscored := board.unscored():
        yield "\n".join(printable(f"{name}: {status}: {reason}") for name, status, reason in unscored)


def _spread(leads: list[float]) -> list[float]:
    count = min(len(leads), _LEADS_SHOWN)
    return [leads[round(at * (len(leads) - 1) / max(count - 1, 1))] for at in range(count)]


def _scores(board: Board, targets: str, leads: Iterable[float]) -> str:
    tables = {lead: board.tables[targets, lead] for lead in leads}
    lines = [
        [
            board.shown_name(name),
            *(_score(table.get(name, {}), board.metrics[0]) for table in tables.values()),
        ]
        for name in dict.fromkeys(name for table in tables.values() for name in table)
    ]
    return plain_table(["estimator", *map(wording.lead, tables)], lines)


def _score(rows: dict[str, Row], metric: str) -> str:
    row, skill = rows.get(metric), rows.get("skill")
    if row is None:
        return ""
    spread = "" if row.low is None or row.high is None else f" ±{(row.high - row.low) / 2:.2g}"
    return f"{row.rank or '':>2}  {wording.number(row.value) + spread:<16}" + (
        f"{skill.value:+6.2f}" if skill else ""
    )
