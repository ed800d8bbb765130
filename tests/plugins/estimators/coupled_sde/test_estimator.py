import numpy as np
import pytest

import benchbed
from benchbed.testing import check_dataset
from benchbed_plugins.estimators.coupled_sde.estimator import CoupledSde
from support.sde_reference import DenseFilter, lattice, lattice_drift, simulate
from support.sparse_kriging import rows

STEP, VELOCITY = 5.0, (12.0, 5.0)
TRUE = {"theta": 1.4, "mu": 0.6, "sigma": 0.02, "noise": 0.05, "reversion": 0.04, "network_reversion": 0.01}
REVERSION = TRUE["reversion"], TRUE["network_reversion"]
XY = lattice(5, 4)
DRIFT = lattice_drift(5, 4, VELOCITY, TRUE["theta"], TRUE["mu"])
READINGS = simulate(DRIFT, STEP, TRUE["sigma"], TRUE["noise"], 900, reversion=REVERSION)


def record(values, start=0, **fields):
    return benchbed.Observations(XY, STEP * (start + np.arange(len(values))), values, **fields)


def known(**params):
    estimator = CoupledSde(VELOCITY, **TRUE, **params)
    estimator.fit(record(np.zeros((50, 20)) + np.resize([1.0, -1.0], (50, 1))))  # The usual level is 0.
    return estimator


@pytest.mark.parametrize(
    "given", [(), ("sigma",), ("noise",), ("theta", "mu"), ("sigma", "noise"), ("reversion",)]
)
def test_recovers_known_parameters_and_holds_given_ones(given):
    estimator = CoupledSde(VELOCITY, **{name: TRUE[name] for name in given})
    estimator.fit(record(READINGS[:600]))
    for name, value in TRUE.items():
        # Only the edge tells mu, and one record holds few swings of the network's mean.
        tolerance = 1e-12 if name in given else 0.5 if name in ("mu", "network_reversion") else 0.2
        assert getattr(estimator, f"{name}_") == pytest.approx(value, rel=tolerance)
    assert not estimator.diagnostics_


def test_recovers_parameters_when_readings_go_missing():
    estimator = CoupledSde(VELOCITY)
    estimator.fit(record(np.where(np.random.default_rng(0).random(READINGS.shape) < 0.1, np.nan, READINGS)))
    assert (estimator.theta_, estimator.sigma_) == pytest.approx((TRUE["theta"], TRUE["sigma"]), rel=0.15)


def test_forecasts_equal_a_dense_filter_through_gaps_and_skipped_calls():
    values = READINGS[:200].copy()
    values[[70, 71, 130], 3] = values[[100, 101, 102]] = values[140:165, 7] = np.nan
    estimator, dense = known(), DenseFilter(DRIFT, STEP, TRUE["sigma"], TRUE["noise"], REVERSION)
    ahead = [3, 0, 1, 3]
    for row, readings in enumerate(values):
        dense.update(readings)
        if row in (50, 51, 70, 71, 72, 101, 103, 128, 129, 130, 141, 165, 199):
            prediction = estimator.predict(
                record(values[: row + 1]), benchbed.Query(XY, STEP * np.array(ahead))
            )
            mean, std = dense.forecast(3)
            np.testing.assert_allclose(prediction.mean, mean[ahead], atol=2e-3)
            np.testing.assert_allclose(prediction.std, std[ahead], rtol=2e-3)


def test_scattered_dropouts_in_a_large_network_equal_a_dense_filter():
    xy, drift = lattice(9, 8), lattice_drift(9, 8, VELOCITY, TRUE["theta"], TRUE["mu"])
    values = simulate(drift, STEP, TRUE["sigma"], TRUE["noise"], 90, reversion=REVERSION)
    values[1:][np.random.default_rng(0).random((89, 72)) < 0.03] = np.nan
    values[55], values[70, :30] = np.nan, np.nan  # Too many to be tracked apart.
    estimator = CoupledSde(VELOCITY, **TRUE, samples=2000)
    estimator.fit(benchbed.Observations(xy, [0, STEP], np.zeros((2, 72))))
    dense, apart = DenseFilter(drift, STEP, TRUE["sigma"], TRUE["noise"], REVERSION), []
    for row, readings in enumerate(values):
        dense.update(readings)
        if row >= 40 and row % 3 == 1:
            recent = benchbed.Observations(xy, STEP * np.arange(row + 1), values[: row + 1])
            prediction = estimator.predict(recent, benchbed.Query(xy, STEP * np.arange(4)))
            mean, std = dense.forecast(3)
            np.testing.assert_allclose(prediction.mean, mean, atol=5e-3)
            np.testing.assert_allclose(prediction.std, std, rtol=3e-3)
            np.testing.assert_allclose(prediction.samples.std(axis=0), std, rtol=0.1)
            apart.append(estimator._kalman.excess is not None)
    assert 10 <= sum(apart) < len(apart)


def test_another_record_at_the_same_times_restarts_the_filter():
    estimator, query = known(), benchbed.Query(XY, [5])
    estimator.predict(record(READINGS[:80]), query)
    other = record(READINGS[:80] + 3)
    np.testing.assert_allclose(estimator.predict(other, query).mean, known().predict(other, query).mean)


def test_long_forecasts_return_to_each_sites_usual_level_with_its_usual_spread():
    offsets = 10 + np.arange(20.0)
    estimator = CoupledSde(VELOCITY)
    estimator.fit(record(READINGS + offsets))
    prediction = estimator.predict(record(READINGS + offsets), benchbed.Query(XY, [5000]))
    np.testing.assert_allclose(prediction.mean[0], offsets, atol=0.5 * READINGS.std())
    assert prediction.std.mean() == pytest.approx(READINGS.std(), rel=0.2)


def test_on_a_mesh_it_beats_persistence_soon_and_equals_climatology_later():
    sky = benchbed.dataset("cloud-simulator", seed=7, size=(1400, 800)).observations
    estimator, issues, ahead = CoupledSde(samples=0), np.arange(360, 690, 5), np.array([1, 30])
    estimator.fit(rows(sky, 0, 360))
    means = [
        estimator.predict(rows(sky, 0, now + 1), benchbed.Query(sky.xy, 10 * ahead)).mean for now in issues
    ]
    truth = sky.values[issues[:, None] + ahead]
    ours, held, usual = (
        np.sqrt(np.mean((guess - truth) ** 2, axis=(0, 2)))
        for guess in (means, sky.values[issues, None], sky.values[:360].mean())
    )
    assert ours[0] < held[0]
    assert ours[1] < 1.02 * usual[1] < held[1]


def test_intervals_cover_the_models_own_data():
    estimator, inside = known(samples=0), []
    for stop in range(100, 880, 4):
        prediction = estimator.predict(record(READINGS[:stop]), benchbed.Query(XY, [5, 20]))
        truth = READINGS[[stop, stop + 3]]
        inside.append((prediction.quantiles[0.05] < truth) & (truth < prediction.quantiles[0.95]))
    assert prediction.samples is None
    assert np.mean(inside, axis=(0, 2)) == pytest.approx([0.9, 0.9], abs=0.025)


def test_trajectories_have_the_joint_covariance():
    targets = np.vstack([XY, [150.0, 150.0]])
    prediction = known(samples=20000).predict(record(READINGS[:80]), benchbed.Query(targets, [5, 10]))
    np.testing.assert_allclose(prediction.samples.std(axis=0), prediction.std, rtol=0.03)
    assert np.abs((prediction.samples.mean(axis=0) - prediction.mean) / prediction.std).max() < 0.03

    dense = DenseFilter(DRIFT, STEP, TRUE["sigma"], TRUE["noise"], REVERSION)
    for readings in READINGS[:80]:
        dense.update(readings)
    expected = (dense.move @ (dense.move @ dense.covariance @ dense.move.T + dense.shock))[:20, :20]
    found = np.cov(prediction.samples[:, 1, :20].T, prediction.samples[:, 0, :20].T)[:20, 20:]
    np.testing.assert_allclose(found, expected, atol=0.04 * expected.max())


def test_a_sensor_that_has_gone_silent_is_interpolated():
    values = np.ones((60, 20)) + np.random.default_rng(0).normal(0, 0.01, (60, 20))
    values[30:] += 5
    values[25:, 7] = np.nan
    prediction = known().predict(record(values), benchbed.Query(XY[[7]], [0]))
    assert prediction.mean[0, 0] == pytest.approx(6, abs=0.1)


def test_values_stay_within_the_bounds():
    recent = record(READINGS[:80].clip(0, 1), bounds=(0.0, 1.0))
    prediction = known().predict(recent, benchbed.Query(XY, [30]))
    for values in (prediction.mean, prediction.samples, *prediction.quantiles.values()):
        assert 0 <= values.min() <= values.max() <= 1


def test_says_when_there_is_no_motion():
    estimator = CoupledSde()
    estimator.fit(record(np.random.default_rng(0).normal(size=(100, 20))))
    assert not estimator.velocity_.any()
    assert "no clear motion" in estimator.diagnostics_["motion"]


def test_tracks_the_clouds_over_the_simulated_plant():
    plant = benchbed.dataset("simulated-plant", seed=1, hours=0.5)
    xy, times, values = plant.observations.xy, plant.observations.times, plant.observations.values
    assert (len(set(xy[:, 1])), len(set(xy[:, 0])), set(np.diff(times))) == (5, 14, {5.0})
    seen = np.arange(70) % 6 != 3
    estimator = benchbed.estimator("coupled-sde")
    estimator.fit(benchbed.Observations(xy[seen], times[:180], values[:180, seen]))
    velocity = np.array(plant.facts["velocity"])
    assert np.linalg.norm(estimator.velocity_ - velocity) < 0.3 * np.linalg.norm(velocity)
    errors, held, inside = [], [], []
    for stop in range(180, 350, 3):
        recent = benchbed.Observations(xy[seen], times[:stop], values[:stop, seen])
        prediction = estimator.predict(recent, benchbed.Query(xy, [15]))
        errors.append(prediction.mean[0] - values[stop + 2])
        held.append(values[stop - 1] - values[stop + 2])
        inside.append(np.abs(errors[-1]) < 1.645 * prediction.std[0])
    assert np.std(np.array(errors)[:, seen]) < 0.8 * np.std(np.array(held)[:, seen])
    assert 0.8 < np.array(inside)[:, ~seen].mean() < 0.98


def test_the_simulated_plant_conforms():
    check_dataset("simulated-plant", hours=0.05)


def test_too_many_sites_are_declined():
    with pytest.raises(benchbed.NotApplicable, match="at most 300"):
        CoupledSde().fit(benchbed.Observations(lattice(301, 1), [0], np.ones((1, 301))))


@pytest.mark.parametrize(
    "params",
    [
        {"velocity": 3},
        {"velocity": [1, np.nan]},
        {"theta": -1},
        {"sigma": 0},
        {"noise": "a"},
        {"samples": 1},
        {"reversion": -1},
    ],
)
def test_bad_parameters_are_named(params):
    with pytest.raises(benchbed.InputError, match=f"{next(iter(params))} must be"):
        CoupledSde(**params)
