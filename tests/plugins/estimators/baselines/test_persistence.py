"""Persistence, and the baselines that follow the sun."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import benchbed
from support.forecasts import forecast

SITES = [[0, 0], [10, 0]]
FOLLOW_THE_SUN = ["smart-persistence", "climatology", "cloud-persistence", "autoregression"]


def test_each_sensor_keeps_its_last_valid_reading():
    record = benchbed.Observations(SITES, [0, 1], [[1, 2], [6, np.nan]])
    assert forecast("persistence", record, [*SITES, [5, 0]], [1, 9]).mean.tolist() == [[6, 2, 4]] * 2


@pytest.mark.parametrize("name", FOLLOW_THE_SUN)
@pytest.mark.parametrize("per_site", [False, True])
def test_a_steady_index_is_carried_from_night_through_sunrise(name, per_site):
    sun = np.linspace(-200, 400, 60).clip(0)
    covariate = np.column_stack([sun, sun]) if per_site else sun
    record = benchbed.Observations(SITES, range(60), np.outer(sun, [0.5, 0.8]), {"clear_sky": covariate})
    ahead = {"clear_sky": [[500, 500], [0, 0]] if per_site else [500, 0]}
    assert_allclose(forecast(name, record, SITES, [1, 2], ahead).mean, [[250, 400], [0, 0]], atol=1e-9)
    # With no clear sky known ahead, the last one holds.
    assert_allclose(forecast(name, record, SITES, [1]).mean, [[200, 320]])


@pytest.mark.parametrize("name", FOLLOW_THE_SUN)
def test_the_zero_clear_sky_of_a_cloud_factor_is_not_night(name):
    record = benchbed.Observations(SITES, range(9), [[0.3, 0.6]] * 9, {"clear_sky": np.zeros(9)})
    assert_allclose(forecast(name, record, SITES, [1], {"clear_sky": [0]}).mean, [[0.3, 0.6]])


def test_climatology_is_the_mean_and_spread_of_the_history():
    history = benchbed.Observations(SITES, [0, 1], [[1, 10], [3, 10]])
    recent = benchbed.Observations(SITES, [2], [[99, 99]])
    prediction = forecast("climatology", history, [*SITES, [5, 0]], [5], recent=recent)
    assert_allclose(prediction.mean, [[2, 10, 6]])
    assert_allclose(prediction.std, [[1, 0, np.std([1, 3, 10, 10])]], atol=1e-7)
