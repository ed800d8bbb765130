"""The CSV files: scores, overall standings, breakdowns and timings."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import decode_text
from .._ranking.breakdowns import Breakdown
from .._ranking.overall import Standing
from .._ranking.rows import Row
from .board import Board
from .text import csv_table, from_csv_cell

FORMAT = 1
_OVERALL_FORMAT = 2
TIMING_COLUMNS = (
    "fit_s",
    "first_call_s",
    "predict_median_s",
    "predict_p95_s",
    "predict_max_s",
    "peak_mb",
    "threads",
    "machine",
)
_STATUSES = ("ok", "n/a", "failed", "timeout", "memory")


def leaderboard_csv(boards: Iterable[Board]) -> str:
    lines = (
        (
            *row[:3],
            _plain(row.lead_s),
            *row[4:],
            board.cells[row.estimator].label if board.cells else "",
            FORMAT,
        )
        for board in boards
        for row in board.rows
    )
    return csv_table([*Row._fields, "label", "format"], lines)


def overall_csv(standings: Iterable[Standing]) -> str:
    return csv_table([*Standing._fields, "format"], ((*standing, _OVERALL_FORMAT) for standing in standings))


def breakdowns_csv(path: Path, fresh: Sequence[Board]) -> str:
    """The lines of other scenarios stay as they are in the file."""
    header, replaced = [*Breakdown._fields, "format"], {board.name: board.kept_breakdowns for board in fresh}
    lines: list[Sequence[Any]] = [(*row, FORMAT) for board in fresh for row in board.breakdowns]
    try:
        first, *earlier = list(_reader(decode_text(path.read_bytes()))) if path.exists() else [header]
        if [name.strip().lower() for name in first] != header:
            raise InputError("its first line is not the one that this benchbed writes.")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} cannot be read: {error} Restore it, or move it away.") from None
    kept = ([from_csv_cell(cell) for cell in line] for line in earlier if len(line) > 1)
    lines += [line for line in kept if line[0] not in replaced or line[1] in replaced[line[0]]]
    return csv_table(header, sorted(lines, key=lambda line: line[0]))


def timings_csv(boards: Iterable[Board]) -> str:
    lines = (
        (board.name, name, *(cell.timing.get(column) for column in TIMING_COLUMNS), FORMAT)
        for board in boards
        for name, cell in board.cells.items()
        if cell.timing
    )
    return csv_table(["scenario", "estimator", *TIMING_COLUMNS, "format"], lines)


def read_leaderboard(path: Path) -> list[Row]:
    try:
        return list(_rows(decode_text(path.read_bytes())))
    except (InputError, csv.Error) as error:
        raise InputError(
            f"{path} cannot be read: {error} Restore it, or move it away to start afresh."
        ) from None


def _reader(text: str) -> Any:
    # A spreadsheet may have saved the file again, in its own way.
    return csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count))


def _rows(text: str) -> Iterable[Row]:
    reader = _reader(text)
    header = [name.strip().lower() for name in next(reader, [])]
    if missing := [name for name in (*Row._fields, "format") if name not in header]:
        raise InputError(f"its first line lacks the column '{missing[0]}'.")
    positions = [header.index(name) for name in (*Row._fields, "format")]
    for line in reader:
        if not any(map(str.strip, line)):
            continue
        try:
            scenario, name, targets, lead, metric, *numbers, rank, status, reason, version = (
                from_csv_cell(line[position].strip()) for position in positions
            )
            value, low, high = (_number(number) if number else None for number in numbers)
            ranked = int(_number(rank)) if rank else None
            row = Row(
                scenario, name, targets, _number(lead), metric, value, low, high, ranked, status, reason
            )
            is_known = float(version) == FORMAT
        except (IndexError, ValueError):
            raise InputError(
                f"line {reader.line_num} is incomplete, or has text where a number belongs."
            ) from None
        if not is_known:
            raise InputError(f"it has format {version}, and this benchbed reads {FORMAT}. Upgrade benchbed.")
        if status not in _STATUSES or (status == "ok") != (value is not None):
            raise InputError(f"line {reader.line_num} has a status that does not fit its value.")
        yield row


def _number(text: str) -> float:
    if math.isnan(number := float(text.replace(",", "."))):
        raise ValueError(text)
    return number


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number
