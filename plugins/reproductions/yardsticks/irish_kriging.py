"""The three forecasters of the Irish wind table: simple kriging of tomorrow from the last three days."""

import numpy as np

import benchbed

from ...numerics.readings import Array

DAYS_USED = 3
# As the vignette of mcgf fitted them, for kilometres and days.
_NUGGET, _C, _A, _ALPHA, _BETA, _LAMBDA, _SPEED = 0.04914, 0.001326, 0.9774, 0.8053, 0.6232, 0.05595, 212.3


class Empirical:
    """Simple kriging, one step ahead, under the covariances measured in the training years."""

    traits = benchbed.Traits(observed_only=True)

    def fit(self, history: benchbed.Observations) -> None:
        by_lag = [self.covariance(history, lag) for lag in range(DAYS_USED + 1)]
        # Tomorrow comes first, then today and the days before it.
        ages = range(DAYS_USED + 1)
        joint = np.block([[by_lag[j - i] if j >= i else by_lag[i - j].T for j in ages] for i in ages])
        sites = len(history.xy)
        self._weights = np.linalg.solve(joint[sites:, sites:], joint[sites:, :sites])

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        return benchbed.Prediction(recent.values[::-1][:DAYS_USED].reshape(1, -1) @ self._weights)

    def covariance(self, history: benchbed.Observations, lag: int) -> Array:
        """Of the row's site with the column's site, `lag` days earlier."""
        anomalies = history.values - history.values.mean(axis=0)
        return anomalies[lag:].T @ anomalies[: len(anomalies) - lag] / len(anomalies)


class FullySymmetric(Empirical):
    """The same under Gneiting's non-separable model, which cannot tell east from west."""

    moving_share = 0.0

    def covariance(self, history: benchbed.Observations, lag: int) -> Array:
        east, north = np.moveaxis(history.xy[:, None] - history.xy, 2, 0) / 1000
        distance, psi = np.hypot(east, north), 1 + _A * lag ** (2 * _ALPHA)
        still = (1 - _NUGGET) * np.exp(-_C * distance / psi ** (_BETA / 2)) + _NUGGET * (distance == 0)
        moving = np.maximum(0, 1 - np.abs(east - _SPEED * lag) / (2 * _SPEED))
        spread = history.values.std(axis=0)
        return ((1 - self.moving_share) * still / psi + self.moving_share * moving) * np.outer(spread, spread)


class Lagrangian(FullySymmetric):
    """The same, with a share of the pattern carried east by the prevailing wind."""

    moving_share = _LAMBDA
