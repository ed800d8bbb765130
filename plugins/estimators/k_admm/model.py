"""The forecasting model for one stride: its training set, its recursion, and how its errors grow."""

from typing import Protocol

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...numerics.readings import Array
from ...numerics.series import mean_of_present
from .network import Network
from .predictor import Predictor, examples_wanted
from .regressors import Record, Regressors
from .zone import Zone

_FEWEST_EXAMPLES = 20
# The back-test starts from about this many pairs of time and site.
_BACK_TESTS = 2000


class Weigher(Protocol):
    """Finds the weights of one forecast."""

    def weights(self, zone: Zone, points: Array) -> Array:
        """For whitened queries."""

    def variances(self, zone: Zone) -> Array:
        """Of the errors of all the zone's queries so far, as shares of its sill."""


class TooLittleHistory(Exception):
    pass


def choose_stride(steps_ahead: Array, sites: int) -> int:
    """The steps that one application of the predictor spans.

    A series goes step by step, and a network by the largest stride that lands on every lead. Either is
    widened until a forecast takes at most about 2,000 solves, and 6 to 64 strides.
    """
    whole = np.ceil(steps_ahead).astype(int)
    stride = 1 if sites == 1 else int(np.gcd.reduce(whole))
    return stride * int(np.ceil(whole.max() / stride / np.clip(2000 // sites, 6, 64)))


class Model:
    def __init__(
        self, network: Network, inputs: Array, velocity: Array, stride: int, zone_size: int, seed: int
    ) -> None:
        self._truth = truth = network.history
        self.regressors = Regressors(network.local, velocity * network.step, stride, reach=len(truth) // 4)
        self.stride, self._depth = stride, self.regressors.depth
        # Rows that a forecast needs, the oldest only for the mean of the input over a stride.
        self.window = self._depth + stride
        present = np.isfinite(truth[self._depth :])
        rows, sites = np.nonzero(present[:-stride] & present[stride:])
        if len(rows) < _FEWEST_EXAMPLES:
            raise TooLittleHistory
        chosen = np.random.default_rng(seed).choice(
            len(rows), min(len(rows), examples_wanted(zone_size)), False
        )
        rows, sites = rows[chosen] + self._depth, sites[chosen]
        self._record = Record(network.filled(truth), self._per_stride(inputs))
        changes = truth[rows + stride, sites] - truth[rows, sites]
        self.predictor = Predictor(self.regressors.at(self._record, rows, sites), changes, zone_size)
        self._range = np.nanmin(truth), np.nanmax(truth)
        self._errors: dict[int, Array] = {}

    def _per_stride(self, inputs: Array) -> Array:
        """The mean over the stride that ends at each row."""
        if self.stride == 1:
            return inputs
        return uniform_filter1d(inputs, self.stride, axis=0, mode="nearest", origin=(self.stride - 1) // 2)

    def _limits(self, values: Array, bounds: tuple[float, float]) -> tuple[float, float]:
        low, high = min(self._range[0], values.min()), max(self._range[1], values.max())
        return max(bounds[0], 2 * low - high), min(bounds[1], 2 * high - low)

    def forecast(
        self, values: Array, inputs: Array, strides: int, weigher: Weigher, bounds: tuple[float, float]
    ) -> tuple[Array, Array]:
        """Mean and variance, each (strides + 1, sites). Give `window` rows, and the inputs ahead too."""
        sites = values.shape[1]
        # Where each zone's queries stand in the flat (strides, sites).
        places: dict[Zone, list[Array]] = {}
        numbers = iter(np.arange(strides * sites).reshape(strides, sites))

        def change(regressors: Array) -> Array:
            changes, here = self.predictor.linear(regressors), next(numbers)
            for zone, rows, points in self.predictor.route(regressors):
                changes[rows] += weigher.weights(zone, points) @ zone.values
                places.setdefault(zone, []).append(here[rows])
            return changes

        ahead = np.empty((strides * self.stride, sites))
        record = Record(np.vstack([values, ahead]), self._per_stride(inputs))
        start = np.array([len(values) - 1])
        mean = self.regressors.roll(record, start, strides, change, self._limits(values, bounds))[:, 0]
        kriging_variances = np.empty((strides, sites))
        for zone, parts in places.items():
            kriging_variances.flat[np.concatenate(parts)] = zone.sill * weigher.variances(zone)

        # Kriging knows the error of one stride here and now; the back-test knows how errors build up.
        if strides not in self._errors:
            self._errors[strides] = self._back_test(strides, bounds)
        errors = self._errors[strides][:, None]
        local = np.cumsum(kriging_variances, axis=0) / np.arange(1, strides + 1)[:, None]
        variance = (errors + local * (errors / errors[0] if errors[0] > 0 else 1)) / 2
        return mean, np.vstack([np.zeros(sites), variance])

    def _back_test(self, strides: int, bounds: tuple[float, float]) -> Array:
        """The mean squared error after each stride, over the history, of the recursion with one plane."""
        steps, sites = self._truth.shape
        tested = int(np.clip((steps - self._depth) // (2 * self.stride), 1, strides))
        last = steps - 1 - tested * self.stride
        starts = np.unique(np.linspace(self._depth, last, np.clip(_BACK_TESTS // sites, 16, 500)).astype(int))
        # Each start gets its own copy of the rows around it, as the recursion overwrites them.
        span = np.arange(-self._depth, tested * self.stride + 1)
        rows = (starts[:, None] + span).ravel()
        record = Record(self._record.values[rows], self._record.inputs[rows])
        copies = self._depth + len(span) * np.arange(len(starts))
        limits = self._limits(record.values, bounds)
        path = self.regressors.roll(record, copies, tested, self.predictor.linear, limits)
        misses = path[1:] - self._truth[starts + self.stride * np.arange(1, tested + 1)[:, None]]
        misses[:, np.isnan(self._truth[starts])] = np.nan
        errors = np.nan_to_num(mean_of_present(misses.reshape(tested, -1) ** 2, axis=1))
        # Past what the history can test, the error grows like a random walk's.
        return np.append(errors, errors[-1] * np.arange(tested + 1, strides + 1) / tested)
