"""`benchbed run --check`: sets recomputed boards against those in a folder."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from .._benchmark import Benchmark
from .._entering.published import totals_differences
from .._ranking.differences import TOLERANCE, differences
from .._ranking.rows import Row, grouped
from .._report.board import Board
from .._report.score_files import read_leaderboard
from .._report.text import printable
from .._runner.plan import Plan


def check_boards(benchmark: Benchmark, out: Path, *, whole: bool) -> bool:
    """Print what differs, and return whether anything does. `whole` says that all estimators were run."""
    published = grouped(read_leaderboard(out / "leaderboard.csv"), "scenario")
    plans, boards = {plan.scenario.name: plan for plan in benchmark.plans}, benchmark.scored_boards()
    lines = [
        f"{board.name}: {line}"
        for board in boards
        for line in _differences(plans[board.name], board, published.get((board.name,), []), out, whole)
    ]
    for line in lines:
        click.echo(printable(line))
    for board in boards:
        for name in _uninstalled(plans[board.name]):
            click.echo(printable(f"{board.name}: {name} was not checked, as it {board.cells[name].reason}"))
    if lines:
        click.echo(f"Scores differ from {out} by more than {TOLERANCE}. To accept them, run without --check.")
    elif boards:
        click.echo(f"{len(boards)} scenario(s) match {out}, within {TOLERANCE}. {benchmark.summary}")
    return bool(lines)


def _differences(plan: Plan, board: Board, published: Sequence[Row], out: Path, whole: bool) -> Iterator[str]:
    if not published:
        yield "missing from the board"
        return
    peers = [name for name, cell in board.cells.items() if "peer" in cell.label.split(", ")]
    # A folder of format 1 has no totals, and its ranks follow an earlier rule.
    has_totals, absent = (out / "totals").is_dir(), _uninstalled(plan)
    old, new = ([row for row in rows if row.estimator not in absent] for rows in (published, board.rows))
    found = list(differences(old, new, whole=whole, peers=peers, ranks=has_totals and not absent))
    yield from found
    if has_totals and whole and plan.info and not found:
        yield from totals_differences(plan, out / "totals", list(published))


def _uninstalled(plan: Plan) -> list[str]:
    """Estimators that run only on request, and whose large extra is absent here."""
    results = {name: cell.result for name, cell in plan.cells.items() if cell.result and cell.listed}
    return [name for name, result in results.items() if result.on_request and result.missing_module]
