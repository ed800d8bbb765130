from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import benchbed
from benchbed_plugins.datasets.simulated.gaussian_field.network import gaussian_field
from benchbed_plugins.estimators.inoue.estimator import Inoue
from support.forecasts import forecast, rms, second_half_errors

SLANTED = {"velocity": (-15.0, 20.0), "sill": 900.0, "a": 4e-4, "b": 1.5e-4, "phi": 0.5, "c": 2e-3}


def fitted(record, **params):
    estimator = Inoue(**params)
    estimator.fit(record)
    return estimator


@pytest.mark.parametrize("setting", [{}, SLANTED | {"spacing": 2000, "noise": 10}])
def test_it_recovers_the_parameters_of_a_simulated_field(setting):
    dataset = gaussian_field(steps=8000, **setting)
    model, truth = fitted(dataset.observations).covariance_, dataset.facts
    assert_allclose(model.velocity, truth["velocity"], atol=1.5)
    assert model.phi == pytest.approx(truth["phi"], abs=0.1)
    for name, tolerance in {"sill": 0.1, "a": 0.15, "b": 0.15, "c": 0.25}.items():
        assert getattr(model, name) == pytest.approx(truth[name], rel=tolerance), name
    assert model.nugget == pytest.approx(setting.get("noise", 0) ** 2, abs=0.04 * truth["sill"])


def test_a_short_record_of_many_sites_gives_the_length_scale():
    record = gaussian_field(sites=900, steps=5, step=1800, a=2e-4, b=2e-4, spacing=3000).observations
    estimator = fitted(record)
    assert estimator.covariance_.a == estimator.covariance_.b == pytest.approx(2e-4, rel=0.25)
    assert "too short" in estimator.diagnostics_["motion"] and not estimator.velocity_.any()


@settings(max_examples=10)
@given(st.sets(st.sampled_from([*SLANTED, "nugget"])), st.sampled_from([3, 60]))
def test_given_parameters_are_held(names, steps):
    fixed = {name: (SLANTED | {"nugget": 1e-4})[name] for name in names}
    model = fitted(gaussian_field(steps=steps, sites=9).observations, **fixed).covariance_
    assert {name: getattr(model, name) for name in names} == fixed


def test_predictions_equal_a_dense_solve_of_the_papers_equations():
    record = gaussian_field(sites=6, steps=4, spacing=2000, **SLANTED).observations
    record.values[2, 1] = np.nan
    target, lead, nugget = np.array([700.0, 900.0]), 60.0, 30.0
    prediction = forecast("inoue", record, [target], [lead], nugget=nugget, **SLANTED)

    step, site = np.nonzero(np.isfinite(record.values))
    xy, times = np.vstack([record.xy[site], target]), np.append(record.times[step], record.times[-1] + lead)
    delay = times[:, None] - times
    turned = ((xy[:, None] - xy - delay[..., None] * SLANTED["velocity"]) @ [1, 1j]) * np.exp(0.5j)
    covariance = 900 * np.exp(-np.hypot(4e-4 * turned.real, 1.5e-4 * turned.imag) - 2e-3 * np.abs(delay))
    gamma = 900 + nugget - covariance - nugget * np.eye(len(xy))
    system = np.pad(gamma[:-1, :-1], (0, 1), constant_values=1.0)
    system[-1, -1] = 0
    solution = np.linalg.solve(system, np.append(gamma[:-1, -1], 1))
    assert prediction.mean == pytest.approx(solution[:-1] @ record.values[step, site], rel=1e-8)
    assert prediction.std**2 == pytest.approx(solution @ np.append(gamma[:-1, -1], 1), rel=1e-8)


def test_its_standard_deviation_is_the_size_of_its_errors():
    record = gaussian_field(steps=1440).observations
    errors, stds = second_half_errors(Inoue(), record, 0, hidden=np.arange(25) % 4 == 2, every=6)
    assert rms(errors / stds) == pytest.approx(1, abs=0.15)


def test_segments_follow_a_wind_that_turns():
    morning, afternoon = (gaussian_field(steps=400, velocity=v).observations for v in [(30, 0), (0, -30)])
    afternoon = replace(afternoon, times=afternoon.times + 12_000)
    for segment, velocity in [(None, (30, 0)), (12_000, (0, -30))]:
        estimator = fitted(morning, segment=segment)
        estimator.predict(afternoon, benchbed.Query([[0, 0]], [0]))
        assert_allclose(estimator.velocity_, velocity, atol=4)


def test_with_no_reading_left_it_gives_the_mean_and_counts_that():
    history = gaussian_field(steps=100).observations
    estimator = fitted(history)
    empty = benchbed.Observations(history.xy, [9000.0], np.full((1, 25), np.nan))
    prediction = estimator.predict(empty, benchbed.Query([[0, 0], [1, 1]], [0]))
    assert prediction.mean == pytest.approx(history.values.mean())
    assert 2 in estimator.diagnostics_.values()


@pytest.mark.parametrize("bad", [{"a": 0}, {"c": -1}, {"velocity": 5}, {"neighbours": 0}, {"segment": "1h"}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=f"'{next(iter(bad))}'"):
        Inoue(**bad)


@pytest.mark.real_data
def test_on_melpitz_it_finds_the_velocity_and_beats_ordinary_kriging():
    record = benchbed.dataset("melpitz").observations
    record = benchbed.Observations(
        record.xy, record.times, record.values / record.covariates["clear_sky"][:, None]
    )
    inoue, hidden = Inoue(), np.arange(50) % 5 == 4
    ours, spatial = (
        rms(second_half_errors(estimator, record, 0, hidden, every=20)[0])
        for estimator in (inoue, benchbed.estimator("ordinary-kriging"))
    )
    assert np.linalg.norm(inoue.velocity_ - [0, 19.8]) < 3
    assert ours < spatial
