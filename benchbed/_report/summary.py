"""What a run prints by default: the answer, in a screenful."""

from collections.abc import Iterator, Sequence

from .._ranking.verdicts import Verdict
from .._runner.result import FAILURES
from . import answer, overall_text, wording
from .board import Board
from .text import plain_table, printable

_MOST_FAILURES = 6
_MOST_WARNINGS = 6
_LEAST_PLACES, _MOST_PLACES = 2, 5


def summary(boards: Sequence[Board], room: int, *, said: Sequence[str] = ()) -> str:
    """At most `room` lines, unless warnings and failures need more. Notes in `said` are not repeated."""
    faults = [*_warnings(boards, said), *_failures(boards)]
    room -= len(faults) + bool(faults)
    drafts = (
        list(_one(boards[0], places, said) if len(boards) == 1 else _several(boards, places, winners))
        for winners in (True, False)
        for places in range(_MOST_PLACES, -1 if len(boards) == 1 or not winners else _LEAST_PLACES - 1, -1)
    )
    lines: list[str] = []
    for lines in drafts:
        if len(lines) <= room:
            break
    return "\n".join(map(printable, [*lines, *[""] * bool(faults), *faults]))


def _one(board: Board, places: int, said: Sequence[str]) -> Iterator[str]:
    yield f"== {board.name}: {board.title} ({wording.quantity(board)})"
    yield from (note for note in [*board.notes[:1], board.scope] if note and note not in said)
    for verdict, each in zip(answer.main_verdicts(board), answer.answers(board), strict=True):
        yield ""
        yield f"{each.heading}: use {each.best}."
        lines = [*each.sentences, *_top(board, verdict, places), each.command]
        yield from (f"  {line}" for line in lines if line)
    if not board.verdicts:
        yield from [f"{name}: {why}" for name, status, why in board.unscored() if status == "n/a"][:places]


def _top(board: Board, verdict: Verdict, places: int) -> list[str]:
    if places < _LEAST_PLACES or len(verdict.entrants) < 2:
        return []
    lines = (
        (each.rank, board.shown_name(each.name), wording.with_interval(*each.skill))
        for each in verdict.entrants[:places]
    )
    heading = f"estimator, of {len(verdict.entrants)}"
    header, _, *rows = plain_table(
        ("rank", heading, f"skill against {verdict.reference}"), lines
    ).splitlines()
    return [header, *rows]


def _several(boards: Sequence[Board], places: int, winners: bool) -> Iterator[str]:
    lines = [line for board in boards for line in answer.winner_lines(board)]
    if winners:
        yield from plain_table(answer.WINNER_HEADERS, lines).splitlines()
    else:
        yield f"{len(boards)} scenarios. The report names the winner of each."
    for table in overall_text.tables(overall_text.overall(boards), boards) if places else ():
        yield ""
        yield f"== {table.title}"
        header, _, *rows = plain_table(table.headers, table.lines[:places]).splitlines()
        yield from (header, *rows)


def _warnings(boards: Sequence[Board], said: Sequence[str]) -> list[str]:
    found = [
        f"{board.name}: {note}" if len(boards) > 1 else note
        for board in boards
        for note in board.notes
        if note.startswith("Warning: ") and note not in said
    ]
    return capped(found, _MOST_WARNINGS, "warnings")


def _failures(boards: Sequence[Board]) -> list[str]:
    found = [
        f"{board.name}: " * (len(boards) > 1) + f"{name}: {status}: {reason}"
        for board in boards
        for name, status, reason in board.unscored()
        if status in FAILURES
    ]
    return capped(found, _MOST_FAILURES, "failures")


def capped(lines: Sequence[str], most: int, what: str) -> list[str]:
    if len(lines) <= most:
        return list(lines)
    return [*lines[: most - 1], f"{len(lines) - most + 1} more {what} are in the report."]
