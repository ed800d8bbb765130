"""The short answer for each scenario: who wins, by how much, how surely, and at what cost."""

import collections
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from . import wording
from .board import Board


class Winner(NamedTuple):
    scenario: str
    where: str
    best: str
    margin: str
    certainty: str
    cost: str


HEADERS = ("scenario", "scored at", "best", "by how much", "how surely", "time per prediction")


def winners(board: Board) -> Iterator[Winner]:
    """Per target set, the estimator with the best average place over the leads."""
    for targets in dict.fromkeys(key[0] for key in board.tables):
        tables = [table for key, table in board.tables.items() if key[0] == targets and table]
        if not tables:
            continue
        metric = board.metrics[0]
        places = collections.defaultdict(list)
        for table in tables:
            for place, name in enumerate(table):
                places[name].append(place)
        best, *others = sorted(places, key=lambda name: statistics.fmean(places[name]))
        own = [table for table in tables if best in table]
        margins = []
        skills = [table[best]["skill"].value or 0.0 for table in own if "skill" in table[best]]
        if skills and best != board.reference.get(targets):
            margins.append(_against(statistics.fmean(skills), board.reference.get(targets, "the reference")))
        if others and metric == "rmse" and others[0] != board.reference.get(targets):
            pairs = [(t[best][metric].value, t[others[0]][metric].value) for t in own if others[0] in t]
            if gains := [1 - (mine or 0.0) / theirs for mine, theirs in pairs if theirs]:
                margins.append(_against(statistics.fmean(gains), others[0]))
        firsts = [[name for name, rows in table.items() if rows[metric].rank == 1] for table in own]
        cell = board.cells.get(best)
        yield Winner(
            board.name,
            wording.TARGETS.get(targets, targets),
            board.shown_name(best),
            "RMSE " + ", ".join(margins) if margins else "",
            _certainty(best, firsts) if others else "no rival ran",
            wording.duration(cell.timing.get("predict_median_s")) if cell else "",
        )


def _against(gain: float, rival: str) -> str:
    if abs(gain) < 0.005:
        return f"level with {rival}"
    return f"{100 * abs(gain):.0f} % {'below' if gain >= 0 else 'above'} {rival}"


def _certainty(best: str, firsts: list[list[str]]) -> str:
    alone = firsts.count([best])
    tied = sum(best in names for names in firsts) - alone
    if len(firsts) == 1:
        return "clear lead" if alone else f"tied with {len(firsts[0]) - 1} more"
    counts = [("clear lead", alone), ("tied", tied), ("behind", len(firsts) - alone - tied)]
    return ", ".join(f"{word} at {count}" for word, count in counts if count) + f" of {len(firsts)} leads"
