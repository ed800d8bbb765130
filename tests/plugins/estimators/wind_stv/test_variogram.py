from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchbed_plugins.estimators.wind_stv.fitting import fit_variogram
from benchbed_plugins.estimators.wind_stv.variogram import WindVariogram
from benchbed_plugins.numerics.upwind_kriging.experimental_variogram import Semivariances
from benchbed_plugins.numerics.upwind_kriging.training import Training
from benchbed_plugins.numerics.upwind_kriging.variogram_fit import likely_dips

TABLE_1 = WindVariogram(
    0.0994, 0.0047, 40000.0921, 2001.8875, -589.0172, 55.5886, -0.2041, 72.3831, -0.2041, 80.2274
)
WIND = np.array([2.0, 2.0])


@pytest.mark.parametrize(
    ("offset", "expected"),
    [
        ((0, 0, 0), 0.0),
        ((100, 0, 0), 0.088664),
        ((0, 0, -25), 0.040056),
        ((32.656, 32.656, -80), 0.079414),
        ((500, 500, -300), 0.1041),
    ],
)
def test_check_values_of_the_corrected_form(offset, expected):
    assert TABLE_1(*offset, WIND) == pytest.approx(expected, abs=1e-6)


def test_the_least_semivariance_lies_on_the_shadows_path():
    axis = np.arange(-100, 100, 0.5)
    surface = TABLE_1(axis[:, None], axis, -80.0, np.array([2.0, -3.0]))
    least = axis[list(np.unravel_index(surface.argmin(), surface.shape))]
    np.testing.assert_allclose(least, -80 * TABLE_1.velocity(np.array([2.0, -3.0])), atol=0.25)


@given(
    seed=st.integers(0, 1000),
    a3=st.floats(0, 1e3),
    a4=st.floats(1, 1e3),
    a5=st.floats(-1e5, 0),
    a6=st.floats(1, 1e3),
)
def test_within_the_fitted_ranges_it_is_symmetric_and_positive_definite(seed, a3, a4, a5, a6):
    model = replace(TABLE_1, a2=0.1, a3=a3, a4=a4, a5=a5, a6=a6)
    points = np.random.default_rng(seed).uniform(0, 200, (3, 40))
    matrix = model.covariance(*(points[:, None] - points[..., None]), WIND)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-14)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-12


def test_the_fit_recovers_a_model_in_spite_of_outliers():
    true = replace(TABLE_1, a5=-20.0, a6=150.0, a7=2.5, a8=70.0, a9=2.5, a10=110.0)
    rng = np.random.default_rng(0)
    lags, winds = rng.choice(np.arange(0.0, 200, 20), 3000), np.tile([0.6, -0.4], (3000, 1))
    offsets = 2.5 * winds * lags[:, None] + rng.normal(0, 120, (3000, 2))
    exact = true(*offsets.T, lags, winds)
    spoilt = exact + 0.1 * (rng.random(3000) < 0.05)
    table = Semivariances(offsets, lags, winds, spoilt, np.ones(3000), 0.104, 20.0, 10.0, True)
    training = Training(table, likely_dips(table, [-2, 0.5, 1, 2, 4], 3), winds[0], True, False, "")
    fitted = fit_variogram(training, {})
    np.testing.assert_allclose([fitted.a7, fitted.a8, fitted.a9, fitted.a10], [2.5, 70, 2.5, 110], rtol=0.03)
    assert np.abs(fitted(*offsets.T, lags, winds) - exact).mean() < 0.001
    assert fit_variogram(training, asdict(TABLE_1)) == TABLE_1
