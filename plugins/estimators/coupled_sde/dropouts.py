"""Filtering through scattered missing readings without working out a new gain at every step.

The covariance is that of a network that never misses a reading, plus L Lᵀ. A missing reading is taken as one
with an unknown error, which adds a column to L (Friedland's two-stage filter). Columns fade, and are dropped.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ...numerics.readings import Array
from .dynamics import Transition


@dataclass(frozen=True, eq=False)
class Steady:
    """The filter's limit when every site reports. `whitener` gives its innovations a covariance of I.

    negligible: a variance that L need not hold.
    """

    transition: Transition
    covariance: Array
    gain: Array
    whitener: Array
    negligible: float

    def excess(self, covariance: Array) -> Array:
        """The L of this covariance."""
        variances, axes = np.linalg.eigh(covariance - self.covariance)
        kept = variances > self.negligible
        return axes[:, kept] * np.sqrt(variances[kept])

    def step(self, mean: Array, excess: Array, readings: Array) -> tuple[Array, Array]:
        """The mean and L after one more row."""
        sites, missing = len(readings), np.flatnonzero(~np.isfinite(readings))
        mean, excess = self.transition.move(mean), self.transition.move(excess)
        innovations = readings - mean[:sites]
        innovations[missing] = 0.0
        # How each unknown shows in the innovations, and what it leaves in the state after the steady gain.
        shown = np.hstack([self.whitener @ excess[:sites], self.whitener[:, missing]])
        left = np.hstack([excess - self.gain.T @ excess[:sites], -self.gain[missing].T])
        mean += innovations @ self.gain
        if not left.size:
            return mean, left
        prior = np.diag(np.arange(left.shape[1]) < excess.shape[1])
        factor = np.linalg.cholesky(shown.T @ shown + prior)
        inverse = solve_triangular(factor, np.eye(len(factor)), lower=True, check_finite=False)
        left = left @ inverse.T
        mean += left @ (inverse @ (self.whitener @ innovations @ shown))
        variances, axes = np.linalg.eigh(left.T @ left)
        return mean, left @ axes[:, variances > self.negligible]
