"""Chooses how a scenario's scores are resampled."""

import numpy as np

from .._model.arrays import Array
from .._protocol.task_info import TaskInfo
from .._runner.merge import Units
from .bootstrap import bootstrap_for
from .jackknife import jackknife_for

_RUNS_OF_ISSUE_TIMES = 8


class Resampling:
    """Ranks always come from the jackknife. A single episode's intervals come from a block bootstrap."""

    def __init__(self, info: TaskInfo, targets: str) -> None:
        self.units = units = Units(info)
        count = len(units.blocks)
        self._bootstrap = bootstrap_for(count) if info.serial else None
        runs = min(_RUNS_OF_ISSUE_TIMES, count)
        self._blocks = tuple(at * runs // count for at in range(count)) if info.serial else units.blocks
        self._groups = units.groups if targets == "held-out" and not info.serial else ()
        self.jackknife = jackknife_for(self._blocks, self._groups)

    def first_alike(self) -> Array:
        """For each unit, the first of those that the jackknife always keeps together with it."""
        first: dict[object, int] = {}
        labels = zip(self._blocks, self._groups or self._blocks, strict=True)
        return np.array([first.setdefault(label, at) for at, label in enumerate(labels)])

    def totals(self, per_unit: Array) -> Array:
        """The draws that `interval` takes."""
        return (self._bootstrap or self.jackknife).totals(per_unit)

    def interval(self, draws: Array, freedom: Array, *, positive: bool) -> tuple[Array, Array]:
        if self._bootstrap:
            return self._bootstrap.ratio_interval(draws) if positive else self._bootstrap.interval(draws)
        return (self.jackknife.ratio_interval if positive else self.jackknife.interval)(draws, freedom)
