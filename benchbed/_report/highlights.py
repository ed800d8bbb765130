"""The part of a board's breakdowns that the report shows: who wins in each group."""

from collections.abc import Sequence
from typing import Any

from .._ranking.breakdowns import Breakdown
from .._ranking.verdicts import Verdict

_FOLLOWED = 3


def highlights(rows: Sequence[Breakdown], verdicts: Sequence[Verdict]) -> list[dict[str, Any]]:
    """Per purpose and way of breaking down, lines of: group, best, its RMSE, and the leaders' skills."""
    found: dict[tuple[str, str], dict[str, dict[str, Breakdown]]] = {}
    for row in rows:
        found.setdefault((row.purpose, row.by), {}).setdefault(row.group, {})[row.estimator] = row
    leaders = {each.purpose: [entrant.name for entrant in each.entrants[:_FOLLOWED]] for each in verdicts}
    return [
        {
            "purpose": purpose,
            "by": by,
            "followed": leaders[purpose],
            "lines": [_line(group, own, leaders[purpose]) for group, own in groups.items()],
        }
        for (purpose, by), groups in found.items()
        if purpose in leaders
    ]


def _line(group: str, own: dict[str, Breakdown], followed: Sequence[str]) -> list[Any]:
    best = min(own.values(), key=lambda row: row.rmse)
    skills = [own[name].skill if name in own else None for name in followed]
    return [group, best.points, best.estimator, best.rmse, *skills]
