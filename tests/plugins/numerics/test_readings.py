import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import benchbed
from benchbed_plugins.numerics import readings

NAN = np.nan


def test_latest_readings_reach_back_but_the_latest_frame_does_not():
    values = np.array([[1, 2, NAN], [3, np.inf, NAN], [NAN, NAN, NAN]])
    assert_array_equal(readings.latest_readings(values), [3, 2, NAN])
    assert_array_equal(readings.latest_frame(values), [3, NAN, NAN])
    assert np.isnan(readings.latest_frame(values[2:])).all()


def test_the_time_step_passes_over_gaps():
    assert readings.time_step(np.array([0, 10, 20, 500.0])) == 10
    assert readings.time_step(np.array([7.0])) == 1


def test_the_fallback_is_the_mean_or_else_lies_in_the_physical_range():
    assert readings.fallback_level(benchbed.Observations([[0, 0]], [0, 1, 2], [[1], [NAN], [4]])) == 2.5
    assert readings.fallback_level(benchbed.Observations([[0, 0]], [0], [[NAN]], bounds=(49, 51))) == 49


def test_a_target_matches_only_a_site_that_is_alone_at_its_position():
    sites = np.array([[0, 0], [5, 0], [5, 0], [9, 9.0]])
    assert readings.match_sites(sites, np.array([[9, 9], [5, 0], [0, 0.01]])).tolist() == [3, -1, -1]


@given(st.integers(0, 1000), st.floats(0.5, 6))
def test_idw_is_the_textbook_formula(seed, power):
    random = np.random.default_rng(seed)
    sites, targets, values = random.random((6, 2)), random.random((4, 2)), random.random(6)
    values[0] = NAN
    weights = np.linalg.norm(targets[:, None] - sites[1:], axis=2) ** -power
    assert_allclose(
        readings.idw(sites, values, targets, 0, power), weights @ values[1:] / weights.sum(axis=1)
    )


def test_idw_works_in_blocks_and_keeps_readings_at_their_sensors(monkeypatch):
    monkeypatch.setattr(readings, "_PAIRS_AT_ONCE", 7)
    sites = np.array([[0, 0], [1, 0], [1, 0.0]])
    assert readings.idw(sites, np.array([1, 2, 4.0]), sites, 0) == pytest.approx([1, 3, 3])
    assert readings.idw(sites, np.full(3, NAN), sites, 8).tolist() == [8, 8, 8]


@pytest.mark.parametrize("shortcut", ["_WORTH_MATCHING", "_WORTH_COMPILING"])
def test_the_shortcuts_of_a_large_idw_change_no_value(monkeypatch, shortcut):
    random = np.random.default_rng(0)
    sites, values = 1000 * random.random((40, 2)), random.normal(size=(2, 3, 40))
    sites[1], values[0, 0, 2] = sites[0], NAN
    targets = np.vstack([sites, 1000 * random.random((21, 2))])
    expected = readings.idw(sites, values, targets, 0)
    monkeypatch.setattr(readings, shortcut, 0)
    assert_allclose(readings.idw(sites, values, targets, 0), expected, rtol=0, atol=1e-12)
