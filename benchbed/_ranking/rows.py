"""One line of the leaderboard, and how ties share a rank."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

_Item = TypeVar("_Item")


class Row(NamedTuple):
    scenario: str
    estimator: str
    targets: str
    lead_s: float
    metric: str
    value: float | None = None
    low: float | None = None
    high: float | None = None
    rank: int | None = None
    status: str = "ok"
    reason: str = ""


def rounded(value: float) -> float:
    """The six digits that are published."""
    return float(f"{value:.6g}") + 0.0


def grouped(rows: Iterable[Row], *fields: str) -> dict[tuple, list[Row]]:
    positions = [Row._fields.index(field) for field in fields]
    groups: dict[tuple, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple([row[position] for position in positions]), []).append(row)
    return groups


def shared_ranks(best_first: Sequence[_Item], beats: Callable[[_Item, _Item], bool]) -> dict[_Item, int]:
    """Methods share the rank of the best in their group until it surely beats one, which starts the next."""
    ranks: dict[_Item, int] = {}
    leader = 0
    for position, item in enumerate(best_first):
        if position and beats(best_first[leader], item):
            leader = position
        ranks[item] = leader + 1
    return ranks
