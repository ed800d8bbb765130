"""From the filter's state to means, spreads and joint trajectories at any targets."""

import numpy as np
from scipy.special import ndtri

import benchbed

from ..numerics.readings import Array, match_sites
from .dynamics import root
from .interpolation import Interpolation
from .kalman import Filter

_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


class Readout:
    """Reads targets off the outputs Q: a live site's own, and elsewhere an interpolation of the live ones."""

    def __init__(self, xy: Array, live: Array, targets: Array, interpolation: Interpolation) -> None:
        self.live, self.targets, self.memory = live, targets, interpolation.memory
        self._sites = np.flatnonzero(live)
        matched = match_sites(xy[live], targets)
        self._own = self._sites[matched]
        self.elsewhere = matched < 0
        # The variance that interpolating adds, for each target.
        self.variance = np.zeros(len(targets))
        self._weights, self.variance[self.elsewhere] = interpolation.weights(
            xy[live], targets[self.elsewhere]
        )

    def values(self, states: Array) -> Array:
        """(states, columns) as (targets, columns)."""
        values = states[self._own]
        values[self.elsewhere] = self._weights @ states[self._sites]
        return values

    def variances(self, covariance: Array) -> Array:
        variances = covariance.diagonal()[self._own]
        spread = self._weights @ covariance[np.ix_(self._sites, self._sites)]
        variances[self.elsewhere] = np.einsum("ij,ij->i", spread, self._weights)
        return variances


class Forecaster:
    """Forecasts for one readout and one set of leads, in steps. It caches the variances."""

    def __init__(self, kalman: Filter, readout: Readout, leads: Array, sigma: float) -> None:
        self.kalman, self.readout, self.leads, self._sigma = kalman, readout, leads, sigma
        rising, self._asked = np.unique(leads, return_inverse=True)
        self._gaps = np.diff(rising, prepend=0.0).round(9).tolist()
        self._noise = np.where(readout.elsewhere, 0.0, sigma * kalman.noise)
        self._revision: int | None = None

    def predict(
        self, reusable: bool, samples: int, random: np.random.Generator, bounds: tuple[float, float]
    ) -> benchbed.Prediction:
        """reusable: no live site is silent, so the same revision of the filter means the same variances."""
        if not reusable or self._revision != self.kalman.revision:
            self._refresh(samples)
            self._revision = self.kalman.revision if reusable else None
        paths = self._paths(samples, random)[self._asked]
        return gaussian(paths[..., 0], self._std[self._asked], np.moveaxis(paths[..., 1:], -1, 0), bounds)

    def _refresh(self, samples: int) -> None:
        covariance = self.kalman.covariance
        self._root = root(covariance) if samples else np.zeros((len(covariance), 0))
        variances = np.empty((len(self._gaps), len(self._noise)))
        for row, gap in enumerate(self._gaps):
            if gap:
                covariance = self.kalman.dynamics.over(gap).spread(covariance)
            variances[row] = self.readout.variances(covariance).clip(min=0)
        self._std = np.sqrt(self._sigma**2 * variances + self._noise**2 + self.readout.variance)

    def _paths(self, samples: int, random: np.random.Generator) -> Array:
        """(leads, targets, 1 + samples): the mean, then trajectories of the readings."""
        readout, shape = self.readout, (len(self._noise), samples)

        def shocks(factor: Array) -> Array:
            return factor @ random.normal(0, self._sigma, (factor.shape[1], samples))

        states = np.tile(self.kalman.mean[:, None], 1 + samples)
        states[:, 1:] += shocks(self._root)
        # Each target has an error of its own: a sensor's is new every time, an interpolation's lingers.
        own_spread = np.sqrt(self._noise**2 + readout.variance)[:, None]
        own, paths = np.zeros(shape), np.empty((len(self._gaps), shape[0], 1 + samples))
        for row, gap in enumerate(self._gaps):
            if gap:
                transition = self.kalman.dynamics.over(gap)
                states = transition.move(states)
                if samples:
                    states[:, 1:] += shocks(transition.noise_root)
            kept = (readout.elsewhere * (readout.memory**gap if row else 0.0))[:, None]
            own = kept * own + np.sqrt(1 - kept**2) * random.standard_normal(shape)
            paths[row] = readout.values(states)
            paths[row, :, 1:] += own_spread * own
        return paths


def gaussian(mean: Array, std: Array, samples: Array, bounds: tuple[float, float]) -> benchbed.Prediction:
    """A Gaussian forecast, with every value kept within the physical range."""
    return benchbed.Prediction(
        mean=mean.clip(*bounds),
        std=std,
        quantiles={level: (mean + ndtri(level) * std).clip(*bounds) for level in _LEVELS},
        samples=samples.clip(*bounds) if len(samples) else None,
    )
