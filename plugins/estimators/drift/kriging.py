"""Kriging of targets at one lead, and the other estimates that the stack weighs against it."""

from itertools import pairwise

import numpy as np

from .conditioning_sets import Anomalies, ConditioningSets, choose, target_points
from .field import Frames
from .interpolation import Interpolation
from .kernels import Floats, Ints, inverse
from .process import Process
from .stack import Estimates
from .summaries import BASE, COLUMNS, CORRECTIONS, NETWORK_MEAN, NETWORK_VARIANCE, VARIABILITY, fill_summaries
from .work import LARGEST_PIECE, Work, pieces

# Readings for one target, and for a tile of targets.
SET_SIZE, TILE_SET_SIZE = 32, 40
BENDS = np.array([-0.7, 0.0, 0.7])
# One regression looks back this many time scales, and the other as far as it can.
REGRESSION_WINDOW = 10
# In each, the covariance counts for as much as this many rows.
PRIOR_ROWS = (30, 180)
REGRESSION_READINGS, FEWEST_REGRESSION_ROWS = 100_000, 200
CHOOSING_COST, SOLVING_COST = 70.0, 15.0
ALL = slice(None)
# Rows are grouped where their fading passes these values.
FADING_STEPS = (0.1, 0.5)


class Kriging:
    """Groups of places (groups, targets, 2), which are the sensors `sites` or else -1.

    A place that is a sensor can be `hidden` from its conditioning set.
    """

    def __init__(self, process: Process, lead: float, xy: Floats, sites: Ints, hidden: Ints) -> None:
        self.process, self.lead, self.xy, self.hidden = process, lead, xy, hidden
        self.targets = target_points(xy, lead, sites[:, None])
        self.size = TILE_SET_SIZE if xy.shape[1] > 1 else SET_SIZE
        self.sets = ConditioningSets.empty(len(xy), xy.shape[1], self.size)
        for groups in pieces(len(xy), CHOOSING_COST, LARGEST_PIECE):
            self._solve(groups, anew=True)

    def _solve(self, groups: slice, anew: bool) -> None:
        model, network, targets = self.process.current, self.process.field.network, self.targets[groups]
        sites, lags = self.sets.sites[groups], self.sets.lags[groups]
        if anew:
            sites, lags = choose(model, network, targets, self.hidden[groups], self.size)
        self.sets.put(groups, ConditioningSets.solve(model, network, targets, sites, lags))

    def _pieces(self, cost: float) -> list[slice]:
        return list(pieces(len(self.xy), cost, min(self.process.piece, LARGEST_PIECE)))

    def rebuild(self) -> Work[None]:
        cost = (CHOOSING_COST + SOLVING_COST) * self.size / SET_SIZE + 2 * self.xy.shape[1]
        for groups in self._pieces(cost):
            self._solve(groups, anew=True)
            yield 100 + cost * len(self.xy[groups])

    def reweigh(self) -> Work[None]:
        """New weights for the same readings, at a fifth of the cost of choosing them again."""
        cost = SOLVING_COST * (self.size / SET_SIZE) ** 2 + 0.3 * self.xy.shape[1]
        for groups in self._pieces(cost):
            self._solve(groups, anew=False)
            yield cost * len(self.xy[groups])

    def _summary(self, frames: Frames, groups: slice) -> tuple[Floats, Floats, Floats]:
        """Readings (groups, rows, size), variances (rows, targets) and summaries (rows, targets, :)."""
        rows, sets = frames.rows, self.sets if groups == ALL else self.sets.part(groups)
        both, variance = sets.read(frames.anomalies, np.concatenate([rows, rows - frames.field.short_lag]))
        summary = np.empty((len(rows), *sets.variance.shape, COLUMNS))
        fill_summaries(both, np.ascontiguousarray(sets.weights), BENDS, summary)
        mean, spread = frames.moments(self.hidden[groups])
        summary[..., NETWORK_MEAN] = mean[..., None] - summary[..., BASE]
        summary[..., NETWORK_VARIANCE] = spread[..., None]
        variance = variance[:, : len(rows)].transpose(1, 0, 2).reshape(len(rows), -1)
        return both[:, : len(rows)], variance, summary.reshape(len(rows), -1, COLUMNS)

    def estimates(self, frames: Frames, groups: slice = ALL) -> Estimates:
        raise NotImplementedError

    def regress(self, groups: slice, until: int, anomalies: Anomalies) -> None:
        """A place with no sensor has no errors of its own to learn from."""


class MapKriging(Kriging):
    """Places with no sensor, or sensors treated as such. Their level and gain are interpolated."""

    def __init__(self, process: Process, lead: float, places: Interpolation, hidden: Ints | None) -> None:
        self.places, nowhere = places, np.full(len(places.xy), -1)
        super().__init__(process, lead, places.xy, nowhere, nowhere if hidden is None else hidden)

    def estimates(self, frames: Frames, groups: slice = ALL) -> Estimates:
        _, variance, summary = self._summary(frames, ALL)
        places, anomalies, anomaly = self.places, frames.anomalies, frames.centre + summary[..., BASE]
        level, gain = places.level, places.gain
        base = level[0] + gain[0] * anomaly
        members = np.empty((*base.shape, 5))
        members[..., 0] = level[1] + gain[1] * anomaly
        members[..., 1] = level[2] + gain[2] * anomaly
        members[..., 2] = level[2] + gain[2] * (anomaly + summary[..., NETWORK_MEAN])
        members[..., 3], members[..., 4] = places(
            anomalies.shift + anomalies.gain * frames.autoregressed(self.lead)
        )
        members -= base[..., None]
        members[np.isnan(members)] = 0.0
        deviation = np.sqrt(gain[0] ** 2 * variance + places.variance)
        corrections = gain[0][:, None] * summary[..., CORRECTIONS]
        return Estimates(base, deviation, members, corrections, summary[..., VARIABILITY])


class SensorKriging(Kriging):
    """Sensors, each predicted with the help of its own past, level and gain, and the lag relations seen."""

    def __init__(self, process: Process, lead: float, sites: Ints) -> None:
        self.sites, field = sites, process.field
        super().__init__(process, lead, field.record.xy[sites, None], sites, np.full(len(sites), -1))
        self._terms = field.cycles.harmonics(np.zeros(1)).shape[1]
        self._seen = np.zeros((len(sites), self.size + self._terms, len(PRIOR_ROWS)))
        self._rows = int(np.clip(REGRESSION_READINGS / len(field.record.xy), FEWEST_REGRESSION_ROWS, 4000))
        # The regressions learn only from steps on which they have already been tested.
        self.tested = field.record.now

    @property
    def _regression_cost(self) -> float:
        return 20 + 0.12 * min(self._rows, len(self.process.field.filled))

    def rebuild(self) -> Work[None]:
        for groups in self._pieces(CHOOSING_COST + SOLVING_COST + self._regression_cost):
            self._solve(groups, anew=True)
            self._seen[groups] = 0.0
            self.regress(groups, self.tested, self.process.field.anomalies)
            yield 300 + (CHOOSING_COST + SOLVING_COST + self._regression_cost) * len(self.xy[groups])

    def relearn(self) -> Work[None]:
        for groups in self._pieces(self._regression_cost):
            self.regress(groups, self.tested, self.process.field.anomalies)
            yield 100 + self._regression_cost * len(self.xy[groups])

    def regress(self, groups: slice, until: int, anomalies: Anomalies) -> None:
        """Regress kriging's errors up to step `until` on the readings, with the covariance as the prior."""
        field = self.process.field
        if "regression" in field.without:
            return
        rows, ages, weights = field.sample(self._rows, 2 * field.memory)
        last = until - field.record.first_step
        if not (known := rows <= last).any():
            return
        rows, ages, weights = rows[known], ages[known] - ages[known][-1], weights[known]
        sets, size = self.sets.part(groups), self.size
        table = np.empty((len(sets.sites), len(rows), size + self._terms + 1))
        sets.read(anomalies, rows - round(self.lead), table)
        table[..., size:-1] = field.cycles.harmonics(field.record.times(rows))
        errors = anomalies.at(rows, self.sites[groups]).T - sets.estimate(table[..., :size])
        missing = np.isnan(errors)
        errors[missing] = 0.0
        table[..., -1], weights = errors, ~missing * weights
        table *= np.sqrt(weights)[..., None]
        # Rows of about the same age fade alike, so that both regressions can share their products.
        fading = (1 + ages / (2 * REGRESSION_WINDOW * field.time_scale)) ** -2.0
        edges = [0, *np.searchsorted(fading, FADING_STEPS), len(rows)]
        products = np.zeros((2, len(table), table.shape[2], table.shape[2]))
        products[1, :, :size, :size] = inverse(sets.precision)
        products[1, :, size:, size:] = np.eye(self._terms + 1)
        products[0] = PRIOR_ROWS[0] * products[1]
        products[1] *= PRIOR_ROWS[1]
        for start, stop in pairwise(edges):
            if stop > start:
                block = table[:, start:stop].transpose(0, 2, 1) @ table[:, start:stop]
                products[1] += block
                block *= fading[start:stop].mean()
                products[0] += block
        slopes = np.linalg.solve(products[..., :-1, :-1], products[..., :-1, -1:])
        self._seen[groups] = slopes[..., 0].transpose(1, 2, 0)

    def estimates(self, frames: Frames, groups: slice = ALL) -> Estimates:
        readings, variance, summary = self._summary(frames, groups)
        field, sites, seen, anomaly = frames.field, self.sites[groups], self._seen[groups], summary[..., BASE]
        harmonics = field.cycles.harmonics(field.record.times(frames.rows + self.lead))
        others = np.empty((*anomaly.shape, 5 + CORRECTIONS.stop - CORRECTIONS.start))
        others[..., :2] = (readings @ seen[:, : self.size] + harmonics @ seen[:, self.size :]).transpose(
            1, 0, 2
        )
        others[..., 2] = frames.now[:, sites] - anomaly
        others[..., 3] = frames.autoregressed(self.lead)[:, sites] - anomaly
        others[..., 4], others[..., 5:] = frames.change[:, sites], summary[..., CORRECTIONS]
        others[np.isnan(others)] = 0.0
        gain = frames.anomalies.gain[sites]
        others *= gain[:, None]
        base, deviation = frames.anomalies.shift[sites] + gain * anomaly, gain * np.sqrt(variance)
        return Estimates(base, deviation, others[..., :4], others[..., 4:], summary[..., VARIABILITY])
