from dataclasses import asdict, replace

import numpy as np
import pytest

import benchbed
from support.dense_kriging import cell_centres
from support.mesh_sky import TABLE_3, fitted, sky, until

# Downwind of enough sensors that no estimate falls back on the network's mean.
INLAND = np.random.default_rng(0).uniform([800, 600], [1900, 950], (20, 2))


def test_the_fitted_velocity_is_the_simulators():
    estimator = fitted("wind-stv")
    velocity = estimator.variogram_.velocity(sky().observations.covariates["wind"][0])
    np.testing.assert_allclose(velocity, sky().facts["velocity"], rtol=0.05)


def test_predictions_equal_the_papers_system_over_the_papers_selection():
    estimator, recent, leads = fitted("wind-stv"), until(sky().observations, 500), [0.0, 60.0]
    prediction = estimator.predict(recent, benchbed.Query(INLAND, leads))
    gamma, wind = estimator.variogram_, recent.covariates["wind"][-1]
    ages, sites = np.divmod(np.arange(31 * len(recent.xy)), len(recent.xy))
    places, values = np.column_stack([recent.xy[sites], -10.0 * ages]), recent.values[-1 - ages, sites]
    for lead, target in np.ndindex(prediction.mean.shape):
        offsets = places - [*INLAND[target], leads[lead]]
        off_path = np.hypot(*(offsets[:, :2] - gamma.velocity(wind) * offsets[:, 2:]).T)
        allowed = np.flatnonzero((off_path <= 220) & (offsets[:, 2] >= -300))
        chosen = allowed[np.argsort(gamma(*offsets[allowed].T, wind))[:40]]
        system = np.ones((41, 41))
        system[:40, :40] = gamma(*(places[chosen] - places[chosen, None]).T, wind)
        np.fill_diagonal(system, 0)
        side = np.append(gamma(*offsets[chosen].T, wind), 1)
        solution = np.linalg.solve(system, side)
        assert prediction.mean[lead, target] == pytest.approx(
            np.clip(solution[:40] @ values[chosen], 0, 1), abs=1e-6
        )
        assert prediction.std[lead, target] == pytest.approx(np.sqrt(solution @ side), abs=1e-6)


def test_it_beats_ordinary_kriging_on_the_fine_mesh_within_range_and_with_honest_intervals():
    record, query = sky().observations, benchbed.Query(cell_centres(28, 14, 70.0), [0.0])
    spatial, stops = benchbed.estimator("ordinary-kriging"), range(400, 720, 20)
    spatial.fit(until(record, 360))
    truth = np.array([sky().truth(query.xy, record.times[stop - 1]) for stop in stops])
    ours = [fitted("wind-stv").predict(until(record, stop), query) for stop in stops]
    theirs = np.array([spatial.predict(until(record, stop), query).mean[0] for stop in stops])
    mean, std = np.array([(one.mean[0], one.std[0]) for one in ours]).transpose(1, 0, 2)
    assert np.linalg.norm(mean - truth) < 0.85 * np.linalg.norm(theirs - truth)
    assert 0 <= mean.min() < 0.9 < mean.max() <= 1
    assert np.mean(np.abs(mean - truth) < 1.645 * std) == pytest.approx(0.9, abs=0.05)


@pytest.mark.real_data
def test_it_beats_ordinary_kriging_on_melpitz():
    table = benchbed.run(scenarios=["melpitz"], estimators=["wind-stv", "ordinary-kriging"], debug=True)
    rmse = table.query("metric == 'rmse'").pivot(
        index=["targets", "lead_s"], columns="estimator", values="value"
    )
    assert len(rmse) == 7 and (rmse["wind-stv"] < rmse["ordinary-kriging"]).all()


def test_it_follows_a_change_of_wind_without_a_refit():
    estimator, recent = fitted("wind-stv"), until(sky().observations, 500)
    variogram, query = estimator.variogram_, benchbed.Query(INLAND, [60.0])
    before, velocity = estimator.predict(recent, query), estimator.velocity_
    # The same sky, turned half round the middle of the mesh.
    turned = replace(recent, values=recent.values[:, ::-1], covariates={"wind": -recent.covariates["wind"]})
    after = estimator.predict(turned, benchbed.Query([2000, 1000] - INLAND, [60.0]))
    np.testing.assert_allclose(after.mean, before.mean, atol=1e-8)
    np.testing.assert_allclose(estimator.velocity_, -velocity, atol=1e-12)
    assert estimator.variogram_ is variogram


def test_with_no_nugget_and_close_sensors_nothing_is_wild():
    rng = np.random.default_rng(0)
    record = benchbed.Observations(rng.uniform(0, 30, (30, 2)), 10.0 * np.arange(40), rng.random((40, 30)))
    variogram = asdict(fitted("wind-stv").variogram_) | {"nugget": 0.0}
    estimator = benchbed.estimator("wind-stv", variogram=variogram, velocity=(0.1, 0))
    estimator.fit(record)
    mean = estimator.predict(record, benchbed.Query(rng.uniform(-20, 50, (50, 2)), [0.0, 10.0])).mean
    assert np.abs(mean - 0.5).max() < 1.5
    assert estimator.diagnostics_["damped systems"] > 0


def test_a_target_with_empty_discs_gets_the_network_mean():
    recent, estimator = until(sky().observations, 500), fitted("wind-stv")
    count = estimator.diagnostics_.get("given the network mean", 0)
    prediction = estimator.predict(recent, benchbed.Query([[-3000.0, 0.0]], [0.0]))
    assert prediction.mean[0, 0] == pytest.approx(recent.values[-4:].mean(), abs=1e-12)
    assert prediction.std[0, 0] == pytest.approx(recent.values.std(), rel=0.2)
    assert estimator.diagnostics_["given the network mean"] == count + 1


def test_the_published_form_has_no_nugget_and_lifts_its_limits_where_the_discs_are_empty():
    recent, estimator = until(sky().observations, 500), fitted("wind-stv-published")
    query = benchbed.Query([[-400.0, 500.0]], [0.0, 400.0])
    prediction = estimator.predict(recent, query)
    assert estimator.variogram_.nugget == 0
    assert (
        estimator.diagnostics_["empty discs"] >= 2 and "given the network mean" not in estimator.diagnostics_
    )
    unlimited = benchbed.estimator(
        "wind-stv-published", variogram=asdict(estimator.variogram_), **TABLE_3 | {"radius": 1e9}
    )
    unlimited.fit(until(sky().observations, 360))
    np.testing.assert_allclose(prediction.mean, unlimited.predict(recent, query).mean, atol=1e-9)


def test_without_an_anemometer_the_motion_comes_from_the_sensors():
    dataset = benchbed.dataset("gaussian-field")
    estimator = benchbed.estimator("wind-stv")
    estimator.fit(dataset.observations)
    true = np.array(dataset.facts["velocity"])
    assert np.linalg.norm(estimator.velocity_ - true) < 0.15 * np.linalg.norm(true)


@pytest.mark.parametrize(
    ("params", "named"),
    [
        ({"variogram": {"a11": 1}}, "a11"),
        ({"variogram": {"a8": -1}}, "a8"),
        ({"variogram": {"a8": "wide"}}, "a8"),
        ({"variogram": 3}, "variogram"),
        (TABLE_3 | {"radius": 0}, "radius"),
        (TABLE_3 | {"neighbours": 2.5}, "neighbours"),
    ],
)
def test_bad_parameters_are_named(params, named):
    with pytest.raises(benchbed.InputError, match=named):
        benchbed.estimator("wind-stv", **params)
