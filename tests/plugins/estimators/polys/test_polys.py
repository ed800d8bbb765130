from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchbed
from benchbed_plugins.estimators.polys.fitting import _RIDGE, _Space
from benchbed_plugins.estimators.polys.variogram import PolyVariogram, Symmetric
from benchbed_plugins.numerics.kriging import Status
from benchbed_plugins.numerics.upwind_kriging.variogram_fit import Dip, absolute_error
from support.dense_kriging import cell_centres, dense_kriging
from support.mesh_sky import TABLE_3, fitted, sky, until

K = np.array([2e-3, -1e-3, 1e-6, -1e-5, -2e-5, 0.05])
CUBIC = np.array([1e-7, -1e-5, 1e-3, 1.0])
MODEL = PolyVariogram(
    0.1, Symmetric(nu=0.1, a=0.02, c=0.01, alpha=0.6, beta=0.4), np.outer(K, CUBIC), 200.0, 2000.0
)
NORTH = np.array([0.0, 3.0])
INLAND = benchbed.Query(np.random.default_rng(0).uniform([800, 600], [1900, 950], (20, 2)), [0.0, 60.0])


def test_the_model_is_the_published_formula():
    h1, h2, lag = 90.0, 20.0, 30.0
    damping = 1 + 0.02 * lag**1.2
    symmetric = 0.9 / damping * np.exp(-0.01 * np.hypot(h1, h2) / damping**0.2)
    ridge = np.polyval(CUBIC, lag) * K @ [h1, h2, h1 * h2, h1**2, h2**2, 1]
    assert ridge > 0.1
    assert MODEL(-h2, h1, lag, NORTH) == pytest.approx(0.1 * (1 - symmetric - ridge), abs=1e-12)
    assert MODEL(-h2, -h1, lag, NORTH) == pytest.approx(0.1 * (1 - symmetric), abs=1e-12)
    assert MODEL(0.0, 0.0, lag, NORTH) == pytest.approx(0.1 * (1 - 1 / damping), abs=1e-12)
    assert MODEL(0.0, 0.0, 0.0, NORTH) == pytest.approx(0, abs=1e-12)
    assert replace(MODEL, gain=-2.0)(h2, -h1, lag, NORTH) == pytest.approx(
        MODEL(-h2, h1, lag, NORTH), abs=1e-12
    )


@given(seed=st.integers(0, 1000))
def test_it_is_symmetric_and_without_the_ridge_positive_definite(seed):
    points = np.random.default_rng(seed).uniform(0, 300, (3, 40))
    offsets = points[:, None] - points[..., None]
    matrix = MODEL.covariance(*offsets, NORTH)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-14)
    assert np.linalg.eigvalsh(MODEL.without_ridge().covariance(*offsets, NORTH))[0] > 0


def test_the_fitted_ridge_halves_the_misfit_downwind():
    estimator = fitted("polys")
    table = estimator.semivariances_
    dip = table.select((table.lags >= 30) & (table.values < 0.7 * table.variance))
    with_ridge, without = (
        absolute_error(variogram(*dip.offsets.T, dip.lags, dip.winds), dip)
        for variogram in (estimator.variogram_, estimator.variogram_.without_ridge())
    )
    assert with_ridge < 0.5 * without


def test_predictions_equal_a_dense_solve_over_the_same_neighbours(monkeypatch):
    estimator, recent = (
        benchbed.estimator("polys", variogram={"loading": 1.0}, **TABLE_3),
        until(sky().observations, 500),
    )
    estimator.fit(until(sky().observations, 360))
    mean, weights = estimator.predict(recent, INLAND).mean, estimator.weights_
    assert (weights.status == Status.EXACT).all()
    covariance, noise = estimator.model_.under(recent.covariates["wind"][-1])
    expected, _ = dense_kriging(
        covariance, recent.xy, recent.values[::-1], 10.0, weights.neighbours, INLAND.xy, INLAND.leads, noise
    )
    np.testing.assert_allclose(mean, np.clip(expected, 0, 1), atol=1e-6)
    # By default less loading is tried first, and this much where that is too little.
    monkeypatch.setattr("benchbed_plugins.estimators.polys.estimator._LOADINGS", (0.0, 1.0))
    estimator = benchbed.estimator("polys", **TABLE_3)
    estimator.fit(until(sky().observations, 360))
    by_default = estimator.predict(recent, INLAND).mean
    retried = estimator.weights_.status == Status.INVALID
    assert retried.any()
    np.testing.assert_allclose(by_default[retried], mean[retried], atol=1e-6)


def test_indefinite_systems_are_found_counted_and_replaced():
    estimator, recent = (
        benchbed.estimator("polys", variogram={"loading": 0.0}, **TABLE_3),
        until(sky().observations, 500),
    )
    estimator.fit(until(sky().observations, 360))
    mean = estimator.predict(recent, INLAND).mean
    flagged = estimator.weights_.status == Status.INVALID
    assert estimator.diagnostics_["indefinite systems"] == flagged.sum() > 0
    for lead, target in np.argwhere(flagged):
        ages, sites = np.divmod(estimator.weights_.neighbours[lead, target], len(recent.xy))
        places = np.vstack([np.c_[recent.xy[sites], -10.0 * ages], [*INLAND.xy[target], INLAND.leads[lead]]])
        matrix = estimator.variogram_.covariance(*(places - places[:, None]).T, recent.covariates["wind"][-1])
        assert np.linalg.eigvalsh(matrix)[0] < 0
    estimator.model_ = estimator.model_.safer[0]
    np.testing.assert_allclose(mean[flagged], estimator.predict(recent, INLAND).mean[flagged], atol=1e-9)


def test_the_published_form_has_no_nugget_no_loading_and_no_symmetric_fallback():
    estimator, recent = fitted("polys-published"), until(sky().observations, 500)
    mean, weights = estimator.predict(recent, INLAND).mean, estimator.weights_
    assert estimator.variogram_.symmetric.nu == 0 and estimator.variogram_.cubics.any()
    assert (weights.status == Status.INVALID).any()
    np.testing.assert_allclose(mean, np.clip(weights.apply(recent.values[::-1]), 0, 1), atol=1e-12)
    with pytest.raises(benchbed.InputError, match="no parameter 'loading'"):
        benchbed.estimator("polys-published", variogram={"loading": 1})


def test_the_published_forms_do_not_share_their_answers_at_the_upwind_edge():
    recent, edge = until(sky().observations, 500), benchbed.Query(cell_centres(10, 2, 100.0), [120.0, 300.0])

    def share_equal(*names):
        return np.mean(np.isclose(*(fitted(name).predict(recent, edge).mean for name in names), atol=1e-9))

    assert share_equal("polys", "wind-stv") > 0.8
    assert share_equal("polys-published", "wind-stv-published") < 0.5


def test_bad_parameters_are_named():
    with pytest.raises(benchbed.InputError, match="alpha"):
        benchbed.estimator("polys", variogram={"alpha": 2})


def test_the_fit_does_not_magnify_rounding():
    history = until(benchbed.dataset("cloud-simulator", hours=11, spacing=500).observations, 720)
    field = history.training_field
    jitter = 1 - 1e-14 * np.random.default_rng(0).random(field.values.shape)
    rounded = replace(history, training_field=replace(field, values=jitter * field.values))
    one, other = benchbed.estimator("polys"), benchbed.estimator("polys")
    one.fit(history)
    other.fit(rounded)
    table = one.semivariances_
    where = (*table.offsets.T, table.lags, table.winds)
    np.testing.assert_allclose(one.variogram_(*where), other.variogram_(*where), atol=1e-7)


def test_the_slopes_of_the_ridge_equal_differences():
    table = fitted("polys").semivariances_
    space = _Space(table, Dip(gain=1.0, width=80.0, lifetime=300.0))
    values = space.symmetric_start(0.5, 0.2, 100.0)
    values |= dict(zip(_RIDGE, space.cap(values, 1.0).ravel(), strict=True))
    for name, slope in space.ridge_slopes(values, table).items():
        nudged = space.model(values | {name: values[name] + 1e-8}, table)
        assert slope.any()
        np.testing.assert_allclose(slope, (nudged - space.model(values, table)) / 1e-8, atol=1e-6)
