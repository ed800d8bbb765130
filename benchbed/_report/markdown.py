"""Leaderboards as Markdown."""

from collections.abc import Iterator, Sequence

from .._files import file_name
from .._ranking.overall import Standing
from .._runner.result import FAILURES
from . import winners, wording
from .board import Board
from .text import markdown, markdown_table

# Beyond this many scenarios, the front page links to the boards instead of holding them.
_INLINE_BOARDS = 5
_METRICS = ("skill", "mae", "crps", "coverage")


def front_page(boards: Sequence[Board], standings: Sequence[Standing]) -> str:
    parts = [
        "# Leaderboards",
        "Written by `benchbed run`. [index.html](index.html) has the charts, "
        "[leaderboard.csv](leaderboard.csv) every score and [timings.csv](timings.csv) the timings. "
        "Brackets hold 95 % intervals.",
    ]
    for family, lines in wording.overall_tables(standings, boards).items():
        parts += [f"## Overall: {markdown(family)}", markdown_table(wording.OVERALL_HEADERS, lines)]
    if standings:
        parts.append(wording.OVERALL_METHOD)
    if best := [winner for board in boards for winner in winners.winners(board)]:
        parts += ["## Who wins where", markdown_table(winners.HEADERS, best)]
    failures = [(board.name, *item) for board in boards for item in board.unscored() if item[1] in FAILURES]
    if failures:
        parts += ["## Failures", markdown_table(("scenario", "estimator", "status", "reason"), failures)]
    if len(boards) <= _INLINE_BOARDS:
        parts += [board_page(board, "##").rstrip() for board in boards]
    else:
        links = (
            f"- [{markdown(b.name)}](boards/{file_name(b.name)}.md): {markdown(b.title)}" for b in boards
        )
        parts += ["## Boards", "\n".join(links)]
    return "\n\n".join(parts) + "\n"


def board_page(board: Board, heading: str = "#") -> str:
    return "\n\n".join(_board_parts(board, heading)) + "\n"


def _board_parts(board: Board, heading: str) -> Iterator[str]:
    yield f"{heading} {markdown(board.name)}: {markdown(board.title)}"
    facts = [
        f"Scored: {wording.quantity(board)}.",
        *board.notes,
        *([f"Data: {board.credit}"] * bool(board.credit)),
    ]
    yield "\n".join(f"- {markdown(fact)}" for fact in facts)
    metrics = list(dict.fromkeys([*board.metrics[:1], *(name for name in _METRICS if name in board.metrics)]))
    for (targets, lead), table in board.tables.items():
        if not table:
            continue
        yield f"{heading}# At {wording.TARGETS.get(targets, markdown(targets))}, {wording.lead(lead)}"
        headers = [f"skill against {board.reference.get(targets)}" if m == "skill" else m for m in metrics]
        lines = (
            [
                rows[metrics[0]].rank or "",
                board.shown_name(name),
                *(wording.score(rows.get(m)) for m in metrics),
            ]
            for name, rows in table.items()
        )
        yield markdown_table(["rank", "estimator", *headers], lines)
    timed = [
        [name, *wording.timing(cell.timing), wording.diagnostics(cell.diagnostics)]
        for name, cell in board.cells.items()
        if cell.timing
    ]
    if timed:
        yield f"{heading}# Timing and diagnostics"
        yield f"On {markdown(wording.machines(board))}."
        yield markdown_table(["estimator", *wording.TIMING_HEADERS, "reported"], timed)
    if unscored := board.unscored():
        yield f"{heading}# Without a score"
        yield markdown_table(["estimator", "status", "reason"], unscored)
