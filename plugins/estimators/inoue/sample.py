"""Correlations as measured in a record, for the model to be fitted to."""

import numpy as np

from ...numerics.readings import Array
from ...numerics.series import canonical_layout, mean_of_present, site_pairs, thinned

# A site needs this many readings for a mean and a standard deviation of its own.
_FEWEST_READINGS = 20
_MOST_STEPS = 2_000
_DISTANCE_CLASSES = 12


class Sample:
    """An evenly spaced record, standardised, with a bounded set of pairs of sites.

    variance: the square of the mean of the sites' standard deviations (step 2 of the paper).
    pooled: the record is too short for that, so the spread within each map stands in for it.
    """

    def __init__(self, xy: Array, values: Array) -> None:
        order, xy = canonical_layout(xy, values)
        values = values[:, order]
        enough = np.isfinite(values).sum(axis=0) >= _FEWEST_READINGS
        self.pooled = not enough.any()
        if self.pooled:
            anomalies = values - mean_of_present(values, axis=1)[:, None]
            spread = np.full(len(xy), np.sqrt(mean_of_present(anomalies.ravel() ** 2)))
            enough = np.isfinite(values).any(axis=0)
        else:
            anomalies = values - mean_of_present(values)
            spread = np.sqrt(mean_of_present(anomalies**2))
        varies = enough & (spread > 1e-12 * mean_of_present(np.abs(values)))
        self.variance = float(spread[varies].mean() ** 2) if varies.any() else 0.0
        self.xy, self._scores = xy[varies], anomalies[:, varies] / spread[varies]
        self._steps = thinned(np.flatnonzero(np.isfinite(self._scores).any(axis=1)), _MOST_STEPS)
        none = np.empty(0, dtype=int)
        self.first, self.second = site_pairs(self.xy) if varies.any() else (none, none)
        self.offsets = self.xy[self.second] - self.xy[self.first]

    def correlations(self, first: Array, second: Array, lags: Array | int) -> Array:
        """Of each site of `first` with that of `second`, `lags` steps later; NaN if they never overlap.

        Taken from squared differences, which gaps and short records disturb far less than products.
        """
        later = self._steps[:, None] + lags
        differences = self._scores[later % len(self._scores), second] - self._scores[self._steps][:, first]
        inside = (later >= 0) & (later < len(self._scores))
        return 1 - mean_of_present(np.where(inside, differences**2, np.nan)) / 2

    def simultaneous(self) -> tuple[Array, Array]:
        """Offsets and correlations at no delay. If pooled, the means of classes of distance, all eastward."""
        if not len(self.first):
            return self.offsets, np.empty(0)
        correlations = self.correlations(self.first, self.second, 0)
        known = np.isfinite(correlations)
        offsets, correlations = self.offsets[known], correlations[known]
        if not self.pooled or not known.any():
            return offsets, correlations
        distance = np.linalg.norm(offsets, axis=1)
        classes = np.array_split(np.argsort(distance, kind="stable"), min(_DISTANCE_CLASSES, len(distance)))
        return (
            np.array([[distance[members].mean(), 0.0] for members in classes]),
            np.array([correlations[members].mean() for members in classes]),
        )
