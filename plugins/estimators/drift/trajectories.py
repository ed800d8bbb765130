"""Sample trajectories: the calibrated quantiles, tied together as the model says that errors are.

The model's structures are sums of travelling waves. Kriging a wave leaves an error at every target and lead,
and a random sum of those errors has their joint covariance.
"""

import numpy as np
from scipy import special

from .calibration import LEVELS
from .covariance import Covariance
from .kernels import Floats, Ints
from .kriging import Kriging

WAVES_PER_STRUCTURE = 48
GROUPS_AT_ONCE = 64
SCORES = special.ndtri(LEVELS)


def _normal(random: np.random.Generator, xx: float, xy: float, yy: float, count: int) -> Floats:
    return random.standard_normal((count, 2)) @ np.linalg.cholesky([[xx, xy], [xy, yy]]).T


class Waves:
    """`count` realisations of a model, each a sum of the same waves with its own amplitudes."""

    def __init__(
        self, model: Covariance, count: int, random: np.random.Generator, each: int = WAVES_PER_STRUCTURE
    ) -> None:
        self.count, self._random = count, random
        waves, heights = [], []
        for variance, east, north, xx, xy, yy, *spread, rate in model.terms[0]:
            wavenumbers = _normal(random, yy, -xy, xx, each) / np.sqrt(xx * yy - xy * xy)
            velocities = np.array([east, north]) + _normal(random, spread[0], spread[1], spread[2], each)
            frequencies = rate * random.standard_cauchy(each) - np.sum(wavenumbers * velocities, axis=1)
            waves.append(np.column_stack([wavenumbers, frequencies]))
            heights.append(np.full(each, np.sqrt(variance / each)))
        self._waves, self._heights = np.vstack(waves).T, np.concatenate(heights)
        self._amplitudes = random.standard_normal((2, len(self._heights), count))

    def _at(self, points: Floats) -> Floats:
        """The cosine and sine of each wave, (2, groups, n, waves), at (groups, 4, n) points."""
        angles = (points[:, :3].transpose(0, 2, 1) @ self._waves).astype(np.float32)
        return np.stack([np.cos(angles), np.sin(angles)])

    def independent(self, targets: int) -> Floats:
        return self._random.standard_normal((targets, self.count))

    def errors(self, kriging: Kriging) -> Floats:
        """Standard normal scores of the kriging system's errors, (targets, count)."""
        scores = []
        for start in range(0, len(kriging.xy), GROUPS_AT_ONCE):
            groups = slice(start, start + GROUPS_AT_ONCE)
            sets = kriging.sets.part(groups)
            seen = self._at(kriging.process.field.network.points(sets.sites, sets.lags))
            missed = self._at(kriging.targets[groups]) - sets.weights.astype(np.float32) @ seen
            missed = missed.reshape(2, -1, len(self._heights)) * self._heights
            shared, variance = (missed @ self._amplitudes).sum(axis=0), np.sum(missed**2, axis=(0, 2))
            # The rest of the error is the sensors' own.
            own = np.maximum(sets.variance.ravel() - variance, 0)[:, None]
            shared += np.sqrt(own) * self._random.standard_normal(shared.shape)
            scores.append(shared / np.sqrt(variance[:, None] + own))
        return np.concatenate(scores)


class Copula:
    """Where each sample lies among the quantiles, from normal scores of (leads, targets, samples)."""

    def __init__(self, scores: Floats) -> None:
        below = np.clip(np.searchsorted(SCORES, scores) - 1, 0, len(SCORES) - 2)
        self._share = (scores - SCORES[below]) / np.diff(SCORES)[below]
        self._below: Ints = below + len(SCORES) * np.arange(scores[..., 0].size).reshape(*scores.shape[:2], 1)

    def samples(self, quantiles: Floats) -> Floats:
        """(leads, targets, samples) from (leads, targets, levels)."""
        lower = quantiles.take(self._below)
        return lower + self._share * (quantiles.take(self._below + 1) - lower)
