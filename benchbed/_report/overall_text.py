"""The overall tables in words."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from .._ranking.overall import Evidence, Standing, standings
from .._ranking.purposes import PURPOSES
from . import wording
from .answer import listed
from .board import Board

METHOD = (
    "Skill is one minus the geometric mean of a method's RMSE as a share of the reference's: idw for maps "
    "and persistence for forecasts, unless a scenario names another. Each source counts once, and the 95 % "
    "interval is over sources. The order follows the skill. Skills from fewer sources are marked, and are "
    "not comparable with the rest. A method that its authors shaped on some sources also shows its skill on "
    "the others."
)


class Table(NamedTuple):
    title: str
    headers: list[str]
    lines: list[list[str]]
    # The best of those that ran on the most sources, and a sentence about it.
    leader: str
    detail: str


def overall(boards: Sequence[Board]) -> list[Standing]:
    return standings(
        Evidence(
            board.source or board.name,
            board.simulated,
            verdict,
            [name for name, cell in board.cells.items() if cell.shaped_here],
        )
        for board in boards
        for verdict in board.verdicts
    )


def tables(found: Sequence[Standing], boards: Sequence[Board]) -> Iterator[Table]:
    labels = {name: cell.label for board in boards for name, cell in board.cells.items() if cell.label}
    for (data, purpose), group in itertools.groupby(found, lambda each: (each.data, each.purpose)):
        own = list(group)
        columns = {
            "place": [str(each.place) for each in own],
            "estimator": [wording.labelled(each.estimator, labels.get(each.estimator, "")) for each in own],
            "skill [95 %]": [wording.with_interval(each.skill, each.low, each.high) for each in own],
            "may be best": [{True: "yes", False: "no", None: ""}[each.may_be_best] for each in own],
            "ran on": list(map(ran_on, own)),
            "shaped by": list(map(_shaped_by, own)),
        }
        shown = {header: column for header, column in columns.items() if any(column)}
        lines = [list(line) for line in zip(*shown.values(), strict=True)]
        yield Table(f"{PURPOSES[purpose]}, {data} data", list(shown), lines, *_headline(own, labels))


def ran_on(each: Standing) -> str:
    if each.sources < each.all_sources:
        return f"only {each.sources} of {each.all_sources} sources"
    if each.scenarios < each.all_scenarios:
        return f"only {each.scenarios} of {each.all_scenarios} scenarios"
    return wording.counted(each.sources, "source")


def _shaped_by(each: Standing) -> str:
    if not each.shaped_sources:
        return ""
    others = "" if each.unseen_skill is None else f"; {wording.number(each.unseen_skill)} on the others"
    return wording.counted(each.shaped_sources, "source") + others


def _headline(own: Sequence[Standing], labels: Mapping[str, str]) -> tuple[str, str]:
    best = max(own, key=lambda each: each.sources)
    detail = f"Skill {wording.with_interval(best.skill, best.low, best.high)} on {ran_on(best)}."
    if best.shaped_sources:
        detail += f" It was shaped by {_shaped_by(best)}."
    if tied := [each.estimator for each in own if each.may_be_best and each is not best]:
        detail += f" Not ruled out as the best: {listed(tied)}."
    return wording.labelled(best.estimator, labels.get(best.estimator, "")), detail
