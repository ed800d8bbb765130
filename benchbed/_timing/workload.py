"""The inputs that an estimator is timed on: a scenario's own task, or a made-up network of any size."""

from dataclasses import dataclass, replace

import numpy as np

from .._authoring import cases as simulated
from .._model.arrays import Array, Observations, Query
from .._protocol.task import Fold, Targets, Task
from .._protocol.views import nearest_sites

_SIMULATED_ISSUES = 12


@dataclass(frozen=True)
class Workload:
    """The first fold of a task, which can be moved to make a geometry that no cache has seen."""

    task: Task
    observed_only: bool = False

    def history(self, geometry: int) -> Observations:
        history = self.task.history(self.task.folds[0])
        return replace(history, xy=self._moved(history.xy, geometry))

    def call(self, geometry: int, position: int) -> tuple[Observations, Query]:
        """The arguments of `predict` at one of the issue times."""
        issue = self.task.issues[position]
        recent, query = self.task.recent(self.task.folds[0], issue), self.task.query(self.targets(), issue)
        return (
            replace(recent, xy=self._moved(recent.xy, geometry)),
            replace(query, xy=self._moved(query.xy, geometry)),
        )

    def targets(self) -> list[Targets]:
        parts = self.task.folds[0].targets
        return [part for name, part in parts.items() if name == "observed" or not self.observed_only]

    def sizes(self) -> dict[str, int]:
        return {
            "sensors": len(self.task.folds[0].observed),
            "targets": sum(len(part.xy) for part in self.targets()),
            "leads": len(self.task.leads),
            "steps": int(self.task.training.stop - self.task.training.start),
        }

    def _moved(self, xy: Array, geometry: int) -> Array:
        """Every position and distance changes, while lattices and ties, and so the work, stay the same."""
        extent = max(np.ptp(self.task.record.xy, axis=0).max(), 1.0)
        return xy * (1 + 1e-5 * geometry) + 1e-3 * extent * geometry


def simulated_task(sensors: int, targets: int, steps: int, *, at_sensors: bool = False) -> Task:
    """A drifting pattern over scattered sensors. There is no truth in it, as nothing is scored."""
    setting = simulated.Setting(sites=sensors, history_steps=steps)
    record = simulated.case(setting).record
    xy = np.random.default_rng(0).uniform(record.xy.min(axis=0), record.xy.max(axis=0), (targets, 2))
    xy = record.xy if at_sensors else xy
    nothing = np.empty(0, int)
    parts = {
        "observed" if at_sensors else "grid": Targets(xy, nearest_sites(record.xy, xy), nothing, nothing)
    }
    return Task(
        record=record,
        training=slice(0, steps),
        issues=steps + np.arange(_SIMULATED_ISSUES),
        leads=np.array([0.0, simulated.STEP]),
        window_steps=600,
        folds=[Fold(np.arange(sensors), parts, (nothing, nothing))],
        level=simulated.LEVEL,
        spread=simulated.SPREAD,
        shareable=True,
    )
