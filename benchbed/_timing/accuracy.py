"""The scores that belong to a timed job: from a leaderboard where it has them, and otherwise computed."""

import dataclasses
from collections.abc import Collection, Sequence
from pathlib import Path

from .._benchmark import Benchmark, Settings
from .._files import cache_folder
from .._plugins.registry import Registry
from .._protocol.catalogue import bundled, find_scenarios
from .._ranking.rows import Row
from .._report.board import Board
from .._report.folder import read_boards
from .._runner.keys import Keys
from .._runner.plan import Plan


def published_scores(
    plan: Plan, titles: Collection[str], folders: Sequence[Path]
) -> tuple[list[Row], Path] | None:
    """RMSE rows from the first folder whose board is of this very job, and has every one of the titles."""
    for folder in folders:
        board = read_boards(folder).get(plan.scenario.name)
        if board and all(_is_current(board, plan, title) for title in titles):
            return [row for row in board.rows if row.metric == "rmse"], folder
    return None


def computed_scores(plan: Plan, titles: Collection[str], registry: Registry, settings: Settings) -> list[Row]:
    """Stored cells are reused, so asking about another deadline does not score again."""
    contenders = tuple(plan.cells[title].contender for title in titles)
    scenario = dataclasses.replace(plan.scenario, metrics=("rmse",), contenders=contenders, exclude={})
    benchmark = Benchmark(registry, [scenario], (), settings)
    benchmark.compute(cache_folder() / "store")
    benchmark.raise_refusals()
    return benchmark.boards[0].rows


def _is_current(board: Board, plan: Plan, title: str) -> bool:
    """Keys differ between machines, so for a built-in on a built-in scenario the name has to do."""
    scenario, cell = plan.scenario, plan.cells[title]
    assert plan.info is not None
    if not any(row.estimator == title and row.metric == "rmse" and row.status == "ok" for row in board.rows):
        return False
    name = scenario.series or scenario.name
    if (
        cell.entry.provider == "package benchbed"
        and name in bundled("scenario")
        and scenario in find_scenarios(name)
    ):
        return board.title == scenario.title and board.notes[:1] == plan.info.notes[:1]
    return board.cells[title].key == Keys().cell(
        scenario, plan.info.digest, cell.contender, cell.entry, plan.metrics
    )
