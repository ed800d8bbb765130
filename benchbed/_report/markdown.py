"""Leaderboards as Markdown."""

from collections.abc import Iterator, Sequence

from .._files import file_name
from .._ranking.overall import Standing
from .._runner.result import FAILURES
from . import answer, overall_text, wording
from .board import Board
from .text import markdown, markdown_table, printable

# Beyond this many scenarios, the front page links to the boards instead of holding them.
_INLINE_BOARDS = 5
_METRICS = ("skill", "mae", "crps", "coverage")


def front_page(boards: Sequence[Board], standings: Sequence[Standing]) -> str:
    parts = [
        "# Leaderboards",
        "Written by `benchbed run`. [index.html](index.html) has the charts, "
        "[leaderboard.csv](leaderboard.csv) every score, [breakdowns.csv](breakdowns.csv) the errors by "
        "weather, hour, site and episode, and [timings.csv](timings.csv) the timings. "
        "Brackets hold 95 % intervals.",
    ]
    if len(boards) > 1 and standings:
        for table in overall_text.tables(standings, boards):
            parts += [f"## {table.title}", markdown_table(table.headers, table.lines)]
        parts.append(overall_text.METHOD)
        best = [line for board in boards for line in answer.winner_lines(board)]
        parts += ["## Who wins where", markdown_table(answer.WINNER_HEADERS, best)]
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
    for each in answer.answers(board):
        yield f"**{each.heading}: use {markdown(each.best)}.** {markdown(' '.join(each.sentences))}".rstrip()
        if each.command:
            yield f"    {printable(each.command)}"
    facts = [*wording.facts(board), *([f"Data: {board.credit}"] * bool(board.credit))]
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
