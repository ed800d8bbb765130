"""The output folder. A run replaces the boards of its own scenarios and keeps the others."""

from collections.abc import Sequence
from pathlib import Path

from .._errors import InputError
from .._files import file_name, locked, write_atomically
from .._ranking.rows import grouped
from .._ranking.verdicts import verdicts_from_rows
from .board import Board, CellDetails
from .board_file import board_json, read_board
from .html import report_page
from .markdown import board_page, front_page
from .overall_text import overall
from .score_files import breakdowns_csv, leaderboard_csv, overall_csv, read_leaderboard, timings_csv
from .totals import totals_path


def read_boards(folder: Path) -> dict[str, Board]:
    """Scores come from leaderboard.csv, and all else from boards/NAME.json."""
    scores = folder / "leaderboard.csv"
    if not scores.exists():
        return {}
    boards = {}
    for (name,), rows in grouped(read_leaderboard(scores), "scenario").items():
        boards[name] = board = read_board(_details_path(folder, name)) or Board(name, name)
        board.rows = rows
        board.verdicts = board.verdicts or list(verdicts_from_rows(rows, board.reference))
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


def write_boards(
    folder: Path, fresh: Sequence[Board], absent: Sequence[Board], *, retime: bool
) -> dict[str, list[str]]:
    """`absent` boards could not be computed; they are written only where there is no earlier one.

    Returns, by scenario, the estimators that had a score on the earlier board and are no longer on it.
    """
    dropped = {}
    with locked(folder / "store" / "lock"):
        boards = read_boards(folder)
        changed = [*fresh, *(board for board in absent if board.name not in boards)]
        for board in changed:
            if board.name in boards:
                _fill_borrowed(board, boards[board.name])
        breakdowns = breakdowns_csv(folder / "breakdowns.csv", changed)
        for board in changed:
            if earlier := boards.get(board.name):
                scored = dict.fromkeys(row.estimator for row in earlier.rows if row.status == "ok")
                dropped[board.name] = [name for name in scored if name not in board.cells]
            if earlier and not retime:
                _keep_timings(board, earlier)
            boards[board.name] = board
            path = _details_path(folder, board.name)
            _update(path, board_json(board))
            _update(path.with_suffix(".md"), board_page(board))
            totals = totals_path(folder / "totals", board.name)
            if not board.totals:
                totals.unlink(missing_ok=True)
            elif retime or not (earlier and totals.exists() and _is_unchanged(board, earlier)):
                _update(totals, board.totals())
        ordered = [boards[name] for name in sorted(boards)]
        standings = overall(ordered)
        _update(folder / "leaderboard.csv", leaderboard_csv(ordered))
        _update(folder / "overall.csv", overall_csv(standings))
        _update(folder / "breakdowns.csv", breakdowns)
        _update(folder / "timings.csv", timings_csv(ordered))
        _update(folder / "README.md", front_page(ordered, standings))
        _update(folder / "index.html", report_page(ordered, standings))
    return {name: names for name, names in dropped.items() if names}


def _fill_borrowed(board: Board, earlier: Board) -> None:
    """Where a newcomer joins the very board that its rivals came from, they keep all that it said of them."""
    borrowed = {name for name, cell in board.cells.items() if cell.borrowed}
    old, new = ({row[:6] for row in each.rows if row.estimator in borrowed} for each in (earlier, board))
    if borrowed and old == new and borrowed <= set(earlier.cells):
        board.cells |= {name: earlier.cells[name] for name in borrowed}
        board.maps, board.kept_breakdowns = earlier.maps, borrowed


def _is_unchanged(board: Board, earlier: Board) -> bool:
    keys, earlier_keys = ({name: cell.key for name, cell in each.cells.items()} for each in (board, earlier))
    return all(keys.values()) and keys == earlier_keys and board.rows == earlier.rows


def _keep_timings(board: Board, earlier: Board) -> None:
    """The same cell on the same machine keeps its timing, so that regenerating leaves no noise in git."""
    for name, cell in board.cells.items():
        old = earlier.cells.get(name)
        same_setting = old and all(old.timing.get(k) == cell.timing.get(k) for k in ("machine", "threads"))
        if old and same_setting and cell.key and old.key == cell.key:
            cell.timing = old.timing


def _details_path(folder: Path, scenario: str) -> Path:
    return folder / "boards" / f"{file_name(scenario)}.json"


def _update(path: Path, content: str | bytes) -> None:
    if not path.exists() or path.read_bytes() != (content.encode() if isinstance(content, str) else content):
        write_atomically(path, content)
