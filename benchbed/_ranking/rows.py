"""One line of the leaderboard."""

from collections.abc import Iterable
from typing import NamedTuple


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
