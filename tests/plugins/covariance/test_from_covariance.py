import numpy as np
import pytest

import benchbed
from benchbed_plugins.covariance import from_covariance
from support.rolling import STEP, record, rolled

TRUE = {"length": 400.0, "lifetime": 300.0, "velocity": (8.0, -4.0)}


@from_covariance(length="length", lifetime="duration", velocity="velocity")
def fading(hx, hy, lag, length, lifetime, velocity):
    distance = np.hypot(hx - velocity[0] * lag, hy - velocity[1] * lag)
    return 7 * np.exp(-distance / length - np.abs(lag) / lifetime)


@pytest.fixture(scope="module")
def sky():
    clouds = {"velocity": TRUE["velocity"], "a": 1 / 400, "b": 1 / 400, "c": 1 / 300}
    return benchbed.dataset("gaussian-field", spacing=100.0, steps=700, step=STEP, **clouds).observations


def test_it_recovers_the_parameters_and_its_intervals_hold(sky):
    estimator = fading()
    found = rolled(estimator, sky.xy, sky.values, 600)
    assert estimator.parameters_["velocity"] == pytest.approx(TRUE["velocity"], abs=0.5)
    assert estimator.parameters_["length"] == pytest.approx(TRUE["length"], rel=0.3)
    assert estimator.parameters_["lifetime"] == pytest.approx(TRUE["lifetime"], rel=0.3)
    assert found.coverage == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_map_is_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    xy, targets = random.uniform(0, 1000, (15, 2)).round(), random.uniform(0, 1000, (6, 2)).round()
    values = np.sin(xy[:, 0] / 300) + random.normal(0, 0.2, 15)
    estimator = fading(**TRUE, noise=0.1)
    estimator.fit(record(xy, values[None]))
    found = estimator.predict(record(xy, values[None]), benchbed.Query(targets, [0]))

    def between(left, right):
        gaps = np.linalg.norm(left[:, None] - right, axis=2)
        return np.exp(-gaps / TRUE["length"]) + estimator.parameters_["level"]

    weights = np.linalg.solve(between(xy, xy) + 0.1 * np.eye(15), between(xy, targets))
    variance = 1.1 + estimator.parameters_["level"] - np.sum(weights * between(xy, targets), axis=0)
    np.testing.assert_allclose(found.mean[0], values.mean() + (values - values.mean()) @ weights, atol=1e-5)
    # The height is fitted, so the variances agree up to one factor.
    np.testing.assert_allclose(found.std[0] ** 2 / variance, found.std[0, 0] ** 2 / variance[0], rtol=1e-4)


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda hx, hy, lag: 1 - np.exp(-np.hypot(hx, hy) / 100), "sill minus the variogram"),
        (lambda hx, hy, lag: np.exp(-np.hypot(hx, hy) / 100 - lag / 1000), r"np\.abs\(lag\)"),
        (lambda hx, hy, lag: 1.0 * (np.hypot(hx, hy) < 250), "not positive definite"),
        (lambda hx, hy, lag: np.sin(hx) / hx, "Give its limit"),
        (lambda hx, hy, lag: max(hx, 0), "raised ValueError"),
        (lambda hx, hy, lag: np.ones(3), "one real number"),
    ],
)
def test_what_is_no_covariance_is_refused_with_advice(function, advice, sky):
    with pytest.raises(benchbed.InputError, match=advice):
        from_covariance()(function)().fit(sky)


@pytest.mark.parametrize(
    ("bounds", "advice"),
    [
        ({"length": (5, 1)}, "two finite numbers"),
        ({"length": "metres"}, "'length', 'duration', 'velocity'"),
        ({"range": "length"}, "must take"),
        ({"noise": (0, 1)}, "another name"),
    ],
)
def test_wrong_bounds_are_refused_at_once(bounds, advice):
    with pytest.raises(benchbed.InputError, match=advice):
        from_covariance(**bounds)(lambda hx, hy, lag, length: hx)
