"""Carries values from the places of a network to other points, by local kriging with a stock covariance."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import ndtri

from ..readings import Array
from ..series import mean_of_present, thinned
from .network import Network

NEIGHBOURS = 12
# In site spacings. With so long a range only the shape near zero matters, and that is chosen below.
_RANGE = 4.0
_NUGGETS = (0.001, 0.01, 0.04, 0.15, 0.6, 3.0)
_TRIAL_PLACES, _TRIAL_FRAMES = 160, 100
_SYSTEMS_AT_ONCE = 4_000


@dataclass(frozen=True)
class StockCovariance:
    """Matérn 3/2 if smooth, else exponential. `length` is in metres, and `nugget` is a share of the sill."""

    length: float
    smooth: bool = False
    nugget: float = 0.04

    def __call__(self, offsets: Array) -> Array:
        distance = np.sqrt(np.einsum("...i,...i", offsets, offsets)) / self.length
        return (1 + 3 * distance) * np.exp(-3 * distance) if self.smooth else np.exp(-distance)

    def weights(self, offsets: Array) -> tuple[Array, Array]:
        """Ordinary kriging weights and variances, for readings at `offsets` (targets, readings, axes)."""
        count = offsets.shape[1]
        weights, variance = np.empty(offsets.shape[:2]), np.empty(len(offsets))
        for start in range(0, len(offsets), _SYSTEMS_AT_ONCE):
            rows = slice(start, start + _SYSTEMS_AT_ONCE)
            part = offsets[rows]
            system = np.ones((len(part), count + 1, count + 1))
            system[:, :count, :count] = self(part[:, :, None] - part[:, None]) + self.nugget * np.eye(count)
            system[:, count, count] = 0
            side = np.pad(self(part), ((0, 0), (0, 1)), constant_values=1)
            solved = np.linalg.solve(system, side[..., None])[..., 0]
            weights[rows], variance[rows] = solved[:, :count], 1 + self.nugget - (solved * side).sum(axis=1)
        return weights, variance


@dataclass(frozen=True)
class Spread:
    """matrix: (targets, places). variance: (targets,), of the interpolation; 0 at a place that is used."""

    matrix: sparse.csr_array
    variance: Array


class Interpolator:
    """The stock covariance that best predicts each place from the others, over `frames` (steps, places).

    usual_variance: its mean squared error in doing so.
    """

    def __init__(self, network: Network, frames: Array) -> None:
        self._network, self._last = network, dict[bytes, Spread]()
        self.covariance, self._sill = StockCovariance(_RANGE * network.spacing), 1.0
        self.usual_variance = 1.0
        frames = thinned(frames[np.isfinite(frames).sum(axis=1) > 1], _TRIAL_FRAMES)
        live = np.flatnonzero(np.isfinite(frames).any(axis=0))
        if len(live) < 2:
            return
        hidden = thinned(live, _TRIAL_PLACES * (1 + 4 // len(frames)))
        near = live[nearest(network.xy[live], network.xy[hidden], NEIGHBOURS + 1)[:, 1:]]
        offsets, around = network.xy[near] - network.xy[hidden, None], network.filled(frames)[:, near]
        trials = []
        for smooth, nugget in itertools.product((False, True), _NUGGETS):
            covariance = StockCovariance(self.covariance.length, smooth, nugget)
            weights, variance = covariance.weights(offsets)
            errors = np.einsum("fpk,pk->fp", around, weights) - frames[:, hidden]
            trials.append((round(float(mean_of_present(errors.ravel() ** 2)), 10), covariance, variance))
        error, self.covariance, variance = min(trials, key=lambda trial: trial[0])
        self._sill, self.usual_variance = error / variance.mean(), error

    def spread(self, targets: Array, live: Array) -> Spread:
        """From the places that are `live`, to local positions. With none, the matrix is zero."""
        key = targets.tobytes() + live.tobytes()
        if key not in self._last:
            self._last = {key: self._spread(targets, live)}
        return self._last[key]

    def _spread(self, targets: Array, live: Array) -> Spread:
        xy, places = self._network.xy, np.flatnonzero(live)
        if not len(places) or not len(targets):
            return Spread(sparse.csr_array((len(targets), len(xy))), np.ones(len(targets)))
        near = places[nearest(xy[places], targets, NEIGHBOURS)]
        weights, variance = np.zeros(near.shape), np.zeros(len(targets))
        away = self._network.place_at(targets) != near[:, 0]
        weights[~away, 0] = 1
        weights[away], variance[away] = self.covariance.weights(xy[near[away]] - targets[away, None])
        return Spread(as_matrix(weights, near, len(xy)), self._sill * np.maximum(variance, 0))


class Climate:
    """The places' lasting offsets, and a map of the anomalies that are left without them."""

    def __init__(self, network: Network) -> None:
        self._offsets = network.offsets
        self._known = np.asarray(np.isfinite(network.history).any(axis=0))
        self._lasting = Interpolator(network, np.where(self._known, network.offsets, np.nan)[None])
        self.passing = Interpolator(network, network.history - network.offsets)
        # A place with no history yet is taken to be like those near it.
        self.offsets = self.offsets_at(network.xy)[0] if not self._known.all() else network.offsets

    def offsets_at(self, targets: Array) -> tuple[Array, Array]:
        """Offsets at local positions, and their variances."""
        if not self._offsets.any():
            return np.zeros(len(targets)), np.zeros(len(targets))
        spread = self._lasting.spread(targets, self._known)
        return spread.matrix @ self._offsets, spread.variance

    def gap_variance(self, rows: Array) -> Array:
        """(places,): the variance of the newest row as `Network.filled` gives it. It is 0 for a reading."""
        present = np.isfinite(rows[-1])
        return np.where(present, 0.0, self.passing.usual_variance if present.any() else 1.0)

    def carried(self, targets: Array, live: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Forecasts of (leads, places), made without the offsets, as anomalies at (leads, targets)."""
        spread, (offsets, doubt) = self.passing.spread(targets, live), self.offsets_at(targets)
        mean, variance = (spread.matrix @ np.where(live, part, 0).T for part in (mean, variance))
        return mean.T + offsets, np.maximum(variance.T, 0) + spread.variance + doubt


def widened(errors: Array, levels: tuple[float, ...], variance: Array) -> Array:
    """Quantiles of errors, (levels, ...), after an independent one is added. Exact if both are normal."""
    scores = ndtri(levels).reshape(-1, *[1] * (errors.ndim - 1))
    median = errors[levels.index(0.5)]
    return median + np.sign(scores) * np.sqrt((errors - median) ** 2 + scores**2 * variance)


def nearest(places: Array, targets: Array, count: int) -> Array:
    """(targets, count or fewer): rows of `places`, nearest first."""
    return np.asarray(KDTree(places).query(targets, k=list(range(1, min(count, len(places)) + 1)))[1])


def as_matrix(weights: Array, columns: Array, width: int) -> sparse.csr_array:
    starts = weights.shape[1] * np.arange(len(weights) + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(weights), width))
