"""Inputs that break other interpolators, put to the four spatial methods."""

import tracemalloc

import numpy as np
import pytest

import benchbed
from support.dense_kriging import cell_centres
from support.forecasts import forecast

pytestmark = pytest.mark.parametrize("name", ["ordinary-kriging", "shepard", "pykrige", "gstools"])

XY = np.random.default_rng(0).uniform(0, 1000, (20, 2))
CELLS = cell_centres(8, 8, 125.0)


def waves(xy, steps=20):
    """Smooth, and within [0, 1]."""
    times = np.arange(steps)
    phases = np.asarray(xy) @ [1 / 200, 1 / 350] - times[:, None] / 3
    return benchbed.Observations(xy, times, 0.5 + 0.5 * np.sin(phases))


def assert_tame(prediction):
    assert np.abs(prediction.mean - 0.5).max() <= 0.75
    assert prediction.std is None or np.isfinite(prediction.std).all()


def test_two_sensors_at_one_position_give_their_mean(name):
    history = waves(np.vstack([XY[:1], XY]))
    history.values[-1, :2] = 0.2, 0.6
    assert forecast(name, history, XY[:1], [0]).mean == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize("level", [0.0, 50.01])
def test_equal_readings_give_that_value(name, level):
    history = benchbed.Observations(XY, range(10), np.full((10, len(XY)), level))
    assert forecast(name, history, CELLS, [0, 5]).mean == pytest.approx(level, abs=1e-12)


def test_the_readings_that_are_left_are_used(name):
    history = waves(XY)
    history.values[:, 0] = history.values[-2, 1] = history.values[5] = history.values[-1] = np.nan
    assert forecast(name, history, XY[2:], [0]).mean[0] == pytest.approx(history.values[-2, 2:], abs=1e-6)


def test_with_no_recent_reading_the_answer_is_the_mean_of_the_history(name):
    history, recent = waves(XY), benchbed.Observations(XY, [30], np.full((1, len(XY)), np.nan))
    assert forecast(name, history, CELLS, [0], recent=recent).mean == pytest.approx(history.values.mean())


def test_close_sensors_that_disagree_give_no_wild_values(name):
    history = waves(np.vstack([XY, XY[:5] + 0.01]))
    history.values[-1, :5], history.values[-1, -5:] = 0, 1
    assert_tame(forecast(name, history, CELLS, [0]))


@pytest.mark.parametrize("xy", [XY[:1], XY[:2], XY * [1, 0]], ids=["one", "two", "on a line"])
def test_thin_networks_and_far_targets_give_tame_values(name, xy):
    assert_tame(forecast(name, waves(xy), [*CELLS, [1e7, -1e7]], [0, 5]))


def test_a_long_record_is_never_one_dense_system(name):
    forecast(name, waves(XY), CELLS, [0])  # Imports and compilation are not counted.
    history = waves(cell_centres(10, 5, 100.0), 3600)
    tracemalloc.start()
    try:
        assert_tame(forecast(name, history, CELLS, [0]))
        assert tracemalloc.get_traced_memory()[1] < 20 * history.values.nbytes
    finally:
        tracemalloc.stop()


def test_estimates_stay_within_the_physical_range(name):
    xy = cell_centres(6, 6, 150.0)
    history = benchbed.Observations(xy, range(20), np.clip(3 * waves(xy).values - 1, 0, 1), bounds=(0, 1))
    mean = forecast(name, history, CELLS, [0]).mean
    assert mean.min() >= 0 and mean.max() <= 1
