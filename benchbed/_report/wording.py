"""Numbers and headings as every kind of report words them."""

from collections.abc import Mapping
from typing import Any

from .._durations import duration_text
from .._ranking.rows import Row
from .board import Board

TARGETS = {"observed": "observed sites", "held-out": "held-out sites", "grid": "the grid"}
TIMING_HEADERS = ("fit", "first call", "predict median", "p95", "max", "peak memory")
_TIMES = ("fit_s", "first_call_s", "predict_median_s", "predict_p95_s", "predict_max_s")


def number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".") if value else "0"


def with_interval(value: float | None, low: float | None, high: float | None) -> str:
    return number(value) + ("" if low is None else f" [{number(low)}, {number(high)}]")


def score(row: Row | None) -> str:
    return with_interval(row.value, row.low, row.high) if row else ""


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{number(seconds * scale)} {unit}"


def lead(seconds: float) -> str:
    return "nowcast" if seconds == 0 else f"{duration_text(seconds)} ahead"


def quantity(board: Board) -> str:
    return f"{board.quantity} in {board.unit}" if board.unit else board.quantity


def timing(measured: Mapping[str, Any]) -> list[str]:
    peak = measured.get("peak_mb")
    return [*(duration(measured.get(name)) for name in _TIMES), f"{peak:.0f} MB" if peak else ""]


def machines(board: Board) -> str:
    timings = [cell.timing for cell in board.cells.values() if cell.timing]
    return "; ".join(sorted({f"{each['machine']}, {each['threads']} thread(s) per cell" for each in timings}))


def diagnostics(found: Mapping[str, Any]) -> str:
    return "; ".join(f"{name}: {value}" for name, value in found.items())


def labelled(name: str, label: str) -> str:
    return f"{name} ({label})" if label else name


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def facts(board: Board) -> list[str]:
    remarks = [f"{name} {cell.remark}." for name, cell in board.cells.items() if cell.remark]
    remarks += [
        "{} {version} was submitted by {authors}, from {source}, under {licence}.".format(
            name, **cell.submission
        )
        for name, cell in board.cells.items()
        if cell.submission
    ]
    if any(cell.borrowed for cell in board.cells.values()):
        remarks.append("Entries with no timing were not run here: their scores are the published ones.")
    return list(filter(None, [f"Scored: {quantity(board)}.", *board.notes, board.scope, *remarks]))
