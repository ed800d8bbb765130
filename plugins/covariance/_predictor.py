"""Kriging on the engine, with a local mean that is drawn toward the history's."""

from typing import NamedTuple

import numpy as np

from ..numerics.kriging import Kriging, Status, Weights
from ..numerics.learning.network import Network
from ..numerics.readings import Array
from ._model import Model
from ._neighbours import Chooser

# A lead, in seconds, at which a target is taken to be unrelated to every reading.
_NEVER = 1e30


class _Solved(NamedTuple):
    """readings, weights: (leads, targets, k), padded with -1 and 0. variance, invalid: (leads, targets)."""

    readings: Array
    weights: Array
    variance: Array
    invalid: Array


class Predictor:
    """Keeps its weights while the query and the working sensors stay the same."""

    def __init__(self, model: Model, network: Network, velocity: Array, count: int) -> None:
        self._model, self._network, self._velocity, self._count = model, network, velocity, count
        self._engine = Kriging(self._covariance, network.xy, step=network.step, noise=model.noise)
        self._kept: dict[bytes, _Solved] = {}

    def predict(self, window: Array, targets: Array, leads: Array) -> tuple[Array, Array, int]:
        """Mean and variance, (leads, targets), from anomalies of (lags, places), newest first.

        The last number counts the estimates on whose readings the model was not positive definite.
        """
        present = np.isfinite(window)
        working = np.outer(present.any(axis=1), present.any(axis=0))
        key = working.tobytes() + targets.tobytes() + leads.tobytes()
        if key not in self._kept:
            chooser = Chooser(self._model, self._network, self._velocity, working)
            chosen = np.array([chooser.choose(targets, lead, self._count) for lead in leads])
            self._kept = {key: self._solve(chosen, targets, leads)}
        readings, weights, variance, invalid = self._kept[key]
        values = np.append(window, 0.0)
        mean, variance, invalid = (weights * values[readings]).sum(axis=2), variance.copy(), invalid.copy()
        # Only the estimates that miss a reading are solved again.
        for row in np.flatnonzero(np.isnan(mean).any(axis=1)):
            holed = np.isnan(mean[row])
            left = np.where(np.isnan(values[readings[row, holed]]), -1, readings[row, holed])
            again = self._solve(left[None], targets[holed], leads[row : row + 1])
            mean[row, holed] = (again.weights * values[again.readings]).sum(axis=2)[0]
            variance[row, holed], invalid[row, holed] = again.variance[0], again.invalid[0]
        return mean, variance, int(invalid.sum())

    def _solve(self, chosen: Array, targets: Array, leads: Array) -> _Solved:
        """Ordinary kriging is simple kriging, plus the weight left over times an estimate of the mean.

        The engine gives that estimate for an unrelated target. Here it is shrunk by the mean's prior.
        """
        model, network = self._model, self._network
        ordinary = self._engine.solve(chosen, targets, leads)
        of_mean = self._engine.solve(chosen, targets, np.full(len(leads), _NEVER))
        readings, unusable = ordinary.neighbours, _unusable(ordinary) | _unusable(of_mean)
        ages, places = np.divmod(readings, len(network.xy))
        gap = network.xy[places] - targets[:, None]
        sides = model(gap[..., 0], gap[..., 1], -leads[:, None, None] - network.step * ages)
        doubt = np.where(unusable, 1, np.maximum(of_mean.variance - 1 - model.noise, 1e-9))
        left_over = 1 - (np.where(readings < 0, 0, sides) * of_mean.coefficients).sum(axis=2) / doubt
        dropped = left_over * doubt / (doubt + model.level)
        weights = ordinary.coefficients - dropped[..., None] * of_mean.coefficients
        variance = np.maximum(ordinary.variance - dropped * left_over * doubt, model.noise)
        return _Solved(
            readings,
            np.where(unusable[..., None], 0, weights),
            np.where(unusable, 1 + model.noise + model.level, variance),
            unusable & (ordinary.status != Status.EMPTY),
        )

    def _covariance(self, hx: Array, hy: Array, lag: Array) -> Array:
        related = np.abs(lag) < _NEVER / 2
        if not related.any():
            return np.zeros(np.broadcast(hx, hy, lag).shape)
        return np.where(related, self._model(hx, hy, lag), 0)


def _unusable(weights: Weights) -> Array:
    return (weights.status >= Status.INVALID) | ~np.isfinite(weights.variance)
