"""One zone of the training set, with its own linear trend and variogram."""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from ...numerics.readings import Array
from .problem import Problems, System

# A direction along which a zone's whitened points spread less than this gets no slope: it would be a guess.
_LEAST_SPREAD = 0.02
# The variograms that are tried: lengths as multiples of the mean distance, nuggets as shares of the sill.
_LENGTHS = (0.25, 1.0, 4.0)
_NUGGETS = np.geomspace(1e-3, 0.95, 16)


class Zone:
    """Whitened regressors `points`, of (examples, dimensions), and the `values` to be kriged."""

    def __init__(self, points: Array, values: Array) -> None:
        self.points, self.values = points, values
        self._centre = points.mean(axis=0)
        _, extents, directions = np.linalg.svd(points - self._centre, full_matrices=False)
        kept = extents > _LEAST_SPREAD * np.sqrt(len(points))
        kept[len(points) // 2 :] = False  # Leave the variogram something to be fitted to.
        self._to_trend = directions[kept].T / extents[kept]
        trend = np.ascontiguousarray(self._trends((points - self._centre) @ self._to_trend).T)
        distances = cdist(points, points)
        self.length, self.nugget, self.sill = fit_variogram(distances, trend, values)
        self.system = System(self._covariances(distances) + self.nugget * np.eye(len(points)), trend)

    def problems(self, queries: Array, penalty: float) -> Problems:
        # No training point has a leverage above 1. Beyond that, the zone's own slopes are not followed.
        slopes = (queries - self._centre) @ self._to_trend
        slopes /= np.sqrt(np.maximum(np.vecdot(slopes, slopes), 1))[:, None]
        return self.system.pose(self._covariances(cdist(queries, self.points)), self._trends(slopes), penalty)

    def _covariances(self, distances: Array) -> Array:
        return (1 - self.nugget) * np.exp(distances / -self.length)

    def _trends(self, slopes: Array) -> Array:
        """[1; z], in the basis that makes the rows of R orthonormal. The constraint is the same."""
        trends = np.empty((len(slopes), 1 + slopes.shape[1]))
        trends[:, 0], trends[:, 1:] = len(self.points) ** -0.5, slopes
        return trends


def fit_variogram(distances: Array, trend: Array, values: Array) -> tuple[float, float, float]:
    """Length, nugget share and sill of an exponential variogram, by restricted maximum likelihood.

    Unlike a fit to the residuals' variogram, this is not biased by the removal of the trend.
    """
    contrasts = null_space(trend)
    residuals = values @ contrasts
    candidates: list[tuple[float, float, float, float]] = []
    for length in np.multiply(_LENGTHS, max(distances.mean(), _LEAST_SPREAD)):
        spectrum, basis = np.linalg.eigh(contrasts.T @ np.exp(distances / -length) @ contrasts)
        variances = np.outer(1 - _NUGGETS, spectrum) + _NUGGETS[:, None]
        sills = ((residuals @ basis) ** 2 / variances).mean(axis=1)
        deviances = np.log(np.maximum(sills, np.finfo(float).tiny)) + np.log(variances).mean(axis=1)
        # Rounded, so that a tie (identical points) is not settled by rounding error.
        candidates += zip(deviances.round(9), [length] * len(sills), _NUGGETS, sills, strict=True)
    _, length, nugget, sill = min(candidates)
    return float(length), float(nugget), float(sill)
