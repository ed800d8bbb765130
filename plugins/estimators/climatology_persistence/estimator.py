"""The best convex blend of climatology and persistence."""

import numpy as np
from scipy import fft

import benchbed

from ...numerics.learning.interpolation import Climate
from ...numerics.learning.network import Network, require_series
from ...numerics.parameters import check_number
from ...numerics.readings import Array, latest_readings, latest_steps
from ...numerics.series import thinned

_MOST_STEPS = 20_000
_MOST_READINGS = 1_000_000
# A lag is fitted if it has this share of the pairs that lag 0 has. Nights leave some lags with none.
_ENOUGH_PAIRS = 0.03


class ClimatologyPersistence:
    """The latest reading, drawn toward the sensor's mean by the weight that was best in the history.

    weight: that of persistence at every lead above 0, from 0 to 1. By default it is fitted for each lag.
        After `fit`, `weights_` holds it for the lags `lags_`, in seconds.
    """

    traits = benchbed.Traits(shaped_by=("melpitz", "pv-plant"))

    def __init__(self, weight: float | None = None) -> None:
        check_number("non-negative", weight=weight)
        if weight is not None and weight > 1:
            raise benchbed.InputError(f"'weight' must lie between 0 and 1; got {weight!r}.")
        self.weight = weight

    def fit(self, history: benchbed.Observations) -> None:
        require_series(history)
        self._network = network = Network(history, _MOST_STEPS)
        self._climate = Climate(network)
        places = thinned(np.arange(len(network.xy)), max(1, _MOST_READINGS // len(network.history)))
        lags, earlier, cross, later = _lagged_moments((network.history - self._climate.offsets)[:, places])
        weights = np.clip(np.divide(cross, earlier, out=np.ones(len(lags)), where=earlier > 1e-12), 0, 1)
        weights[1:] = weights[1:] if self.weight is None else self.weight
        self.lags_, self.weights_ = network.step * lags, weights
        self._variances = np.maximum(later - 2 * weights * cross + weights**2 * earlier, 0)
        if len(lags) == 1:
            # So short a history tells nothing of change. The map is held, with an unrelated one's error.
            self.lags_, self._variances = np.array([0, network.step]), np.array([0, 2 * later[0]])
            self.weights_ = np.array([1, 1 if self.weight is None else self.weight], float)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network = self._network
        rows = network.anomalies(recent, _MOST_STEPS) - self._climate.offsets
        ages = network.step * (len(rows) - 1 - latest_steps(rows))
        latest = latest_readings(rows)
        # A sensor that has fallen silent is forecast from its last reading, over a longer lag.
        lags = query.leads[:, None] + ages
        mean = np.interp(lags, self.lags_, self.weights_) * latest
        variance = np.interp(lags, self.lags_, self._variances)
        mean, variance = self._climate.carried(network.local(query.xy), np.isfinite(latest), mean, variance)
        return network.prediction(recent, query, mean, np.sqrt(variance))


def _lagged_moments(rows: Array) -> tuple[Array, Array, Array, Array]:
    """Lags up to half the record, and the means of x(t)², x(t) x(t + lag) and x(t + lag)² over all pairs."""
    present, values = np.isfinite(rows), np.nan_to_num(rows)
    length = fft.next_fast_len(2 * len(rows), real=True)
    ones, first, second = (fft.rfft(part, length, axis=0) for part in (1.0 * present, values, values**2))

    def sums(earlier: Array, later: Array) -> Array:
        return fft.irfft((earlier.conj() * later).sum(axis=1), length)[: len(rows) // 2 + 1]

    pairs = np.rint(sums(ones, ones))
    lags = np.flatnonzero(pairs >= _ENOUGH_PAIRS * pairs[0])
    earlier, cross, later = (
        sums(*factors)[lags] / np.maximum(pairs[lags], 1)
        for factors in ((second, ones), (first, first), (ones, second))
    )
    return lags, earlier, cross, later
