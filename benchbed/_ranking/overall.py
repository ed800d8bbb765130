"""Standings across scenarios, built only from meetings on the same board."""

import collections
import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .bootstrap import student_t
from .rows import Row, grouped, rounded, shared_ranks


class Standing(NamedTuple):
    family: str
    estimator: str
    rank: int
    win_share: float
    low: float | None
    high: float | None
    scenarios: int
    boards: int
    first: int


def standings(rows: Iterable[Row], families: Mapping[str, str]) -> list[Standing]:
    """One table per family of scenarios, from RMSE."""
    scored = [row for row in rows if row.metric == "rmse" and row.status == "ok" and row.scenario in families]
    return [
        standing
        for family in sorted({families[row.scenario] for row in scored})
        for standing in _Meetings([row for row in scored if families[row.scenario] == family]).table(family)
    ]


class _Meetings:
    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._boards = {
            key: {row.estimator: row for row in board}
            for key, board in grouped(rows, "scenario", "targets", "lead_s").items()
        }

    def table(self, family: str) -> list[Standing]:
        own = {name: rows for (name,), rows in grouped(self._rows, "estimator").items()}
        # A setting such as "shepard(radius=5)" that ran on fewer boards than its method is a side study.
        own = {n: rows for n, rows in own.items() if len(rows) >= len(own.get(n.partition("(")[0], rows))}
        shares = {name: self._shares(name) for name in sorted(own)}
        summaries = {name: _mean_interval(found or [0.5]) for name, found in shares.items()}
        # Win shares from different scenarios are not comparable, so they only break ties.
        duels = self._duels(list(summaries))
        order = sorted(summaries, key=lambda name: (-duels[name], -rounded(summaries[name][0])))
        return [
            Standing(
                family,
                name,
                rank,
                *_published(summaries[name]),
                scenarios=len({row.scenario for row in own[name]}),
                boards=len(own[name]),
                first=sum(row.rank == 1 for row in own[name]),
            )
            for name, rank in shared_ranks(order, self._beats).items()
        ]

    def _duels(self, names: Sequence[str]) -> dict[str, int]:
        """The rivals that each one leads on the boards that both ran, less those that it trails."""
        sizes = collections.Counter(scenario for scenario, _, _ in self._boards)
        margins = np.zeros((len(names), len(names)))
        for (scenario, _, _), board in self._boards.items():
            ranks = np.array([board[name].rank if name in board else None for name in names], dtype=float)
            margins += np.nan_to_num(np.sign(ranks - ranks[:, None])) / sizes[scenario]
        return dict(zip(names, np.sign(margins.round(9)).sum(axis=1).astype(int).tolist(), strict=True))

    def _shares(self, name: str) -> list[float]:
        """Per scenario, the share of rivals on its boards that it outranks; a shared rank counts half."""
        by_scenario = collections.defaultdict(list)
        for (scenario, _, _), board in self._boards.items():
            if name in board and len(board) > 1:
                mine = board[name].rank or 0
                points = sum(_points(mine, row.rank or 0) for row in board.values()) - 0.5
                by_scenario[scenario].append(points / (len(board) - 1))
        return [statistics.fmean(shares) for shares in by_scenario.values()]

    def _beats(self, one: str, other: str) -> bool:
        """Whether its RMSE is surely lower on the scenarios that both ran."""
        shared = collections.defaultdict(list)
        for (scenario, _, _), board in self._boards.items():
            if one in board and other in board:
                shared[scenario].append((board[one], board[other]))
        pairs = [pair for found in shared.values() for pair in found]
        points = [_points(mine.rank or 0, theirs.rank or 0) for mine, theirs in pairs]
        if len(shared) <= 2:
            # Too few scenarios to vary over: it must win most boards and lose none.
            return bool(points) and min(points) > 0 and statistics.fmean(points) > 0.75
        gaps = [statistics.fmean(_gap(*pair) for pair in found) for found in shared.values()]
        return max(points) == 1 and _mean_interval(gaps)[1] > 0


def _points(mine: int, theirs: int) -> float:
    return 0.5 if mine == theirs else float(mine < theirs)


def _gap(mine: Row, theirs: Row) -> float:
    assert mine.value is not None and theirs.value is not None
    return (theirs.value - mine.value) / (theirs.value + mine.value or 1)


def _mean_interval(values: Sequence[float]) -> tuple[float, float, float]:
    mean, count = statistics.fmean(values), len(values)
    if count < 2:
        return mean, math.nan, math.nan
    half = student_t(count - 1) * math.sqrt(
        sum((value - mean) ** 2 for value in values) / (count - 1) / count
    )
    return mean, mean - half, mean + half


def _published(summary: tuple[float, float, float]) -> tuple[float, float | None, float | None]:
    mean, low, high = summary
    if math.isnan(low):
        return rounded(mean), None, None
    return rounded(mean), rounded(max(low, 0)), rounded(min(high, 1))
