"""Chooses how a scenario's scores are resampled."""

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
        if info.serial:
            runs = min(_RUNS_OF_ISSUE_TIMES, count)
            self.jackknife = jackknife_for(tuple(at * runs // count for at in range(count)))
        else:
            self.jackknife = jackknife_for(units.blocks, units.groups if targets == "held-out" else ())

    def totals(self, per_unit: Array) -> Array:
        """The draws that `interval` takes."""
        return (self._bootstrap or self.jackknife).totals(per_unit)

    def interval(self, draws: Array, freedom: Array, *, positive: bool) -> tuple[Array, Array]:
        if self._bootstrap:
            return self._bootstrap.ratio_interval(draws) if positive else self._bootstrap.interval(draws)
        return (self.jackknife.ratio_interval if positive else self.jackknife.interval)(draws, freedom)
