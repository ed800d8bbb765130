import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import benchbed
from benchbed_plugins.estimators.baselines import lag_features, ridge
from support.forecasts import forecast, rms, second_half_errors


def one_site(series, **covariates):
    return benchbed.Observations([[0, 0]], np.arange(len(series)), series[:, None], covariates)


@pytest.mark.parametrize("lead", [1, 5])
def test_it_reaches_the_least_possible_error_of_a_frequency_like_process(lead):
    denominator = [1, -1.5, 0.7]
    record = one_site(50 + lfilter([1], denominator, np.random.default_rng(0).normal(0, 0.002, 4000)))
    least = 0.002 * np.linalg.norm(lfilter([1], denominator, np.eye(lead)[0]))
    errors, stds = second_half_errors(benchbed.estimator("autoregression"), record, lead, every=4)
    assert rms(errors) == pytest.approx(least, rel=0.1)
    assert rms(stds) == pytest.approx(least, rel=0.1)


def test_past_and_planned_inputs_are_used():
    control = np.random.default_rng(0).normal(0, 1000, 600)
    record = one_site(50 + lfilter([0, 1e-5], [1, -0.8], control), input=control)
    errors, _ = second_half_errors(benchbed.estimator("autoregression"), record, 4, every=5)
    assert rms(errors) < 0.01 * record.values.std()
    # With no plan, the inputs to come add their own variance.
    unplanned = forecast("autoregression", record, [[0, 0]], [4]).std
    assert unplanned == pytest.approx(0.01 * np.linalg.norm(0.8 ** np.arange(3)), rel=0.15)


def test_only_the_all_sites_form_learns_from_an_upwind_sensor():
    signal = np.random.default_rng(0).normal(size=803)
    record = benchbed.Observations([[0, 0], [30, 0]], range(800), np.column_stack([signal[3:], signal[:-3]]))
    own, named, by_parameter = (
        second_half_errors(benchbed.estimator(name, **params), record, 3, every=4)[0][:, 1]
        for name, params in [
            ("autoregression", {}),
            ("autoregression-all-sites", {}),
            ("autoregression", {"all_sites": True}),
        ]
    )
    assert rms(named) < 0.3 * rms(own)
    assert_allclose(by_parameter, named)


def test_many_unrelated_sites_do_not_make_it_overfit():
    random = np.random.default_rng(0)
    record = benchbed.Observations(
        random.random((100, 2)), range(200), random.normal(size=(200, 100)).cumsum(0)
    )
    errors, _ = second_half_errors(benchbed.estimator("autoregression-all-sites"), record, 1, every=4)
    assert rms(errors) < 1.05


def test_a_lead_longer_than_the_history_gives_persistence():
    assert forecast("autoregression", one_site(np.arange(20.0)), [[0, 0]], [1e6]).mean == pytest.approx(19)


def test_the_ridge_equals_a_plain_search_over_left_out_blocks():
    random = np.random.default_rng(0)
    features = random.normal(size=(40, 12))
    targets = features[:, :2] + random.normal(size=(40, 2))

    def solve(rows, penalty):
        return np.linalg.solve(
            features[rows].T @ features[rows] + penalty * np.eye(12), features[rows].T @ targets[rows]
        )

    def residuals(penalty):
        blocks = [np.arange(40) // 10 == block for block in range(4)]
        return np.vstack([targets[rows] - features[rows] @ solve(~rows, penalty) for rows in blocks])

    best = min(ridge._PENALTIES[1:] * np.sum(features**2) / 12, key=lambda penalty: rms(residuals(penalty)))
    coefficients, left_out = ridge.fit_ridge(features, targets, np.arange(40))
    assert_allclose(coefficients, solve(slice(None), best))
    assert_allclose(left_out, residuals(best))


@pytest.mark.parametrize("shape", [(900, 700), (700, 900)])
def test_the_quick_axes_of_a_long_record_explain_nearly_as_much_as_the_exact_ones(shape):
    random = np.random.default_rng(0)
    rows = random.normal(size=shape) / np.sqrt(1 + np.arange(shape[1]))
    axes = lag_features._leading_axes(rows)
    assert_allclose(axes.T @ axes, np.eye(300), atol=1e-8)
    most = np.sum(np.linalg.svd(rows, compute_uv=False)[:300] ** 2)
    assert np.sum((rows @ axes) ** 2) > 0.97 * most


def test_a_long_record_that_never_changes_has_no_axes():
    assert lag_features._leading_axes(np.zeros((700, 700))).shape == (700, 0)
