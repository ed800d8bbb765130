import numpy as np
import pytest

import benchbed
from support.rolling import STEP, autoregressive, record

XY = np.random.default_rng(0).uniform(0, 1000, (12, 2))
MEMORY = 0.8


def fitted(values, **params):
    estimator = benchbed.estimator("climatology-persistence", **params)
    estimator.fit(record(XY, values))
    return estimator


def test_it_is_the_best_forecast_of_an_autoregression():
    levels, steps = np.linspace(5, 9, len(XY)), np.array([[0], [1], [3], [40]])
    anomalies = autoregressive(MEMORY, 8000, len(XY))
    values = levels + anomalies
    found = fitted(values).predict(record(XY, values), benchbed.Query(XY, STEP * steps.ravel()))
    np.testing.assert_allclose(found.mean, levels + MEMORY**steps * anomalies[-1], atol=0.12)
    np.testing.assert_allclose(found.std - np.sqrt(1 - MEMORY ** (2 * steps)), 0, atol=0.03)


def test_the_weights_are_least_squares_over_the_pairs_that_exist():
    series = autoregressive(MEMORY, 300, 1)
    series[np.random.default_rng(1).random(300) < 0.2] = np.nan
    estimator = benchbed.estimator("climatology-persistence")
    estimator.fit(record(XY[:1], series))
    centred = series.ravel() - np.nanmean(series)
    for lag in (1, 2, 5, 30):
        pairs = np.column_stack([centred[:-lag], centred[lag:]])
        earlier, later = pairs[np.isfinite(pairs).all(axis=1)].T
        expected = np.clip(earlier @ later / (earlier @ earlier), 0, 1)
        assert estimator.weights_[estimator.lags_ == lag * STEP] == pytest.approx([expected], abs=1e-6)


def test_a_silent_sensor_is_forecast_over_the_longer_lag():
    values = autoregressive(MEMORY, 500, len(XY))
    estimator, silent = fitted(values), values.copy()
    silent[-3:, 0] = np.nan
    now = estimator.predict(record(XY, silent), benchbed.Query(XY[:1], [STEP]))
    then = estimator.predict(record(XY, values[:-3]), benchbed.Query(XY[:1], [4 * STEP]))
    np.testing.assert_allclose([now.mean, now.std], [then.mean, then.std], atol=1e-6)


def test_a_weight_of_one_is_persistence():
    values = autoregressive(MEMORY, 100, len(XY))
    found = fitted(values, weight=1).predict(record(XY, values), benchbed.Query(XY, [5 * STEP]))
    np.testing.assert_allclose(found.mean[0], values[-1], atol=1e-6)
    with pytest.raises(benchbed.InputError, match="between 0 and 1"):
        fitted(values, weight=1.5)
