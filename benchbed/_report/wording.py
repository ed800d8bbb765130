"""Numbers and headings as every kind of report words them."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._ranking.overall import Standing
from .._ranking.rows import Row
from .board import Board

TARGETS = {"observed": "observed sites", "held-out": "held-out sites", "grid": "the grid"}
OVERALL_HEADERS = ("rank", "estimator", "win share [95 %]", "first or tied", "scenarios")
OVERALL_METHOD = (
    "Win share is the share of rivals that a method outranks by RMSE on the boards where they meet, averaged "
    "over scenarios; a shared rank counts half. The order comes from direct meetings, as methods may have "
    "run on different scenarios. Those that cannot be told apart share a rank."
)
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
    return "nowcast" if seconds == 0 else f"{seconds:g} s ahead"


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


def overall_tables(standings: Iterable[Standing], boards: Iterable[Board]) -> dict[str, list[list[str]]]:
    """Family -> lines under OVERALL_HEADERS."""
    shown = {
        name: board.shown_name(name) for board in boards for name, cell in board.cells.items() if cell.label
    }
    tables: dict[str, list[list[str]]] = {}
    for each in standings:
        tables.setdefault(each.family, []).append(
            [
                str(each.rank),
                shown.get(each.estimator, each.estimator),
                with_interval(each.win_share, each.low, each.high),
                f"{each.first} of {each.boards}",
                str(each.scenarios),
            ]
        )
    return tables
