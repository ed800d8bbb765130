import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from benchbed_plugins.estimators.coupled_sde.dynamics import Dynamics, Scaling
from benchbed_plugins.estimators.coupled_sde.kalman import Filter
from support.sde_reference import lattice_drift, simulate, van_loan

DRIFT = lattice_drift(3, 2, (60, 30), 1.2, 0.5)
REVERSIONS = st.sampled_from([(0.0, 0.0), (0.2, 0.01), (0.05, 0.3)])


@pytest.mark.parametrize("reversion", [(0.0, 0.0), (1.5, 0.1)])
@pytest.mark.parametrize(("columns", "time"), [(3, 0.3), (3, 1.0), (3, 5.0), (32, 2.5)])
def test_transition_equals_the_matrix_exponential(columns, time, reversion):
    drift = lattice_drift(columns, 2, (60, 30), 1.2, 0.5)
    move, noise = van_loan(drift, time, reversion=reversion)
    transition = Dynamics(drift, Scaling(*reversion)).over(time)
    np.testing.assert_allclose(transition.move(np.eye(len(move))), move, atol=1e-11)
    np.testing.assert_allclose(transition.noise, noise, atol=1e-9)


@pytest.mark.parametrize("rate", [0.5, 1e4])
def test_one_site_is_an_integrated_ornstein_uhlenbeck_process(rate):
    decay = np.exp(-rate)
    output = (1 - 2 * (1 - decay) / rate + (1 - decay**2) / (2 * rate)) / rate**2
    mixed, speed = (1 - decay) ** 2 / (2 * rate**2), (1 - decay**2) / (2 * rate)
    noise = Dynamics(np.array([[-rate]])).over(1.0).noise
    np.testing.assert_allclose(noise, [[output, mixed], [mixed, speed]], rtol=1e-10)


def direct_last_outputs(intervals, readings, noise, reversion):
    """Mean and covariance of the last Q, from one Gaussian over all readings, under a wide prior on Q."""
    rows, sites = readings.shape
    covariance = 1e7 * np.eye(2 * sites)
    covariance[sites:, sites:] = solve_continuous_lyapunov(DRIFT, -np.eye(sites))
    joint, crossed = np.zeros((rows, sites, rows, sites)), []
    for row, interval in enumerate(intervals):
        move, shock = van_loan(DRIFT, interval, reversion=reversion)
        covariance = move @ covariance @ move.T + shock
        crossed = [*(move @ block for block in crossed), covariance]
        for earlier, block in enumerate(crossed):
            joint[row, :, earlier], joint[earlier, :, row] = block[:sites, :sites], block[:sites, :sites].T
    joint, taken = joint.reshape(readings.size, -1), np.isfinite(readings).ravel()
    across = joint[taken, -sites:]
    weights = np.linalg.solve(joint[taken][:, taken] + noise**2 * np.eye(taken.sum()), across)
    return readings.ravel()[taken] @ weights, joint[-sites:, -sites:] - across.T @ weights


def filtered(intervals, readings, noise, tolerance, reversion):
    kalman = Filter(Dynamics(DRIFT, Scaling(*reversion)), noise, tolerance)
    kalman.update(intervals, readings)
    return kalman


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.2, 0.6]), st.sampled_from([0.0, 0.05, 2.0]), REVERSIONS)
def test_the_filter_equals_a_direct_gaussian_computation(seed, missing, noise, reversion):
    random = np.random.default_rng(seed)
    readings = simulate(DRIFT, 1.0, 1.0, noise, 12, seed, reversion)
    readings[1:][random.random((11, 6)) < missing] = np.nan
    intervals = random.choice([1.0, 1.0, 2.0, 0.5], 12)
    mean, covariance = direct_last_outputs(intervals, readings, noise, reversion)
    kalman = filtered(intervals, readings, noise, 0.0, reversion)
    np.testing.assert_allclose(kalman.mean[:6], mean, atol=2e-3)
    np.testing.assert_allclose(kalman.covariance[:6, :6], covariance, atol=2e-3)


@pytest.mark.parametrize("reversion", [(0.0, 0.0), (0.01, 0.01), (0.3, 0.02)])
def test_a_settled_gain_matches_the_exact_filter_through_an_outage(reversion):
    readings = simulate(DRIFT, 1.0, 1.0, 0.3, 300, reversion=reversion)
    readings[100:250, 1] = np.nan
    for rows in (240, 251, 300):
        exact, quick = (
            filtered(np.ones(rows), readings[:rows], 0.3, tolerance, reversion) for tolerance in (0.0, 1e-4)
        )
        assert (exact.revision, quick.revision < 70) == (rows, True)
        np.testing.assert_allclose(quick.mean, exact.mean, atol=5e-3)
        np.testing.assert_allclose(quick.covariance, exact.covariance, rtol=1e-3, atol=1e-3)
