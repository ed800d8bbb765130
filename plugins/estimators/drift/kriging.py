"""Kriging of targets at one lead, with their conditioning sets and the alternative estimates that
the stack combines.
"""

from dataclasses import dataclass

import numpy as np

from .conditioning_sets import ConditioningSets, choose, target_points
from .kernels import Floats, Ints, inverse
from .process import Process
from .summaries import ALTERNATIVES, BASE, COLUMNS, VARIABILITY, fill_summaries, network_moments

# Readings for one target, and for a tile of targets.
SET_SIZE, TILE_SET_SIZE = 32, 40
BENDS = np.array([-0.7, 0.0, 0.7])
# The regression looks back this many time scales, and the model counts for as much as this many rows.
REGRESSION_WINDOW, REGRESSION_ROWS = 10, 240
PRIOR_ROWS = (30, 180)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Per issue and target: kriging's estimate and variance, alternative estimates less it,
    measures of variability.
    """

    base: Floats
    variance: Floats
    alternatives: Floats
    variability: Floats


class Kriging:
    """Groups of places (groups, targets, 2). A place that is a sensor can be `hidden` from its
    conditioning set.
    """

    def __init__(self, process: Process, lead: float, xy: Floats, hidden: Ints | None = None) -> None:
        self.process, self.lead, self.xy = process, lead, xy
        self.hidden = np.full(len(xy), -1) if hidden is None else hidden
        self.size = TILE_SET_SIZE if xy.shape[1] > 1 else SET_SIZE
        self.sets = self._solve(slice(None))

    def targets(self, groups: slice) -> Floats:
        return target_points(self.xy[groups], self.lead, -1)

    def _solve(self, groups: slice) -> ConditioningSets:
        model, network, targets = self.process.current, self.process.network, self.targets(groups)
        sites, lags = choose(model, network, targets, self.hidden[groups], self.size)
        return ConditioningSets.solve(model, network, targets, sites, lags)

    def rebuild(self, groups: slice) -> None:
        self.sets.put(groups, self._solve(groups))

    def reweigh(self, groups: slice) -> None:
        """New weights for the same readings, at a fifth of the cost of choosing them again."""
        process, sites, lags = self.process, self.sets.sites[groups], self.sets.lags[groups]
        self.sets.put(
            groups,
            ConditioningSets.solve(process.current, process.network, self.targets(groups), sites, lags),
        )

    def regress(self, groups: slice, last: int) -> None:
        """A place with no sensor has no errors of its own to learn from."""

    def _offsets(self) -> Floats | float:
        """What the targets read beyond the field."""
        return 0.0

    def _own_alternatives(self, readings: Floats, base: Floats, rows: Ints) -> Floats:
        """Neighbours' offsets may be shared, as under one inverter or one hill."""
        offsets = self.sets.weights @ self.process.sensors.offset[self.sets.sites, None]
        return np.repeat(offsets.reshape(1, -1, 1), len(rows), axis=0)

    def estimates(self, rows: Ints) -> Estimates:
        process, sets = self.process, self.sets
        both, variance = sets.read(process.field, np.concatenate([rows, rows - process.short_lag]))
        readings, earlier = (
            np.ascontiguousarray(half) for half in (both[:, : len(rows)], both[:, len(rows) :])
        )
        summary = np.empty((len(rows), *self.xy.shape[:2], COLUMNS))
        moments = network_moments(process.field[rows], self.hidden)
        fill_summaries(readings, earlier, sets.weights, moments, BENDS - process.level, summary)
        summary = summary.reshape(len(rows), -1, COLUMNS)
        base = summary[..., BASE]
        return Estimates(
            base + (process.level + self._offsets()),
            variance[:, : len(rows)].transpose(1, 0, 2).reshape(base.shape),
            np.concatenate(
                [summary[..., ALTERNATIVES], self._own_alternatives(readings, base, rows)], axis=-1
            ),
            summary[..., VARIABILITY],
        )


class SensorKriging(Kriging):
    """Sensors, each predicted with the help of its own past, its offset, and the lag relations seen."""

    def __init__(self, process: Process, lead: float, sites: Ints) -> None:
        self.sites = sites
        super().__init__(process, lead, process.record.xy[sites, None])
        self._seen = np.zeros((len(sites), self.size + 1, len(PRIOR_ROWS)))

    def targets(self, groups: slice) -> Floats:
        return target_points(self.xy[groups], self.lead, self.sites[groups, None])

    def rebuild(self, groups: slice) -> None:
        super().rebuild(groups)
        self.regress(groups, len(self.process.field) - 1)

    def regress(self, groups: slice, last: int) -> None:
        """Regress kriging's errors up to row `last` on the conditioning set, with the model as the prior."""
        if "regression" in self.process.without:
            return
        process, sets = self.process, self.sets.part(groups)
        rows, _, weights = process.sample(REGRESSION_ROWS, REGRESSION_WINDOW * process.time_scale)
        rows, weights = rows[rows <= last], weights[rows <= last]
        readings, _ = sets.read(process.field, rows - round(self.lead))
        errors = process.field[rows[:, None], self.sites[groups]].T - sets.estimate(readings)
        root = np.where(np.isnan(errors), 0.0, np.sqrt(weights))[..., None]
        design = np.empty((*errors.shape, self.size + 1))
        np.multiply(readings, root, out=design[..., :-1])
        design[..., -1:] = root
        across = design.transpose(0, 2, 1)
        prior = np.zeros((len(errors), self.size + 1, self.size + 1))
        prior[:, :-1, :-1], prior[:, -1, -1] = inverse(sets.precision), 1.0
        scatter, pull = across @ design, across @ (np.nan_to_num(errors)[..., None] * root)
        for k, strength in enumerate(PRIOR_ROWS):
            self._seen[groups, :, k] = (inverse(scatter + strength * prior) @ pull)[..., 0]

    def _offsets(self) -> Floats:
        return self.process.sensors.offset[self.sites]

    def _own_alternatives(self, readings: Floats, base: Floats, rows: Ints) -> Floats:
        field, alternatives = self.process.field, np.empty((*base.shape, 2 + len(PRIOR_ROWS)))
        now = field[rows[:, None], self.sites]
        alternatives[..., 0] = now - base
        alternatives[..., 1] = now - field[np.maximum(rows - self.process.short_lag, 0)[:, None], self.sites]
        alternatives[..., 2:] = (readings @ self._seen[:, :-1] + self._seen[:, -1:]).transpose(1, 0, 2)
        alternatives[np.isnan(alternatives)] = 0.0
        return alternatives
