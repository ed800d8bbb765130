"""Fits an estimator once, and steps it through the rest of a record."""

from typing import NamedTuple

import numpy as np
from scipy import signal

import benchbed

STEP = 10.0


class Rolled(NamedTuple):
    """Each is (issue times, sites)."""

    truth: np.ndarray
    latest: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def rmse(self):
        return float(np.sqrt(np.mean((self.mean - self.truth) ** 2)))

    @property
    def skill(self):
        return 1 - self.rmse / np.sqrt(np.mean((self.latest - self.truth) ** 2))

    @property
    def coverage(self):
        return float(np.mean((self.low <= self.truth) & (self.truth <= self.high)))


def record(xy, values):
    return benchbed.Observations(xy, STEP * np.arange(len(values)), values)


def autoregressive(memory, steps, sites, seed=0):
    """Independent series of unit variance."""
    shocks = np.random.default_rng(seed).standard_normal((steps + 100, sites))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[100:]


def rolled(estimator, xy, values, training, ahead=1, every=1):
    estimator.fit(record(xy, values[:training]))
    rows, found = np.arange(training, len(values) - ahead, every), []
    for row in rows:
        one = estimator.predict(record(xy, values[: row + 1]), benchbed.Query(xy, [ahead * STEP]))
        if one.quantiles:
            found.append((one.mean, one.quantiles[0.05], one.quantiles[0.95]))
        else:
            found.append((one.mean, one.mean - 1.645 * one.std, one.mean + 1.645 * one.std))
    return Rolled(values[rows + ahead], values[rows], *np.array(found)[:, :, 0].swapaxes(0, 1))
