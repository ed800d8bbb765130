"""The output folder. A run replaces the boards of its own scenarios and keeps the others."""

import contextlib
import dataclasses
import fcntl
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._errors import InputError
from .._files import file_name, write_atomically
from .._ranking.overall import standings
from .._ranking.rows import grouped
from .board import Board, CellDetails
from .html import report_page
from .markdown import board_page, front_page
from .score_files import FORMAT, leaderboard_csv, overall_csv, read_leaderboard, timings_csv


def read_boards(folder: Path) -> dict[str, Board]:
    """Scores come from leaderboard.csv, and all else from boards/NAME.json."""
    scores = folder / "leaderboard.csv"
    if not scores.exists():
        return {}
    boards = {}
    for (name,), rows in grouped(read_leaderboard(scores), "scenario").items():
        boards[name] = board = _read_details(_details_path(folder, name)) or Board(name, name)
        board.rows = rows
        for row in rows:
            if row.estimator not in board.cells:
                board.cells[row.estimator] = CellDetails(row.status)
    return boards


def check_writable(folder: Path) -> None:
    """Refuses a folder whose README.md or index.html is somebody else's."""
    for name in ("README.md", "index.html"):
        if (
            (folder / name).exists()
            and not (folder / "leaderboard.csv").exists()
            and not (folder / "boards").exists()
        ):
            raise InputError(f"{folder / name} would be overwritten. Give --out a folder of its own.")
    (folder / "store").mkdir(parents=True, exist_ok=True)


def write_boards(folder: Path, fresh: Sequence[Board], absent: Sequence[Board], *, retime: bool) -> None:
    """`absent` boards could not be computed; they are written only where there is no earlier one."""
    with _locked(folder):
        boards = read_boards(folder)
        changed = [*fresh, *(board for board in absent if board.name not in boards)]
        for board in changed:
            if board.name in boards and not retime:
                _keep_timings(board, boards[board.name])
            boards[board.name] = board
            details = {
                "format": FORMAT,
                **{f.name: getattr(board, f.name) for f in dataclasses.fields(board)},
            }
            del details["rows"]
            path = _details_path(folder, board.name)
            _update(path, json.dumps(details, indent=1, ensure_ascii=False, default=vars) + "\n")
            _update(path.with_suffix(".md"), board_page(board))
        ordered = [boards[name] for name in sorted(boards)]
        overall = standings((row for b in ordered for row in b.rows), {b.name: b.family for b in ordered})
        _update(folder / "leaderboard.csv", leaderboard_csv(ordered))
        _update(folder / "overall.csv", overall_csv(overall))
        _update(folder / "timings.csv", timings_csv(ordered))
        _update(folder / "README.md", front_page(ordered, overall))
        _update(folder / "index.html", report_page(ordered, overall))


def _keep_timings(board: Board, earlier: Board) -> None:
    """The same cell on the same machine keeps its timing, so that regenerating leaves no noise in git."""
    for name, cell in board.cells.items():
        old = earlier.cells.get(name)
        same_setting = old and all(old.timing.get(k) == cell.timing.get(k) for k in ("machine", "threads"))
        if old and same_setting and cell.key and old.key == cell.key:
            cell.timing = old.timing


def _details_path(folder: Path, scenario: str) -> Path:
    return folder / "boards" / f"{file_name(scenario)}.json"


def _read_details(path: Path) -> Board | None:
    if not path.exists():
        return None
    try:
        fields = json.loads(path.read_bytes())
        if fields.pop("format") != FORMAT:
            raise InputError(
                f"{path} was written by a newer benchbed. Upgrade, or give --out another folder."
            )
        return Board(
            **fields | {"cells": {name: CellDetails(**cell) for name, cell in fields["cells"].items()}}
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore or delete it, and run again.") from None


def _update(path: Path, text: str) -> None:
    if not path.exists() or path.read_bytes() != text.encode():
        write_atomically(path, text)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with (folder / "store" / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
