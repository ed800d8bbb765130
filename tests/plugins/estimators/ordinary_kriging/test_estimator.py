import numpy as np
import pytest
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist

import benchbed
from support.dense_kriging import cell_centres
from support.forecasts import forecast

NAME = "ordinary-kriging"
MODELS = {
    "exponential": lambda r: np.exp(-r),
    "spherical": lambda r: np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0),
    "matern": lambda r: (1 + np.sqrt(3) * r) * np.exp(-np.sqrt(3) * r),
    "gaussian": lambda r: np.exp(-(r**2)),
}
# PyKrige's "range" in our lengths.
RANGES = {"exponential": 3, "spherical": 1, "gaussian": 7 / 4}


def simulated(model, sites=60, frames=200, sill=2.0, length=250.0, nugget=0.1, seed=0):
    """Independent frames, each with a level of its own."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (sites, 2))
    covariance = sill * MODELS[model](cdist(xy, xy) / length) + nugget * np.eye(sites)
    values = random.normal(size=(frames, sites)) @ np.linalg.cholesky(covariance).T
    return benchbed.Observations(xy, np.arange(frames), values + random.normal(0, 5, (frames, 1)))


def fitted(history, **parameters):
    estimator = benchbed.estimator(NAME, **parameters)
    estimator.fit(history)
    return estimator


@pytest.mark.parametrize("neighbours", [None, 12], ids=["global", "moving window"])
@pytest.mark.parametrize(
    ("model", "nugget"), [("exponential", 0), ("spherical", 0), *((m, 0.1) for m in MODELS)]
)
def test_it_equals_pykrige(model, nugget, neighbours):
    history = simulated(model, frames=1)
    targets = np.vstack([cell_centres(12, 12, 100.0) - 100, history.xy[:3]])
    if model in RANGES:
        variogram = model, {"psill": 2.0, "range": RANGES[model] * 250, "nugget": nugget}
    else:
        variogram = "custom", [0], lambda _, distance: nugget + 2 * (1 - MODELS[model](distance / 250))
    peer = OrdinaryKriging(*history.xy.T, history.values[0], *variogram)
    mean, variance = peer.execute("points", *targets.T, backend="loop", n_closest_points=neighbours)
    ours = forecast(
        NAME, history, targets, [0], model=model, sill=2, length=250, nugget=nugget, neighbours=neighbours
    )
    np.testing.assert_allclose(ours.mean[0], mean, rtol=0, atol=1e-8)
    np.testing.assert_allclose(ours.std[0] ** 2, variance, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_is_told_apart_and_recovered(model):
    estimator = fitted(simulated(model, sites=100, frames=400))
    assert estimator.model_ == model
    assert (estimator.sill_, estimator.length_) == pytest.approx((2, 250), rel=0.12)
    assert estimator.nugget_ == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize(
    "given", [{"sill": 2.0}, {"length": 250.0}, {"nugget": 0.1}, {"sill": 2.0, "nugget": 0.1}]
)
def test_given_parameters_are_held_and_the_rest_fitted(given):
    estimator = fitted(simulated("exponential"), model="exponential", **given)
    found = {name: getattr(estimator, f"{name}_") for name in ("sill", "length", "nugget")}
    assert {name: found[name] for name in given} == given
    assert found == pytest.approx({"sill": 2, "length": 250, "nugget": 0.1}, rel=0.3)


def test_the_fit_survives_random_dropouts():
    history = simulated("exponential", frames=400)
    history.values[np.random.default_rng(1).random(history.values.shape) < 0.2] = np.nan
    estimator = fitted(history, model="exponential")
    assert estimator.sill_ / estimator.length_ == pytest.approx(2 / 250, rel=0.2)


def test_the_standard_deviation_matches_the_errors():
    field = simulated("matern", sites=80)
    estimator = fitted(benchbed.Observations(field.xy[20:], field.times[:100], field.values[:100, 20:]))
    scores = []
    for frame in field.values[100:]:
        recent = benchbed.Observations(field.xy[20:], [200], frame[None, 20:])
        prediction = estimator.predict(recent, benchbed.Query(field.xy[:20], [0]))
        scores.append((prediction.mean - frame[:20]) / prediction.std)
    assert np.std(scores) == pytest.approx(1, abs=0.07)


def test_a_missing_reading_is_as_if_its_sensor_were_not_there():
    field, targets = simulated("exponential", frames=2), cell_centres(5, 5, 200.0)
    variogram = {"sill": 2, "length": 250, "nugget": 0.1}
    estimator = fitted(field, **variogram)
    estimator.predict(field, benchbed.Query(targets, [0]))
    field.values[-1, :10] = np.nan
    without = benchbed.Observations(field.xy[10:], field.times, field.values[:, 10:])
    ours = estimator.predict(field, benchbed.Query(targets, [0]))
    expected = forecast(NAME, without, targets, [0], **variogram)
    np.testing.assert_allclose([ours.mean, ours.std], [expected.mean, expected.std], rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", ["gaussian", "matern"])
@pytest.mark.parametrize("length", [None, 300, 3000])
def test_a_smooth_model_with_no_nugget_gives_no_wild_values(model, length):
    random = np.random.default_rng(2)
    xy = np.repeat(random.uniform(0, 1000, (20, 2)), 2, axis=0) + random.normal(0, 0.5, (40, 2))
    history = benchbed.Observations(xy, range(5), random.random((5, 40)))
    mean = forecast(
        NAME, history, cell_centres(15, 15, 100.0) - 250, [0], model=model, length=length, nugget=0
    ).mean
    assert np.abs(mean - 0.5).max() <= 0.75


@pytest.mark.parametrize(
    "bad", [{"model": "linear"}, {"sill": 0}, {"length": "far"}, {"nugget": -1}, {"neighbours": 2.5}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=next(iter(bad))):
        benchbed.estimator(NAME, **bad)
