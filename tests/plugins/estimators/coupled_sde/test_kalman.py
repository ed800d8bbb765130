import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov
from scipy.stats import multivariate_normal

from benchbed_plugins.estimators.coupled_sde.dynamics import Dynamics
from benchbed_plugins.estimators.coupled_sde.kalman import Filter
from support.sde_reference import lattice_drift, simulate, van_loan

DRIFT = lattice_drift(3, 2, (60, 30), 1.2, 0.5)


@pytest.mark.parametrize(("columns", "time"), [(3, 0.3), (3, 1.0), (3, 5.0), (32, 2.5)])
def test_transition_equals_the_matrix_exponential(columns, time):
    drift = lattice_drift(columns, 2, (60, 30), 1.2, 0.5)
    move, noise = van_loan(drift, time)
    transition = Dynamics(drift).over(time)
    np.testing.assert_allclose(transition.move(np.eye(len(move))), move, atol=1e-11)
    np.testing.assert_allclose(transition.noise, noise, atol=1e-9)


@pytest.mark.parametrize("rate", [0.5, 1e4])
def test_one_site_is_an_integrated_ornstein_uhlenbeck_process(rate):
    decay = np.exp(-rate)
    output = (1 - 2 * (1 - decay) / rate + (1 - decay**2) / (2 * rate)) / rate**2
    mixed, speed = (1 - decay) ** 2 / (2 * rate**2), (1 - decay**2) / (2 * rate)
    noise = Dynamics(np.array([[-rate]])).over(1.0).noise
    np.testing.assert_allclose(noise, [[output, mixed], [mixed, speed]], rtol=1e-10)


def direct_log_likelihood(intervals, readings, noise):
    """One Gaussian over all readings, each less its site's first, which removes the unknown levels."""
    rows, sites = readings.shape
    covariance = np.zeros((2 * sites, 2 * sites))
    covariance[sites:, sites:] = solve_continuous_lyapunov(DRIFT, -np.eye(sites))
    joint, crossed = np.zeros((rows, sites, rows, sites)), []
    for row, interval in enumerate(intervals):
        move, shock = van_loan(DRIFT, interval)
        covariance = move @ covariance @ move.T + shock
        crossed = [*(move @ block for block in crossed), covariance]
        for earlier, block in enumerate(crossed):
            joint[row, :, earlier], joint[earlier, :, row] = block[:sites, :sites], block[:sites, :sites].T
    joint = joint.reshape(readings.size, -1) + noise**2 * np.eye(readings.size)
    unit = np.eye(readings.size).reshape(rows, sites, -1)
    taken = [np.flatnonzero(np.isfinite(column)) for column in readings.T]
    contrasts = np.array(
        [unit[row, site] - unit[found[0], site] for site, found in enumerate(taken) for row in found[1:]]
    )
    changes = contrasts @ np.nan_to_num(readings).ravel()
    return multivariate_normal(cov=contrasts @ joint @ contrasts.T).logpdf(changes)


def filtered(intervals, readings, noise, tolerance):
    kalman = Filter(Dynamics(DRIFT), noise, tolerance)
    kalman.update(intervals, readings)
    return kalman, -0.5 * (kalman.count * np.log(2 * np.pi) + kalman.log_determinant + kalman.squares)


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.2, 0.6]), st.sampled_from([0.0, 0.05, 2.0]))
def test_likelihood_equals_a_direct_gaussian_computation(seed, missing, noise):
    random = np.random.default_rng(seed)
    readings = 100 + simulate(DRIFT, 1.0, 1.0, noise, 12, seed)
    readings[random.random(readings.shape) < missing] = np.nan
    intervals = random.choice([1.0, 1.0, 2.0, 0.5], 12)
    expected = direct_log_likelihood(intervals, readings, noise)
    assert filtered(intervals, readings, noise, 0.0)[1] == pytest.approx(expected, rel=1e-8)


def test_a_settled_gain_matches_the_exact_filter_through_an_outage():
    readings = simulate(DRIFT, 1.0, 1.0, 0.3, 300)
    readings[100:250, 1] = np.nan
    for rows in (240, 251, 300):
        (exact, expected), (quick, found) = (
            filtered(np.ones(rows), readings[:rows], 0.3, tolerance) for tolerance in (0.0, 1e-4)
        )
        assert (exact.revision, quick.revision < 60) == (rows, True)
        assert found == pytest.approx(expected, rel=1e-5)
        np.testing.assert_allclose(quick.mean, exact.mean, atol=5e-3)
        np.testing.assert_allclose(quick.covariance, exact.covariance, rtol=1e-3, atol=1e-3)
