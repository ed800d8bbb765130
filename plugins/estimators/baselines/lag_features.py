"""What an autoregression knows at a step. Series come filled forward, and steps are row numbers."""

import numpy as np
from scipy.linalg import eigh

from ...numerics.readings import Array
from ...numerics.series import filled_forward, mean_of_present, thinned

# The all-sites form keeps this many principal components, which a long record picks from a few more.
_MOST_COMPONENTS, _TRIAL_COMPONENTS = 300, 360
_MOST_LAGS_PER_SITE = 10
# Inputs further than this from the target time, but after the issue time, are left out.
_MOST_PLANNED = 60


def _changes(series: Array, steps: Array, lags: Array) -> Array:
    """(steps, sites, lags): each earlier value less the latest one."""
    earlier = series[np.maximum(steps[:, None] - lags, 0)]
    return (earlier - series[steps, None]).transpose(0, 2, 1)


def own_features(series: Array, steps: Array, lags: int) -> Array:
    """(steps, sites, lags + 1). With zero coefficients, a model of these is persistence."""
    return np.concatenate([_changes(series, steps, np.arange(1, lags + 1)), series[steps, :, None]], axis=2)


class InputFeatures:
    """The control inputs, scaled to the size of the readings so that one penalty suits both."""

    def __init__(self, inputs: Array, spread: float) -> None:
        self._mean = np.nan_to_num(mean_of_present(inputs))
        own_spread = np.sqrt(np.nan_to_num(mean_of_present((inputs - self._mean) ** 2)))
        self._gain = spread / np.where(own_spread > 1e-12 * np.abs(self._mean), own_spread, np.inf)

    def scaled(self, inputs: Array) -> Array:
        return np.nan_to_num(filled_forward((inputs - self._mean) * self._gain))

    @staticmethod
    def at(scaled: Array, steps: Array, lags: int, planned: int) -> Array:
        """(steps, features): `lags` inputs up to each step, and those of `planned` steps after it."""
        shifts = np.r_[-lags:1, max(1, planned - _MOST_PLANNED + 1) : planned + 1]
        rows = np.clip(steps[:, None] + shifts, 0, len(scaled) - 1)
        return scaled[rows].reshape(len(steps), len(shifts) * scaled.shape[1])


def _principal_axes(rows: Array, most: int = _MOST_COMPONENTS) -> Array:
    """Orthonormal columns that span the rows, or else their largest components."""
    wide = rows.shape[1] > len(rows)
    variances, axes = eigh(rows @ rows.T if wide else rows.T @ rows, driver="evd")
    kept = np.flatnonzero(variances > 1e-10 * variances[-1])[-most:]
    return rows.T @ (axes[:, kept] / np.sqrt(variances[kept])) if wide else axes[:, kept]


def _leading_axes(rows: Array) -> Array:
    """The exact axes cost the cube of the matrix's smaller side. One step of subspace iteration does not."""
    if min(rows.shape) <= 2 * _MOST_COMPONENTS:
        return _principal_axes(rows)
    # Every row enters the start, so that a rare shower among dry steps is not passed over.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(rows), 1))
    start = np.add.reduceat(signs * rows, thinned(np.arange(len(rows)), _TRIAL_COMPONENTS))
    courses = _principal_axes(start @ rows.T, _TRIAL_COMPONENTS)
    return _principal_axes(courses.T @ rows if courses.size else rows[:1])


class NetworkFeatures:
    """The recent changes of all sites and the present map, reduced to their principal components."""

    def __init__(self, series: Array, steps: Array, lags: int) -> None:
        self._lags = np.unique(np.geomspace(1, lags, _MOST_LAGS_PER_SITE).round().astype(int))
        raw = self._raw(series, steps)
        self._axes = _leading_axes(raw)
        self.fitted = raw @ self._axes

    def at(self, series: Array, steps: Array) -> Array:
        return self._raw(series, steps) @ self._axes

    def _raw(self, series: Array, steps: Array) -> Array:
        # A change grows with about the root of its span; without this, the longest lag would dominate.
        changes = _changes(series, steps, self._lags) / np.sqrt(self._lags)
        pattern = series[steps] - series[steps].mean(axis=1, keepdims=True)
        return np.hstack([changes.reshape(len(steps), -1), pattern])
