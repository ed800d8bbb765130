"""Panels: targets at one lead, with their stencils and the rival estimates that the stack combines."""

from dataclasses import dataclass, replace

import numpy as np

from .kernels import Floats, Ints
from .sky import Sky
from .stencils import Stencils, choose, target_points

STENCIL = 32
REGRESSION_WINDOW = 10
PRIOR_ROWS = 30


@dataclass(frozen=True, eq=False)
class Views:
    """Per issue and target: kriging's estimate and variance, rival estimates less it, signs of unrest."""

    base: Floats
    variance: Floats
    rivals: Floats
    unrest: Floats


class Panel:
    """Groups of places (groups, targets, 2). A place that is a sensor can be `hidden` from its own stencil."""

    def __init__(self, sky: Sky, lead: float, xy: Floats, hidden: Ints | None = None) -> None:
        self.sky, self.lead, self.xy = sky, lead, xy
        self.hidden = np.full(len(xy), -1) if hidden is None else hidden
        self.size = STENCIL + (8 if xy.shape[1] > 1 else 0)
        self.stencils = self._solve(slice(None))

    def _targets(self, groups: slice) -> Floats:
        return target_points(self.xy[groups], self.lead, -1)

    def _solve(self, groups: slice) -> Stencils:
        model, network, targets = self.sky.model, self.sky.network, self._targets(groups)
        sites, lags = choose(model, network, targets, self.hidden[groups], self.size)
        return Stencils.solve(model, network, targets, sites, lags)

    def refresh(self, groups: slice) -> None:
        self.stencils.put(groups, self._solve(groups))

    def regress(self, groups: slice, last: int) -> None:
        """A place with no sensor has no errors of its own to learn from."""

    def _rivals(self, readings: Floats, base: Floats, rows: Ints) -> list[Floats]:
        return [
            np.einsum("gs,gts->gt", self.sky.sensors.offset[self.stencils.sites], self.stencils.weights)[
                :, None
            ]
        ]

    def _as_read(self, base: Floats) -> Floats:
        return base + self.sky.level

    def views(self, rows: Ints) -> Views:
        sky, stencils = self.sky, self.stencils
        readings, variance = stencils.read(sky.field, rows)
        earlier, _ = stencils.read(sky.field, rows - max(1, round(sky.memory / 12)))
        weights = stencils.weights.transpose(0, 2, 1)
        positive = np.maximum(weights, 0) + 1e-12
        positive /= positive.sum(axis=1, keepdims=True)
        sharp = positive**2 / np.sum(positive**2, axis=1, keepdims=True)
        base = readings @ weights
        smooth = readings @ positive
        scatter = np.maximum(readings**2 @ positive - smooth**2, 0)
        frame = sky.field[rows]
        known = np.maximum(np.sum(~np.isnan(frame), axis=1), 1)
        mean = (np.nansum(frame, axis=1) / known)[:, None]
        change = (readings - earlier) ** 2
        moved = change @ positive
        rivals = [smooth - base, readings @ sharp - base, mean - base, earlier @ weights - base]
        for knot in (-0.7, 0.0, 0.7):
            knot -= sky.level
            rivals.append(np.abs(readings - knot) @ positive - np.abs(smooth - knot))
            rivals.append(np.abs(readings - knot) @ weights - np.abs(base - knot))
        rivals += self._rivals(readings, base, rows)
        spread = (np.nansum((frame - mean) ** 2, axis=1) / known)[:, None]
        unrest = [scatter, moved, change.mean(axis=2, keepdims=True), spread, (smooth - base) ** 2]

        def flat(array: Floats) -> Floats:
            return np.broadcast_to(array, base.shape).transpose(1, 0, 2).reshape(len(rows), -1)

        return Views(
            flat(self._as_read(base)),
            flat(variance),
            np.stack([*map(flat, rivals)], -1),
            np.stack([*map(flat, unrest)], -1),
        )


class SensorPanel(Panel):
    """Sensors, each predicted with the help of its own past, its corrections, and the lag relations seen."""

    def __init__(self, sky: Sky, lead: float, sites: Ints) -> None:
        self.sites = sites
        super().__init__(sky, lead, sky.record.xy[sites, None])
        self._seen = np.zeros((len(sites), self.size + 1, 2))

    def _targets(self, groups: slice) -> Floats:
        sites = self.sites[groups, None]
        return target_points(self.sky.network.xy[sites], self.lead, sites)

    def refresh(self, groups: slice) -> None:
        super().refresh(groups)
        self.regress(groups, len(self.sky.field) - 1)

    def regress(self, groups: slice, last: int) -> None:
        """Regress kriging's errors up to row `last` on the stencil, with the model as the prior."""
        sky, stencils = self.sky, self.stencils.part(groups)
        rows, _, weights = sky.sample(240, REGRESSION_WINDOW * sky.tempo)
        rows, weights = rows[rows <= last], weights[rows <= last]
        readings, _ = stencils.read(sky.field, rows - round(self.lead))
        errors = (
            sky.field[:, self.sites[groups]][rows].T
            - (readings @ stencils.weights.transpose(0, 2, 1))[..., 0]
        )
        root = np.where(np.isnan(errors), 0.0, np.sqrt(weights))
        design = np.concatenate([readings, np.ones((*errors.shape, 1))], axis=2) * root[..., None]
        across = design.transpose(0, 2, 1)
        prior = np.zeros((len(errors), self.size + 1, self.size + 1))
        points = sky.network.points(stencils.sites, stencils.lags)
        prior[:, :-1, :-1], prior[:, -1, -1] = sky.model.between(points, points), 1.0
        scatter, pull = across @ design, across @ (np.nan_to_num(errors) * root)[..., None]
        for k, strength in enumerate((1, 6)):
            self._seen[groups, :, k] = np.linalg.solve(scatter + PRIOR_ROWS * strength * prior, pull)[..., 0]

    def _as_read(self, base: Floats) -> Floats:
        return base + self.sky.level + self.sky.sensors.offset[self.sites, None, None]

    def _rivals(self, readings: Floats, base: Floats, rows: Ints) -> list[Floats]:
        field, span = self.sky.field, max(1, round(self.sky.memory / 12))
        now, before = (field[np.maximum(at, 0)][:, self.sites].T[..., None] for at in (rows, rows - span))
        seen = readings @ self._seen[:, :-1] + self._seen[:, -1:]
        return [np.nan_to_num(now - base), np.nan_to_num(now - before), seen[..., :1], seen[..., 1:]]
