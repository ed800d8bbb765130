"""The work that every estimator on a scenario is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array, Observations, Query
from .views import cut, query_at


@dataclass(frozen=True)
class Targets:
    xy: Array
    nearest_site: Array
    truth: Array  # (issues, leads, targets); NaN where not scored
    start: Array  # (issues, targets); the truth at the issue time
    # Like `truth`: what predictions are multiplied by, to be scored in the user's units.
    scale: Array | None = None
    # (targets,), for a single map. Its scores have a row for each region, in place of each issue time.
    regions: Array | None = None


@dataclass(frozen=True)
class Fold:
    """One choice of observed sites. Each fold gets a fresh estimator."""

    observed: Array
    targets: Mapping[str, Targets]
    # Steps (sorted) and columns of `observed` that were known to be stuck at the time.
    stuck: tuple[Array, Array]


@dataclass(frozen=True)
class Task:
    record: Observations
    training: slice
    issues: Array
    leads: Array
    window_steps: int
    folds: Sequence[Fold]
    level: float
    spread: float
    shareable: bool

    def history(self, fold: Fold) -> Observations:
        return self._without_stuck(fold, self.training, with_training_field=True)

    def recent(self, fold: Fold, issue: int) -> Observations:
        return self._without_stuck(fold, slice(max(issue + 1 - self.window_steps, 0), issue + 1))

    def stream(self, fold: Fold) -> Observations:
        """All that an estimator is shown in this fold, from the first step to the last issue time."""
        return self._without_stuck(fold, slice(0, max(int(self.issues[-1]) + 1, self.training.stop)))

    def query(self, targets: Sequence[Targets], issue: int) -> Query:
        xy = np.concatenate([part.xy for part in targets])
        return query_at(self.record, issue, self.leads, xy, np.concatenate([t.nearest_site for t in targets]))

    def _without_stuck(self, fold: Fold, steps: slice, *, with_training_field: bool = False) -> Observations:
        view = cut(self.record, steps, fold.observed, with_training_field=with_training_field)
        rows, columns = fold.stuck
        inside = slice(*np.searchsorted(rows, [steps.start, steps.stop]))
        view.values[rows[inside] - steps.start, columns[inside]] = np.nan
        return view
