"""From the filter's state to means, spreads and joint trajectories at any targets."""

from dataclasses import astuple

import numpy as np
from scipy.special import ndtri

import benchbed

from ...numerics.readings import Array, match_sites
from .dynamics import Dynamics, root
from .interpolation import Interpolation
from .kalman import Filter

_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_DRAWS = 256
_NEGLIGIBLE = 1e-12


class Readout:
    """Reads targets off the outputs Q: a live site's own, and elsewhere an interpolation of the live ones."""

    def __init__(self, xy: Array, live: Array, targets: Array, interpolation: Interpolation) -> None:
        self.live, self.targets, self.memory = live, targets, interpolation.memory
        matched = match_sites(xy[live], targets)
        self._own, self.elsewhere = np.flatnonzero(live)[matched], matched < 0
        self._weights = np.zeros((self.elsewhere.sum(), len(xy)))
        # The variance that interpolating adds, for each target.
        self.variance = np.zeros(len(targets))
        self._weights[:, live], self.variance[self.elsewhere] = interpolation.weights(
            xy[live], targets[self.elsewhere]
        )

    def values(self, outputs: Array) -> Array:
        """(..., sites) as (..., targets)."""
        values = outputs.take(self._own, axis=-1)
        values[..., self.elsewhere] = np.tensordot(outputs, self._weights, axes=(-1, 1))
        return values

    def variances(self, covariance: Array) -> Array:
        """The variance at each target, from the covariance of the outputs."""
        variances = covariance.diagonal()[self._own]
        variances[self.elsewhere] = np.vecdot(self._weights @ covariance, self._weights)
        return variances

    def products(self, left: Array, right: Array) -> Array:
        """`variances(left @ right.T)`, at less cost."""
        variances = np.vecdot(left, right)[self._own]
        variances[self.elsewhere] = np.vecdot(self._weights @ left, self._weights @ right)
        return variances


class Horizon:
    """What the dynamics alone say about some leads, in steps. With sigma = 1, at the distinct leads in order:

    local, common: (leads,), what is left of today's Q: of its departures from the mean, and of that mean.
    gains: (leads, sites, sites), the Q that today's U will have added.
    noises: the same shape, the covariance of the Q that future noise will have added.
    paths: (draws, leads, sites), joint draws of that Q, from which each forecast picks its own.
    """

    def __init__(self, dynamics: Dynamics, leads: Array, samples: int, seed: int) -> None:
        self.leads, self.samples = leads, samples
        rising, self.asked = np.unique(leads, return_inverse=True)
        self.gaps = np.diff(rising, prepend=0.0).round(9)
        sites, draws = len(dynamics.drift), max(samples, _DRAWS) if samples else 0
        self.gains, self.noises = np.empty((2, len(rising), sites, sites))
        self.paths = np.empty((draws, len(rising), sites))
        random = np.random.default_rng(seed)
        carry, noise = np.eye(2 * sites, sites, -sites), np.zeros((2 * sites, 2 * sites))
        states = np.zeros((2 * sites, draws))
        for row, gap in enumerate(self.gaps.tolist()):
            if gap:
                transition = dynamics.over(gap)
                carry, noise = transition.move(carry), transition.spread(noise)
                states = transition.move(states) + transition.noise_root @ random.standard_normal(
                    states.shape
                )
            self.gains[row], self.noises[row] = carry[:sites], noise[:sites, :sites]
            self.paths[:, row] = states[:sites].T
        shares = np.reshape([astuple(dynamics.reversion.decay(lead)) for lead in rising], (-1, 2)).T
        self.local, self.common = shares * (shares > _NEGLIGIBLE)
        self.single_gains = _single(self.gains)

    def outputs(self, states: Array) -> Array:
        """The Q that states, a row each, lead to without noise: (states, leads, sites), as precise."""
        gains = self.single_gains if states.dtype == np.float32 else self.gains
        leads, sites = gains.shape[:2]
        outputs = (states[:, sites:] @ gains.reshape(-1, sites).T).reshape(len(states), leads, sites)
        local, common = (share.astype(states.dtype)[:, None] for share in (self.local, self.common))
        shared = states[:, :sites].mean(axis=1)[:, None, None]
        outputs += local * (states[:, None, :sites] - shared)
        outputs += common * shared
        return outputs


class Forecaster:
    """Forecasts for one readout and one horizon. While the gain is settled, it reuses the variances."""

    def __init__(self, readout: Readout, horizon: Horizon, levels: Array, sigma: float, noise: float) -> None:
        self._levels = levels
        self.readout, self.horizon, self._sigma = readout, horizon, sigma
        # Each target has an error of its own: a sensor's is new every time, an interpolation's lingers.
        self._own_variance = np.where(readout.elsewhere, readout.variance, noise**2)
        self._kept = np.outer(readout.memory**horizon.gaps, readout.elsewhere)
        self._future = np.array([readout.variances(noise) for noise in horizon.noises])
        self._source: tuple[Filter, int] | None = None

    def predict(
        self, kalman: Filter, reusable: bool, random: np.random.Generator, bounds: tuple[float, float]
    ) -> benchbed.Prediction:
        """reusable: no live site is silent, so the same revision of the filter means the same variances."""
        reusable |= kalman.excess is not None
        if not reusable or self._source != (kalman, kalman.revision):
            self._refresh(kalman.covariance)
            self._source = (kalman, kalman.revision) if reusable else None
        horizon, factor, variances = self.horizon, self._root, self._variances
        if kalman.excess is not None:
            added = self.readout.values(horizon.outputs(_single(kalman.excess.T)))
            factor, variances = np.hstack([factor, kalman.excess]), variances + np.square(added).sum(axis=0)
        std = np.sqrt(self._sigma**2 * variances + self._own_variance)
        # The first row is the mean, and the others are trajectories.
        states = np.tile(kalman.mean, (1 + horizon.samples, 1))
        states[1:] += random.normal(0, self._sigma, (horizon.samples, factor.shape[1])) @ factor.T
        outputs = horizon.outputs(states) + self._levels
        outputs[1:] += self._sigma * horizon.paths[random.permutation(len(horizon.paths))[: horizon.samples]]
        paths = self.readout.values(outputs)
        paths[1:] += self._own_errors(random)
        return gaussian(paths[0, horizon.asked], std[horizon.asked], paths[1:, horizon.asked], bounds)

    def _refresh(self, covariance: Array) -> None:
        readout, sites = self.readout, len(covariance) // 2
        self._root = root(covariance) if self.horizon.samples else np.zeros((2 * sites, 0))
        # A forecast is a·Q + b·mean(Q) + G U, and only the diagonal of its covariance is needed.
        a, b = self.horizon.local[:, None], (self.horizon.common - self.horizon.local)[:, None]
        with_mean = covariance[:sites].mean(axis=0)
        variances = self._future + a**2 * readout.variances(covariance[:sites, :sites])
        variances += 2 * b * readout.values(a * with_mean[:sites] + self.horizon.gains @ with_mean[sites:])
        variances += b**2 * with_mean[:sites].mean()
        rates, mixed = _single(covariance[sites:, sites:]), _single(covariance[:sites, sites:])
        for row, gain, kept in zip(variances, self.horizon.single_gains, a.ravel().tolist(), strict=True):
            left = gain @ rates
            left += 2 * kept * mixed
            row += readout.products(left, gain)
        self._variances = variances.clip(min=0)

    def _own_errors(self, random: np.random.Generator) -> Array:
        errors = random.standard_normal((self.horizon.samples, *self._kept.shape))
        if self.readout.elsewhere.any():
            for row, kept in enumerate(self._kept[1:], start=1):
                errors[:, row] = kept * errors[:, row - 1] + np.sqrt(1 - kept**2) * errors[:, row]
        return np.sqrt(self._own_variance) * errors


def _single(matrix: Array) -> Array:
    """Single precision halves the time of a variance. Tiny entries would make it subnormal, and slow."""
    return np.where(np.abs(matrix) < _NEGLIGIBLE, 0.0, matrix).astype(np.float32)


def gaussian(mean: Array, std: Array, samples: Array, bounds: tuple[float, float]) -> benchbed.Prediction:
    """A Gaussian forecast, with every value kept within the physical range."""
    return benchbed.Prediction(
        mean=mean.clip(*bounds),
        std=std,
        quantiles={level: (mean + ndtri(level) * std).clip(*bounds) for level in _LEVELS},
        samples=samples.clip(*bounds) if len(samples) else None,
    )
