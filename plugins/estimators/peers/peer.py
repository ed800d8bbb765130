"""What both peers are given: clean inputs, and a choice among their own fits by cross-validation."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import benchbed

from ...numerics.holding import HoldingError
from ...numerics.readings import fallback_level, latest_frame

# Every fit gets at least this nugget, as a share of the sill, so that no matrix is singular.
LEAST_NUGGET = 1e-4
MOST_OVERSHOOT = 0.25
_FITTING_FRAMES, _FITTING_SITES = 200, 300


class Candidate(NamedTuple):
    """A model in the library's own terms, and its semivariance at distances above zero."""

    model: Any
    semivariance: Callable[[NDArray], NDArray]


class Peer:
    """Spatial ordinary kriging by another library, which sees positions and values of order one."""

    library: str

    def fit(self, history: benchbed.Observations) -> None:
        self.module_ = benchbed.require(self.library, "peers")
        self.fallback_, self.holding_ = fallback_level(history), HoldingError(history)
        self.corner_, self.extent_ = history.xy.min(axis=0), float(np.ptp(history.xy, axis=0).max()) or 1.0
        # Neither library takes two sensors at one position. Sorting also makes site order irrelevant.
        self.places_, place_of = np.unique(self._scaled(history.xy), axis=0, return_inverse=True)
        self.place_of_ = place_of.ravel()
        self.diagnostics_: dict[str, str] = {}
        places, frames = self._fitting_sample(history.values)
        # Rounded, so that the libraries' optimisers take the same path whatever the units.
        self.scale_ = float(np.sqrt(np.nanmean(frames**2))) if len(frames) else 0.0
        frames = np.round(frames / (self.scale_ or 1.0), 9)
        candidates = list(self._fits(places, frames)) if len(frames) else []
        if not candidates:
            self.diagnostics_["variogram"] = "too little variation between sites to fit, so a default is used"
            self.model_, self.inflation_ = self._default(), 1.0
            return
        scores = [_cross_validate(candidate, places, frames) for candidate in candidates]
        best = int(np.argmin(np.round([error for error, _ in scores], 7)))
        self.model_, self.inflation_ = candidates[best].model, scores[best][1]

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        frame = self._merged(latest_frame(recent.values))
        present = np.isfinite(frame)
        readings = frame[present]
        level = readings[0] if len(readings) else self.fallback_
        mean, variance = np.zeros(len(query.xy)), np.ones(len(query.xy))
        if len(readings) > 1 and len(query.xy):
            changes = readings - level
            mean, variance = self._krige(self.places_[present], changes, self._scaled(query.xy))
            margin = MOST_OVERSHOOT * np.ptp(changes)
            mean = np.clip(mean, changes.min() - margin, changes.max() + margin)
        scale = self.scale_ or (readings.std() if len(readings) else 0.0)
        variance = np.where(variance > 1e-9, variance, 0) * self.inflation_ * scale**2
        return self.holding_.prediction(np.clip(level + mean, *recent.bounds), variance, query.leads)

    def _scaled(self, xy: NDArray) -> NDArray:
        # Rounding to a tenth of a millimetre keeps the origin from deciding ties.
        return np.round(xy - self.corner_, 4) / self.extent_

    def _merged(self, frame: NDArray) -> NDArray:
        present = np.isfinite(frame)
        counts = np.bincount(self.place_of_, present)
        return np.bincount(self.place_of_, np.where(present, frame, 0)) / np.where(counts, counts, np.nan)

    def _fitting_sample(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Places near the middle of the network, and frames spread over the history, less their means."""
        middle = np.argsort(np.square(self.places_ - self.places_.mean(axis=0)).sum(axis=1), kind="stable")
        kept = np.sort(middle[:_FITTING_SITES])
        values = values[np.isfinite(values).any(axis=1)]
        frames = np.array([self._merged(row)[kept] for row in spread_over(values, _FITTING_FRAMES)])
        frames = frames.reshape(-1, len(kept))
        varying = np.fmax.reduce(frames, axis=1) > np.fmin.reduce(frames, axis=1)
        frames = frames[varying & (np.isfinite(frames).sum(axis=1) > 3)]
        return self.places_[kept], frames - np.nanmean(frames, axis=1, keepdims=True)

    def _fits(self, places: NDArray, frames: NDArray) -> Iterator[Candidate]:
        raise NotImplementedError

    def _default(self) -> Any:
        raise NotImplementedError

    def _krige(self, places: NDArray, readings: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
        raise NotImplementedError


def spread_over(rows: NDArray, most: int) -> NDArray:
    return rows[:: -(-len(rows) // most) or 1]


def _cross_validate(candidate: Candidate, places: NDArray, frames: NDArray) -> tuple[float, float]:
    """The mean squared leave-one-out error, in closed form, and its ratio to the kriging variance."""
    semivariances = candidate.semivariance(cdist(places, places))
    np.fill_diagonal(semivariances, 0)
    patterns, pattern_of, counts = np.unique(
        np.isfinite(frames), axis=0, return_inverse=True, return_counts=True
    )
    squares, expected, points = 0.0, 0.0, 0
    for pattern in np.argsort(-counts, kind="stable")[:8]:
        present = patterns[pattern]
        system = np.pad(-semivariances[np.ix_(present, present)], (0, 1), constant_values=1)
        system[-1, -1] = 0
        inverse = np.linalg.inv(system)[:-1, :-1]
        errors = frames[pattern_of.ravel() == pattern][:, present] @ inverse / inverse.diagonal()
        squares += np.square(errors).sum()
        expected += len(errors) * (1 / inverse.diagonal()).sum()
        points += errors.size
    return squares / points, squares / expected
