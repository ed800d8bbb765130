"""The whole estimator, on fields whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchbed
from benchbed_plugins.estimators.drift.estimator import INGREDIENTS

STEP, STEPS, TRAINING = 10.0, 400, 240
LENGTH, DECAY, NOISE, VELOCITY = 150.0, 1 / 600, 0.01, np.array([6.0, -3.0])
XY = np.random.default_rng(0).uniform(0, 600, (30, 2))
PLACES = np.random.default_rng(1).uniform(100, 500, (10, 2))
TIMES = STEP * np.arange(STEPS)


def field(xy, travel=TIMES[:, None] * VELOCITY):
    """Mean 0.6, and covariance 0.01 exp(-|h - v t|² / (2 LENGTH²) - DECAY |t|)."""
    random, waves = np.random.default_rng(2), 1000
    wavenumbers = random.standard_normal((2, waves)) / LENGTH
    phases = random.uniform(0, 2 * np.pi, waves) + TIMES[:, None] * DECAY * random.standard_cauchy(waves)
    sums = np.exp(1j * (phases - travel @ wavenumbers)) @ np.exp(1j * xy @ wavenumbers).T
    return 0.6 + 0.1 * np.sqrt(2 / waves) * sums.real


TRUTH = field(np.vstack([XY, PLACES]))
READINGS = TRUTH[:, :30] + NOISE * np.random.default_rng(3).standard_normal((STEPS, 30))


def first(steps, values=READINGS, **covariates):
    kept = {name: rows[:steps] for name, rows in covariates.items()}
    return benchbed.Observations(XY, TIMES[:steps], values[:steps], kept)


def fitted(history, **params):
    estimator = benchbed.estimator("drift", **params)
    estimator.fit(history)
    return estimator


def first_answer(history, leads=(0, 30), **params):
    return fitted(history, **params).predict(history, benchbed.Query(PLACES, leads))


def nowcast_error(values, **params):
    estimator, query = fitted(first(TRAINING, values), **params), benchbed.Query(PLACES, [0])
    stops = np.arange(TRAINING, TRAINING + 40, 2)
    means = [estimator.predict(first(stop, values), query).mean[0] for stop in stops]
    return np.sqrt(np.mean((means - TRUTH[stops - 1, 30:]) ** 2))


def test_it_recovers_the_velocity_covariance_and_noise():
    estimator = fitted(first(STEPS))
    np.testing.assert_allclose(estimator.velocity_, VELOCITY, atol=0.3)
    process, scale = estimator.forecaster_.process, estimator.forecaster_.field.cycles.scale
    points = np.array([[[0, 75, 150], [0, 0, 0], [0, 0, 0], [-1, -1, -1]]], float)
    points[:, 0] /= estimator.record_.spacing
    covariances = scale**2 * process.model.between(points, points)[0, 0]
    expected = 0.01 * (1 - np.exp(-np.array([0.125, 0.5])))
    np.testing.assert_allclose(covariances[0] - covariances[1:], expected, rtol=0.25)
    assert scale * np.sqrt(process.model.terms[1][[0, 1, 3]].sum()) == pytest.approx(NOISE, rel=0.25)


def test_it_is_calibrated_and_near_the_dense_process_that_knows_the_truth():
    targets, lead, depth = np.vstack([XY, PLACES]), 3, 15
    lags, sites = np.divmod(np.arange(depth * 30), 30)

    def covariance(xy, times):
        lag = times[:, None] + STEP * lags
        miss = xy[:, None] - XY[sites] - lag[..., None] * VELOCITY
        return 0.01 * np.exp(-np.sum(miss**2, axis=-1) / (2 * LENGTH**2) - DECAY * np.abs(lag))

    among = covariance(XY[sites], -STEP * lags) + NOISE**2 * np.eye(len(sites))
    weights = np.linalg.solve(among, covariance(targets, np.full(40, lead * STEP)).T)
    estimator, rows = fitted(first(TRAINING)), np.arange(TRAINING, STEPS - lead)
    answers = [estimator.predict(first(row + 1), benchbed.Query(targets, [lead * STEP])) for row in rows]
    truth = np.hstack([READINGS, TRUTH[:, 30:]])[rows + lead]
    errors = np.array([answer.mean[0] for answer in answers]) - truth
    best = 0.6 + (READINGS[rows[:, None] - lags, sites] - 0.6) @ weights - truth
    assert np.sqrt(np.mean(errors**2) / np.mean(best**2)) < 1.1
    assert np.std(errors / [answer.std[0] for answer in answers]) == pytest.approx(1, abs=0.15)
    low, high = (np.array([answer.quantiles[level][0] for answer in answers]) for level in (0.05, 0.95))
    assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.9, abs=0.04)
    samples = np.array([answer.samples[:, 0] for answer in answers])
    assert np.mean((low[:, None] <= samples) & (samples <= high[:, None])) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("anemometer", [False, True])
def test_it_follows_a_turning_wind(anemometer):
    angles = np.radians(np.interp(np.arange(STEPS), [TRAINING, STEPS - 40], [0, 60]))
    velocities = 6 * np.column_stack([np.cos(angles), np.sin(angles)])
    values = field(XY, STEP * velocities.cumsum(axis=0))
    wind = {"wind": velocities / 2} if anemometer else {}
    estimator = fitted(first(TRAINING, values, **wind))
    for stop in range(TRAINING, STEPS + 1, 8):
        estimator.predict(first(stop, values, **wind), benchbed.Query(PLACES[:1], [0]))
    np.testing.assert_allclose(estimator.velocity_, velocities[-1], atol=1.0)


def test_a_biased_and_a_noisy_sensor_do_little_harm():
    values = READINGS.copy()
    nearest = np.linalg.norm(XY - PLACES[:2, None], axis=2).argmin(axis=1)
    values[:, nearest[0]] -= 0.3
    values[:, nearest[1]] += 0.2 * np.random.default_rng(4).standard_normal(STEPS)
    assert nowcast_error(values) < 1.4 * nowcast_error(READINGS) < nowcast_error(values, without="sensors")


def test_a_code_for_missing_counts_as_missing():
    coded, missing = READINGS.copy(), READINGS.copy()
    coded[[20, 99], 5], missing[[20, 99], 5] = -9999, np.nan
    np.testing.assert_array_equal(
        first_answer(first(100, coded)).mean, first_answer(first(100, missing)).mean
    )


def test_it_starts_from_one_step_and_learns_as_the_record_grows():
    estimator = fitted(first(1))
    for stop in (1, 2, 5, 20, 90):
        assert np.isfinite(estimator.predict(first(stop), benchbed.Query(PLACES, [0, 15])).mean).all()
    np.testing.assert_allclose(estimator.velocity_, VELOCITY, atol=0.8)


def test_the_clear_sky_is_divided_out_and_put_back():
    clear = np.linspace(200, 900, STEPS)
    history = first(100, READINGS * clear[:, None], clear_sky=clear)
    ahead = clear[[99, 102]]
    answer = fitted(history).predict(history, benchbed.Query(PLACES, [0, 30], {"clear_sky": ahead}))
    # Not exactly the same, since errors under a high sun count for more in the fit.
    np.testing.assert_allclose(answer.mean / ahead[:, None], first_answer(first(100)).mean, atol=0.015)


@settings(max_examples=4)
@given(st.floats(1e-2, 1e3), st.floats(0, 1e3), st.sampled_from([0.1, 1, 90]), st.sampled_from([0.5, 100]))
def test_units_of_value_time_and_length_do_not_matter(gain, offset, seconds, metres):
    history = benchbed.Observations(metres * XY, seconds * TIMES[:60], offset + gain * READINGS[:60])
    answer = fitted(history).predict(history, benchbed.Query(metres * PLACES, [0, 30 * seconds]))
    np.testing.assert_allclose((answer.mean - offset) / gain, first_answer(first(60)).mean, atol=2e-3)


def test_queries_may_change_and_leads_be_fractional_or_huge():
    estimator = fitted(first(100))
    for stop, xy, leads in [(100, XY, [0, 25]), (101, PLACES, [1e7]), (102, XY[:0], [0]), (103, XY, [25, 0])]:
        answer = estimator.predict(first(stop), benchbed.Query(xy, leads))
        assert answer.mean.shape == (len(leads), len(xy))
        assert (np.abs(answer.mean - 0.6) < 0.5).all()
    np.testing.assert_allclose(answer.mean[1], READINGS[102], atol=1e-12)


def test_the_median_and_the_number_of_samples_can_be_chosen():
    answer = first_answer(first(60), point="median", samples=5)
    np.testing.assert_array_equal(answer.mean, answer.quantiles[0.5])
    assert answer.samples.shape == (5, 2, len(PLACES))
    assert first_answer(first(60), samples=0).samples is None


@pytest.mark.parametrize("ingredient", [name for name in INGREDIENTS if name not in ("tracking", "cycles")])
def test_each_ingredient_can_be_left_out(ingredient):
    values = READINGS + 0.2 * (np.arange(30) == 3)
    history, query = first(80, values), benchbed.Query(XY, [20])
    whole, rest = (fitted(history, without=names).predict(history, query) for names in ([], [ingredient]))
    assert not np.array_equal(whole.std, rest.std)
    assert np.abs(whole.mean - rest.mean).mean() < 0.1


@pytest.mark.parametrize("params", [{"point": "mode"}, {"samples": 1}, {"seed": -1}, {"without": ["wind"]}])
def test_a_bad_parameter_is_named(params):
    with pytest.raises(benchbed.InputError, match=next(iter(params))):
        benchbed.estimator("drift", **params)
