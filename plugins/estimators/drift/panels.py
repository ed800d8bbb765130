"""Panels: targets at one lead, with their stencils and the rival estimates that the stack combines."""

from dataclasses import dataclass

import numpy as np

from .kernels import Floats, Ints, inverse
from .sky import Sky
from .stencils import Stencils, choose, target_points
from .summaries import BASE, COLUMNS, RIVALS, UNREST, fill_summaries, network_moments

# Readings for one target, and for a tile of targets.
STENCIL, TILE_STENCIL = 32, 40
BENDS = np.array([-0.7, 0.0, 0.7])
# The regression looks back this many tempos, and the model counts for as much as this many rows.
REGRESSION_WINDOW, REGRESSION_ROWS = 10, 240
PRIOR_ROWS = (30, 180)


@dataclass(frozen=True, eq=False)
class Views:
    """Per issue and target: kriging's estimate and variance, rival estimates less it, signs of unrest."""

    base: Floats
    variance: Floats
    rivals: Floats
    unrest: Floats


class Panel:
    """Groups of places (groups, targets, 2). A place that is a sensor can be `hidden` from its stencil."""

    def __init__(self, sky: Sky, lead: float, xy: Floats, hidden: Ints | None = None) -> None:
        self.sky, self.lead, self.xy = sky, lead, xy
        self.hidden = np.full(len(xy), -1) if hidden is None else hidden
        self.size = TILE_STENCIL if xy.shape[1] > 1 else STENCIL
        self.stencils = self._solve(slice(None))

    def targets(self, groups: slice) -> Floats:
        return target_points(self.xy[groups], self.lead, -1)

    def _solve(self, groups: slice) -> Stencils:
        model, network, targets = self.sky.current, self.sky.network, self.targets(groups)
        sites, lags = choose(model, network, targets, self.hidden[groups], self.size)
        return Stencils.solve(model, network, targets, sites, lags)

    def rebuild(self, groups: slice) -> None:
        self.stencils.put(groups, self._solve(groups))

    def reweigh(self, groups: slice) -> None:
        """New weights for the same readings, at a fifth of the cost of choosing them again."""
        sky, sites, lags = self.sky, self.stencils.sites[groups], self.stencils.lags[groups]
        self.stencils.put(groups, Stencils.solve(sky.current, sky.network, self.targets(groups), sites, lags))

    def regress(self, groups: slice, last: int) -> None:
        """A place with no sensor has no errors of its own to learn from."""

    def _offsets(self) -> Floats | float:
        """What the targets read beyond the field."""
        return 0.0

    def _own_rivals(self, readings: Floats, base: Floats, rows: Ints) -> Floats:
        """Neighbours' offsets may be shared, as under one inverter or one hill."""
        offsets = self.stencils.weights @ self.sky.sensors.offset[self.stencils.sites, None]
        return np.repeat(offsets.reshape(1, -1, 1), len(rows), axis=0)

    def views(self, rows: Ints) -> Views:
        sky, stencils = self.sky, self.stencils
        both, variance = stencils.read(sky.field, np.concatenate([rows, rows - sky.moment]))
        readings, earlier = (
            np.ascontiguousarray(half) for half in (both[:, : len(rows)], both[:, len(rows) :])
        )
        summary = np.empty((len(rows), *self.xy.shape[:2], COLUMNS))
        moments = network_moments(sky.field[rows], self.hidden)
        fill_summaries(readings, earlier, stencils.weights, moments, BENDS - sky.level, summary)
        summary = summary.reshape(len(rows), -1, COLUMNS)
        base = summary[..., BASE]
        return Views(
            base + (sky.level + self._offsets()),
            variance[:, : len(rows)].transpose(1, 0, 2).reshape(base.shape),
            np.concatenate([summary[..., RIVALS], self._own_rivals(readings, base, rows)], axis=-1),
            summary[..., UNREST],
        )


class SensorPanel(Panel):
    """Sensors, each predicted with the help of its own past, its offset, and the lag relations seen."""

    def __init__(self, sky: Sky, lead: float, sites: Ints) -> None:
        self.sites = sites
        super().__init__(sky, lead, sky.record.xy[sites, None])
        self._seen = np.zeros((len(sites), self.size + 1, len(PRIOR_ROWS)))

    def targets(self, groups: slice) -> Floats:
        return target_points(self.xy[groups], self.lead, self.sites[groups, None])

    def rebuild(self, groups: slice) -> None:
        super().rebuild(groups)
        self.regress(groups, len(self.sky.field) - 1)

    def regress(self, groups: slice, last: int) -> None:
        """Regress kriging's errors up to row `last` on the stencil, with the model as the prior."""
        if "regression" in self.sky.without:
            return
        sky, stencils = self.sky, self.stencils.part(groups)
        rows, _, weights = sky.sample(REGRESSION_ROWS, REGRESSION_WINDOW * sky.tempo)
        rows, weights = rows[rows <= last], weights[rows <= last]
        readings, _ = stencils.read(sky.field, rows - round(self.lead))
        errors = sky.field[rows[:, None], self.sites[groups]].T - stencils.estimate(readings)
        root = np.where(np.isnan(errors), 0.0, np.sqrt(weights))[..., None]
        design = np.empty((*errors.shape, self.size + 1))
        np.multiply(readings, root, out=design[..., :-1])
        design[..., -1:] = root
        across = design.transpose(0, 2, 1)
        prior = np.zeros((len(errors), self.size + 1, self.size + 1))
        prior[:, :-1, :-1], prior[:, -1, -1] = inverse(stencils.precision), 1.0
        scatter, pull = across @ design, across @ (np.nan_to_num(errors)[..., None] * root)
        for k, strength in enumerate(PRIOR_ROWS):
            self._seen[groups, :, k] = (inverse(scatter + strength * prior) @ pull)[..., 0]

    def _offsets(self) -> Floats:
        return self.sky.sensors.offset[self.sites]

    def _own_rivals(self, readings: Floats, base: Floats, rows: Ints) -> Floats:
        field, rivals = self.sky.field, np.empty((*base.shape, 2 + len(PRIOR_ROWS)))
        now = field[rows[:, None], self.sites]
        rivals[..., 0] = now - base
        rivals[..., 1] = now - field[np.maximum(rows - self.sky.moment, 0)[:, None], self.sites]
        rivals[..., 2:] = (readings @ self._seen[:, :-1] + self._seen[:, -1:]).transpose(1, 0, 2)
        rivals[np.isnan(rivals)] = 0.0
        return rivals
