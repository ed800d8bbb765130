"""Errors by variability, time of day, month, episode and site."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .._model.arrays import Array
from .._protocol.task_info import TaskInfo
from .._runner.merge import Units
from .._runner.plan import Plan
from .purposes import purposes_of

_CALM_TO_VARIABLE = ("clear", "overcast", "broken", "steady", "moderate", "variable")


class Breakdown(NamedTuple):
    scenario: str
    estimator: str
    purpose: str
    by: str
    group: str
    points: int
    rmse: float
    mae: float
    skill: float | None


def breakdowns(plan: Plan) -> Iterator[Breakdown]:
    """A purpose's leads are pooled."""
    if plan.info is None:
        return
    protocol, classes = plan.scenario.protocol, _classes(plan.info)
    places = [
        (targets, lead) for targets in protocol.target_sets() for lead in protocol.scored_leads(targets)
    ]
    for purpose, (targets, leads) in purposes_of(places).items():
        columns, reference = np.isin(protocol.leads, leads), plan.scenario.reference[targets]
        for by, labels in classes.items():
            array = f"{'sites' if by == 'site' else 'errors'}/{targets}"
            groups, position = (labels, np.arange(len(labels))) if by == "site" else _sorted(labels)
            members = np.arange(len(groups))[:, None] == position
            totals = {
                name: members @ cell.result.arrays[array][:, columns].sum(axis=1)
                for name, cell in sorted(plan.cells.items())
                if cell.result and array in cell.result.arrays
            }
            for name, own in totals.items():
                if plan.cells[name].listed:
                    for scores in _scores(groups, own, totals.get(reference)):
                        yield Breakdown(plan.scenario.name, name, purpose, by, *scores)


def _classes(info: TaskInfo) -> Mapping[str, list[str]]:
    """The class of each row of a cell's errors, and the name of each site."""
    episodes = [info.episodes[at] for at, _ in Units(info).splits]
    classes = {by: [label for each in episodes for label in each.classes[by]] for by in episodes[0].classes}
    if len({each.name for each in episodes}) > 1:
        classes["episode"] = [each.name for each in episodes for _ in each.blocks[0]]
    return classes | ({"site": info.sites} if len(info.sites) > 1 else {})


def _sorted(labels: list[str]) -> tuple[list[str], Array]:
    groups = sorted(set(labels), key=_natural_order)
    number = {group: at for at, group in enumerate(groups)}
    return groups, np.array([number[label] for label in labels])


def _natural_order(label: str) -> tuple[int, str]:
    if label in _CALM_TO_VARIABLE:
        return _CALM_TO_VARIABLE.index(label), label
    return len(label) * label[0].isdigit(), label


def _scores(
    groups: list[str], totals: Array, reference: Array | None
) -> Iterator[tuple[str, int, float, float, float | None]]:
    theirs = [0.0] * len(groups) if reference is None else reference[:, 1].tolist()
    for group, (points, squared, absolute), other in zip(groups, totals.tolist(), theirs, strict=True):
        if points:
            skill = round(1 - math.sqrt(squared / other), 3) + 0.0 if other else None
            rmse, mae = (float(f"{x:.4g}") for x in (math.sqrt(squared / points), absolute / points))
            yield group, int(points), rmse, mae, skill
