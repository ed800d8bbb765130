"""The covariance, conditioning sets, likelihood and trajectories, against dense algebra and quadrature."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchbed_plugins.estimators.drift import conditioning_sets
from benchbed_plugins.estimators.drift.conditioning_sets import (
    Anomalies,
    ConditioningSets,
    Network,
    choose,
    target_points,
    tiles,
)
from benchbed_plugins.estimators.drift.covariance import Covariance
from benchbed_plugins.estimators.drift.field import Frames
from benchbed_plugins.estimators.drift.kernels import inverse
from benchbed_plugins.estimators.drift.likelihood import Likelihood, Tasks
from benchbed_plugins.estimators.drift.trajectories import Waves

SITES = 12
XY = np.random.default_rng(0).uniform(0, 4, (SITES, 2))
NETWORK = Network(XY, np.ones(SITES, bool), 20)
PLACES = np.array([[[2.0, 2.0]], [[2.3, 2.1]], [[3.5, 0.5]]])
GAINS = np.linspace(0.5, 2, SITES)
SEEDS = st.integers(0, 2**32 - 1)


def random_model(seed, wander=0.3):
    model = Covariance.guess(np.array([0.4, 0.1]), 8, 4, SITES, 3)
    shift = wander * model.width * np.random.default_rng(seed).standard_normal(len(model.free))
    return replace(model, free=model.free + shift)


def every_reading(steps):
    lags, sites = np.divmod(np.arange(steps * SITES)[None], SITES)
    return NETWORK.points(sites, lags)


def sets_for(model, size, lead=1.0):
    targets = target_points(PLACES, lead, -1)
    chosen = choose(model, NETWORK, targets, np.full(len(PLACES), -1), size)
    return targets, ConditioningSets.solve(model, NETWORK, targets, *chosen)


def dense_kriging(model, points, target):
    cross = model.between(points, target)[0, :, 0]
    weights = np.linalg.solve(model.between(points, points)[0], cross)
    return weights, model.variance(target).item() - weights @ cross


def test_covariance_is_a_gaussian_averaged_over_uncertain_velocities():
    model, offset, lag = random_model(1), np.array([1.1, -0.3]), 3.0
    nodes, masses = np.polynomial.hermite_e.hermegauss(40)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    masses, expected = np.outer(masses, masses).ravel() / (2 * np.pi), 0.0
    for variance, east, north, axx, axy, ayy, bxx, bxy, byy, rate in model.terms[0]:
        velocities = [east, north] + grid @ np.linalg.cholesky([[bxx, bxy], [bxy, byy]]).T
        miss = offset - lag * velocities
        squares = np.sum(miss @ np.linalg.inv([[axx, axy], [axy, ayy]]) * miss, axis=1)
        expected += variance * np.exp(-rate * lag) * masses @ np.exp(-squares / 2)
    found = model.between(
        target_points(np.zeros((1, 1, 2)), 0, -1), target_points(offset[None, None], lag, -1)
    )
    assert found.item() == pytest.approx(expected, rel=1e-6)


@given(SEEDS)
def test_covariance_is_positive_definite_and_inverts(seed):
    points = every_reading(4)
    matrix = random_model(seed, wander=1.0).between(points, points)
    assert np.linalg.eigvalsh(matrix).min() > 0
    np.testing.assert_allclose((inverse(matrix) @ matrix)[0], np.eye(4 * SITES), atol=1e-6)


def test_a_conditioning_set_is_almost_as_good_as_every_reading():
    model = random_model(2)
    targets, sets = sets_for(model, 32)
    for group in range(len(PLACES)):
        best = dense_kriging(model, every_reading(21), targets[[group]])[1]
        assert best <= sets.variance[group, 0] <= 1.05 * best


@given(SEEDS, st.floats(0, 0.9))
def test_missing_readings_give_the_dense_solution_without_them(seed, share):
    model, random = random_model(3), np.random.default_rng(seed)
    targets, sets = sets_for(model, 16)
    values = np.where(random.random((30, SITES)) < share, np.nan, random.standard_normal((30, SITES)))
    readings, variance = sets.read(Anomalies(3 + GAINS * values, np.full(SITES, 3.0), GAINS), np.array([29]))
    for group, (sites, lags) in enumerate(zip(sets.sites, sets.lags, strict=True)):
        seen = values[29 - lags, sites]
        known = ~np.isnan(seen)
        points = NETWORK.points(sites[None, known], lags[None, known])
        weights, expected = dense_kriging(model, points, targets[[group]])
        assert sets.estimate(readings)[group, 0] == pytest.approx(weights @ seen[known], abs=1e-7)
        assert variance[group, 0, 0] == pytest.approx(expected, rel=1e-6)


def test_a_hidden_site_has_no_say_in_its_own_cross_validation():
    hidden = np.arange(SITES)
    sites, lags = choose(random_model(4), NETWORK, target_points(XY[:, None], 0, -1), hidden, 24)
    assert not (sites == hidden[:, None]).any()
    assert lags.min() >= 0
    anomalies = Anomalies(np.array([[1.0, np.nan, 3.0, 8.0]]), np.zeros(4), np.ones(4))
    frames = Frames(SimpleNamespace(anomalies_about=lambda _: anomalies), np.array([0]))
    np.testing.assert_allclose(np.ravel(frames.moments(np.array([3]))), [2, 1], rtol=1e-12)
    np.testing.assert_allclose(np.ravel(frames.moments(np.array([-1]))), [4, 26 / 3], rtol=1e-12)


def test_searching_a_large_network_locally_finds_sets_as_good(monkeypatch):
    xy = np.random.default_rng(0).uniform(0, 40, (1600, 2))
    network, model = (
        Network(xy, np.ones(1600, bool), 60),
        Covariance.guess(np.array([1, 0.4]), 10, 40, 1600, 4),
    )
    targets = target_points(xy[:40, None], 4, np.arange(40)[:, None])

    def variances():
        chosen = choose(model, network, targets, np.full(40, -1), 32)
        return ConditioningSets.solve(model, network, targets, *chosen).variance

    local = variances()
    monkeypatch.setattr(conditioning_sets, "SEARCHED_WHOLE", 2000)
    assert np.mean(local / variances()) < 1.02


def test_the_gradient_matches_finite_differences():
    model, values = random_model(5), np.random.default_rng(5).standard_normal((60, SITES)).cumsum(axis=0) / 8
    tasks = Tasks.spread(NETWORK, np.array([0, 2]), 12)
    anomalies = Anomalies(values, np.zeros(SITES), np.ones(SITES))
    likelihood = Likelihood(model, NETWORK, tasks, 10, anomalies, np.arange(25, 60), np.ones(35))
    gradient = likelihood.derivatives(model)[1]
    for index in np.flatnonzero(model.width > 1e-6):
        step = 1e-5 * np.eye(len(gradient))[index]
        up, down = (likelihood.loss(replace(model, free=model.free + s)) for s in (step, -step))
        assert gradient[index] == pytest.approx((up - down) / 2e-5, rel=2e-3, abs=2e-3)


def test_trajectories_have_the_dense_correlation_of_errors():
    model = random_model(6)
    # The sensors' own errors are drawn independently, so the match is exact only where they are small.
    model.free[[2, 3, 5]] = -9
    targets, sets = sets_for(model, 16, lead=4.0)
    process = SimpleNamespace(field=SimpleNamespace(network=NETWORK))
    kriging = SimpleNamespace(xy=PLACES, sets=sets, process=process, targets=targets)
    scores = Waves(model, 1000, np.random.default_rng(0), each=4000).errors(kriging)
    points = np.concatenate([targets, NETWORK.points(sets.sites, sets.lags)], axis=2)
    contrasts = np.column_stack([np.ones(len(PLACES)), -sets.weights[:, 0]])
    near = contrasts[0] @ model.between(points[:1], points[1:2])[0] @ contrasts[1]
    expected = near / np.sqrt(sets.variance[:2].prod())
    assert expected > 0.5
    assert np.corrcoef(scores)[0, 1] == pytest.approx(expected, abs=0.06)
    np.testing.assert_allclose(scores.std(axis=1), 1, atol=0.06)


@given(SEEDS, st.integers(1, 1000), st.integers(1, 32))
def test_tiles_cover_every_target(seed, count, size):
    xy = np.random.default_rng(seed).integers(0, 30, (count, 2)).astype(float)
    assert np.array_equal(np.unique(tiles(xy, size)), np.arange(count))
