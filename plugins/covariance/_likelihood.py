"""How well a model predicts readings from their neighbours: a composite likelihood, with its derivatives.

Each term is one place at one horizon. Its readings enter through their second moments over the history,
so the cost of a trial does not grow with the record.
"""

from collections.abc import Callable

import numpy as np

from ..numerics.learning.network import Network
from ..numerics.readings import Array
from ..numerics.series import thinned
from ._model import Model
from ._neighbours import Chooser

_READINGS = 20
_TERMS, _TERMS_OF_A_MAP = 80, 600
_MOST_STEPS = 1_000
# In steps, beside a map with the place itself hidden. A history must be this many times as long.
_HORIZONS, _HORIZONS_IN_A_HISTORY = (1, 3, 10, 30), 12
_NUDGE = 1e-5


class Likelihood:
    """`rows` are anomalies, (steps, places). `model_at` gives the model at a point of the search."""

    def __init__(
        self, network: Network, rows: Array, chooser: Chooser, model_at: Callable[[Array], Model]
    ) -> None:
        self._model_at = model_at
        known, series = np.isfinite(rows), network.filled(rows)
        live = np.flatnonzero(known.any(axis=0))
        horizons = [h for h in _HORIZONS if h == 1 < len(rows) or h * _HORIZONS_IN_A_HISTORY <= len(rows)]
        horizons += [0] * (1 + len(horizons) // 2) * (len(live) > 1)
        each = max(_TERMS, _TERMS_OF_A_MAP // len(rows)) // max(len(horizons), 1)
        terms = []
        for turn, horizon in enumerate(horizons):
            places = thinned(live[turn * len(live) // (each * len(horizons)) :], each)
            hidden = None if horizon else places
            chosen = chooser.choose(network.xy[places], horizon * network.step, _READINGS, hidden)
            terms += [(p, horizon, near[near >= 0]) for p, near in zip(places, chosen, strict=True)]
        size = 1 + min((len(near) for _, _, near in terms), default=0)
        points, moments, counts = [], [], []
        for place, horizon, near in terms:
            ages, places = np.divmod(near[: size - 1], len(network.xy))
            ages, places = np.r_[-horizon, ages], np.r_[place, places]
            steps = np.arange(max(ages.max(), 0), len(rows) - horizon)
            steps = thinned(steps[known[steps + horizon, place]], _MOST_STEPS)[:, None] - ages
            steps = steps[known[steps, places].mean(axis=1) > 0.6]
            if len(steps):
                points.append(np.column_stack([network.xy[places], -network.step * ages]))
                moments.append(series[steps, places].T @ series[steps, places] / len(steps))
                counts.append(len(steps))
        self.count = sum(counts) if size > 1 and np.any(np.abs(moments) > 1e-12) else 0
        if self.count:
            self._moments, self._shares = np.array(moments), np.array(counts) / self.count
            self._pairs(np.array(points))

    def _pairs(self, points: Array) -> None:
        """Lists each offset between two readings of a term once."""
        size = points.shape[1]
        first, second = np.triu_indices(size, 1)
        offsets = (points[:, first] - points[:, second]).reshape(-1, 3)
        order = np.lexsort(offsets.T)
        new = np.r_[True, (np.diff(offsets[order], axis=0) != 0).any(axis=1)]
        labels = np.empty(len(order), int)
        labels[order] = new.cumsum() - 1
        self._offsets = offsets[order][new].T.copy()
        self._labels = np.full((len(points), size, size), new.sum())
        self._labels[:, first, second] = self._labels[:, second, first] = labels.reshape(len(points), -1)

    def cost(self, point: Array) -> float:
        """Twice the negative log likelihood of a reading, at the best height of the function."""
        covariances = self._covariances(point)
        try:
            np.linalg.cholesky(covariances)
        except np.linalg.LinAlgError:
            return np.inf
        _, variance, squares = self._residuals(covariances)
        cost = self._shares @ np.log(variance) + np.log(self._height(variance, squares))
        return float(cost) if np.isfinite(cost) else np.inf

    def height(self, point: Array) -> float:
        """The variance that the correlation is scaled to."""
        return self._height(*self._residuals(self._covariances(point))[1:])

    def derivatives(self, point: Array, high: Array) -> tuple[Array, Array]:
        """The gradient of `cost`, and its Gauss-Newton curvature. No coordinate is nudged beyond `high`."""
        covariances = self._covariances(point)
        filters, variance, squares = self._residuals(covariances)
        nudges = np.where(point + _NUDGE > high, -_NUDGE, _NUDGE)
        changes = np.stack(
            [
                ((self._covariances(point + shift) - covariances) @ filters[..., None])[..., 0] / shift.sum()
                for shift in np.diag(nudges)
            ],
            axis=2,
        )
        changes = np.nan_to_num(changes, posinf=0, neginf=0)
        of_weights = np.linalg.solve(covariances[:, 1:, 1:], changes[:, 1:])
        of_spread = np.einsum("tk,tkp->tp", filters, changes) / variance[:, None]
        weight = self._shares / variance / self._height(variance, squares)
        pull = (self._moments @ filters[..., None])[:, 1:]
        gradient = (self._shares - weight * squares) @ of_spread - 2 * weight @ (pull * of_weights).sum(
            axis=1
        )
        of_spread -= self._shares @ of_spread
        curvature = (self._shares * of_spread.T) @ of_spread
        curvature += 2 * np.tensordot(weight, of_weights.mT @ self._moments[:, 1:, 1:] @ of_weights, 1)
        return gradient, curvature

    def _covariances(self, point: Array) -> Array:
        model = self._model_at(point)
        return (np.append(model(*self._offsets), 1 + model.noise + 1e-9) + model.level)[self._labels]

    def _residuals(self, covariances: Array) -> tuple[Array, Array, Array]:
        """What turns a term's readings into its error, that error's stated variance, and its mean square."""
        weights = np.linalg.solve(covariances[:, 1:, 1:], covariances[:, 1:, :1])[..., 0]
        filters = np.hstack([np.ones((len(weights), 1)), -weights])
        squares = ((self._moments @ filters[..., None])[..., 0] * filters).sum(axis=1)
        return filters, np.maximum((filters * covariances[:, 0]).sum(axis=1), 1e-12), squares

    def _height(self, variance: Array, squares: Array) -> float:
        return max(float(self._shares @ (squares / variance)), 1e-12)
