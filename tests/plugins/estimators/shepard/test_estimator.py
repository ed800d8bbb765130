import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import benchbed
from support.dense_kriging import cell_centres
from support.forecasts import forecast

PAIR = benchbed.Observations([[0, 0], [40, 0]], [0], [[100.0, 400.0]])
FAR = [[0, 500]]


def by_formula(xy, readings, targets, radius, power, fallback):
    distances = cdist(targets, xy)
    weights = (np.maximum(radius - distances, 0) / distances) ** power
    reached = weights.any(axis=1)
    return np.where(reached, weights @ readings / np.where(reached, weights.sum(axis=1), 1), fallback)


def test_values_worked_by_hand():
    # At x = 10 the weights are (40 / 10)² = 16 and (20 / 30)² = 4 / 9. At x = 90 the radius is just reached.
    mean = forecast(
        "shepard", PAIR, [[x, 0] for x in (0, 10, 20, 60, 90)], [0, 60], radius=50, fallback=7
    ).mean
    np.testing.assert_allclose(mean, [[100, 4000 / 37, 250, 400, 7]] * 2, rtol=1e-12)


@given(
    st.integers(0, 2**32 - 1),
    st.integers(1, 200),
    st.integers(1, 200),
    st.floats(10, 2000),
    st.sampled_from([0.5, 1, 2, 3.7]),
)
def test_it_equals_the_formula(seed, sites, targets, radius, power):
    random = np.random.default_rng(seed)
    xy, targets, readings = (
        random.uniform(0, 1000, (sites, 2)),
        random.uniform(0, 1000, (targets, 2)),
        random.random(sites),
    )
    history = benchbed.Observations(xy, [0], [readings])
    mean = forecast("shepard", history, targets, [0], radius=radius, power=power, fallback=-1).mean[0]
    np.testing.assert_allclose(mean, by_formula(xy, readings, targets, radius, power, -1), rtol=0, atol=1e-10)


def test_a_map_shared_between_threads_equals_the_formula(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    random, cells = np.random.default_rng(0), cell_centres(100, 50)
    xy, readings = random.uniform(0, 2000, (10_000, 2)), random.random(10_000)
    mean = forecast("shepard", benchbed.Observations(xy, [0], [readings]), cells, [0], radius=90).mean[0]
    np.testing.assert_allclose(
        mean[::50], by_formula(xy, readings, cells[::50], 90, 2, 0), rtol=0, atol=1e-10
    )


def test_out_of_range_it_gives_the_fallback_else_the_clear_sky_else_the_largest_reading():
    under_sky = benchbed.Observations(PAIR.xy, PAIR.times, PAIR.values, {"clear_sky": [[600, 620]]})
    assert forecast("shepard", under_sky, FAR, [0], radius=50, fallback=0).mean == 0
    assert forecast("shepard", under_sky, FAR, [0], radius=50).mean == 610
    assert forecast("shepard", PAIR, FAR, [0], radius=50).mean == 400


def test_targets_out_of_range_are_counted():
    estimator = benchbed.estimator("shepard", radius=50)
    estimator.fit(PAIR)
    estimator.predict(PAIR, benchbed.Query([*FAR, [5, 5]], [0]))
    assert estimator.diagnostics_ == {"targets with no sensor in range": 1}


@pytest.mark.parametrize("spacing", [1.0, 4000.0])
def test_the_default_radius_follows_the_layout(spacing):
    estimator = benchbed.estimator("shepard")
    estimator.fit(benchbed.Observations(cell_centres(10, 10, spacing), [0], np.ones((1, 100))))
    assert np.sqrt(2) < estimator.radius_ / spacing < 2


def test_a_huge_power_gives_the_nearest_reading():
    assert forecast("shepard", PAIR, [[1e-3, 0], [25, 0]], [0], power=400).mean[0] == pytest.approx(
        [100, 400]
    )


@pytest.mark.parametrize("bad", [{"radius": 0}, {"power": -2}, {"fallback": np.nan}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=next(iter(bad))):
        benchbed.estimator("shepard", **bad)
