import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import griddata
from threadpoolctl import threadpool_limits

import benchbed
from benchbed_plugins.estimators.baselines import maps
from support.forecasts import forecast


def mapped(name, sites, readings, targets):
    return forecast(name, benchbed.Observations(sites, [0], [readings]), targets, [0]).mean[0]


@pytest.mark.parametrize("method", ["nearest", "cubic"])
def test_maps_equal_scipys(method):
    random = np.random.default_rng(0)
    sites, targets = random.uniform(0, 1000, (80, 2)), random.uniform(300, 700, (20, 2))
    readings = np.sin(sites[:, 0] / 200) + sites[:, 1] / 500
    assert_allclose(
        mapped(method, sites, readings, targets), griddata(sites, readings, targets, method), atol=1e-5
    )


def test_idw_is_inverse_square_and_skips_a_missing_reading():
    estimate = mapped("idw", [[0, 0], [3, 0], [1, 1]], [10, 20, np.nan], [[1, 0]])
    assert estimate == pytest.approx([(10 / 1 + 20 / 4) / (1 + 1 / 4)])


def test_nearest_shares_a_tie():
    assert mapped("nearest", [[0, 0], [2, 0], [0, 2], [2, 2]], [1, 2, 3, 6], [[1, 1], [1, 0]]).tolist() == [
        3,
        1.5,
    ]


def test_cubic_gives_idw_where_it_has_no_triangle_and_counts_that():
    line = benchbed.Observations([[0, 0], [1, 1], [2, 2]], [0], [[1, 5, 2]])
    cubic = benchbed.estimator("cubic")
    cubic.fit(line)
    assert (
        cubic.predict(line, benchbed.Query([[0, 1]], [0])).mean == forecast("idw", line, [[0, 1]], [0]).mean
    )
    assert list(cubic.diagnostics_.values()) == [1]


@given(st.integers(0, 1000))
def test_close_sensors_give_cubic_no_wild_values(seed):
    random = np.random.default_rng(seed)
    sites = np.repeat(random.uniform(0, 1000, (6, 2)), 2, axis=0) + random.random((12, 2))
    estimate = mapped("cubic", sites, [0, 1] * 6, random.uniform(0, 1000, (50, 2)))
    assert (np.abs(estimate - 0.5) <= 0.6 + 1e-12).all()


def test_cubic_keeps_lapack_to_one_thread(monkeypatch):
    seen, interpolator = [], maps.CloughTocher2DInterpolator

    def watched(*arguments):
        seen.extend(pool["num_threads"] for pool in maps._thread_pools().select(user_api="blas").info())
        return interpolator(*arguments)

    monkeypatch.setattr(maps, "CloughTocher2DInterpolator", watched)
    with threadpool_limits(2, "blas"):
        estimate = mapped("cubic", [[0, 0], [9, 0], [0, 9]], [0.0, 9, 0], [[3, 3]])
    assert estimate == pytest.approx(3, abs=1e-4) and set(seen) <= {1}
