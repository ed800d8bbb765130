"""A few fixed prediction tasks, cheap to repeat: they follow the velocity and watch the errors."""

from dataclasses import replace

import numpy as np

from .conditioning_sets import ConditioningSets, choose, target_points
from .covariance import Covariance
from .field import Field
from .kernels import Floats, Ints
from .likelihood import LEAD_DISCOUNT, SAMPLE_WORTH, TAILS, Tasks

PROBES, SET_SIZE = 48, 14
# The velocity is fitted to a window this many times shorter than the covariance's. It may stray this many
# speed scales from what was expected, and moves by at most so many at once.
SHORTER, WIDTH, LONGEST_STEP = 5, 0.15, 0.2
# The errors' size is compared between so many time scales, in so many rows of each.
SCALES, ROWS = 4, 10


class Probes:
    def __init__(self, field: Field, model: Covariance, leads: Ints, turn: int) -> None:
        self._field, tasks = field, Tasks.spread(field.network, leads, PROBES, turn)
        self._tasks = tasks
        self._targets = target_points(
            field.record.xy[tasks.sites, None], tasks.leads[:, None], tasks.sites[:, None]
        )
        self._chosen = choose(model, field.network, self._targets, tasks.hidden, SET_SIZE)
        self._sets = self._solved(model)

    def _solved(self, model: Covariance) -> ConditioningSets:
        return ConditioningSets.solve(model, self._field.network, self._targets, *self._chosen)

    def _read(self, rows: Ints) -> tuple[Floats, Floats]:
        """The readings (tasks, rows, size) that predict these rows, and the truth (tasks, rows)."""
        sets, anomalies = self._sets, self._field.anomalies
        readings = replace(sets, lags=sets.lags + self._tasks.leads[:, None]).read(anomalies, rows)[0]
        return readings, anomalies.at(rows, self._tasks.sites).T

    def unrest(self) -> float:
        """How much the size of the errors has varied of late, as the deviation of its logarithm."""
        rows = self._field.filled[-round(SCALES * self._field.time_scale) :]
        readings, truth = self._read(rows[np.linspace(0, len(rows) - 1, SCALES * ROWS).astype(int)])
        errors = (np.abs(truth - self._sets.estimate(readings)) / np.sqrt(self._sets.variance)).T
        errors = errors.reshape(SCALES, -1)
        sizes = np.nansum(errors, axis=1) / np.maximum(np.count_nonzero(~np.isnan(errors), axis=1), 1)
        return float(np.log(sizes + 1e-6).std())

    def velocity(self, model: Covariance, expected: list[Floats]) -> Floats:
        """One Gauss-Newton step on the latest errors, from the best of the `expected` velocities."""
        window = self._field.window / SHORTER
        rows, ages, weights = self._field.sample(200, window)
        recent = np.flatnonzero(ages <= 3 * window)
        stride = len(recent) // 48 + 1
        recent = recent[::-stride]
        options = [self._solved(model.with_velocity(velocity)) for velocity in expected]
        self._sets = options[0]
        readings, truth = self._read(rows[recent])
        weights = SAMPLE_WORTH * stride * weights[recent] * ~np.isnan(truth)
        weights /= np.maximum(self._tasks.leads, 1)[:, None] ** LEAD_DISCOUNT
        errors = np.nan_to_num(truth - np.array([sets.estimate(readings) for sets in options]))
        # A task whose errors are far larger than the model expects counts for less.
        squares = np.sum(weights * errors[0] ** 2, axis=1) / (weights.sum(axis=1) + 1e-12)
        weights *= ((TAILS + 1) / (TAILS * self._sets.variance[:, 0] + squares))[:, None]
        best = int(np.argmin(np.sum(weights * errors**2, axis=(1, 2))))
        start, sets, unit = expected[best], options[best], model.speed_scale
        nudged = [self._solved(model.with_velocity(start + 0.01 * unit * way)) for way in np.eye(2)]
        slopes = np.array(
            [(one.estimate(readings) - sets.estimate(readings)).ravel() / 0.01 for one in nudged]
        )
        pulled = slopes * weights.ravel()
        step = np.linalg.solve(pulled @ slopes.T + np.eye(2) / WIDTH**2, pulled @ errors[best].ravel())
        return start + unit * step / max(1.0, float(np.hypot(*step)) / LONGEST_STEP)
