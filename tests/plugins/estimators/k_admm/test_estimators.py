import sys

import numpy as np
import pytest
from scipy.signal import lfilter

import benchbed
from benchbed.testing import check_estimator
from benchbed_plugins.estimators.k_admm import admm, qp
from support.sparse_kriging import fitted, rows, series

NOISE = np.random.default_rng(0).standard_normal(2400)
WANDERING = series(lfilter([1], [1, -0.9], NOISE[:300]))
AHEAD = benchbed.Query([[0, 0]], [1, 3])


@pytest.mark.parametrize(
    ("name", "params"),
    [("universal-kriging", {}), ("k-admm", {}), ("kriging-qp", {"solver": "scipy", "zone_size": 20})],
)
def test_conformance(name, params):
    check_estimator(name, **params)


def forecast(name, **params):
    return fitted(name, WANDERING, zone_size=40, **params).predict(WANDERING, AHEAD).mean


def test_the_three_share_one_model():
    assert forecast("k-admm", penalty=0) == pytest.approx(forecast("universal-kriging"), abs=1e-8)
    assert forecast("k-admm") == pytest.approx(forecast("kriging-qp"), abs=1e-6)
    assert forecast("k-admm") == pytest.approx(forecast("k-admm", finish=False), abs=1e-5)
    assert forecast("k-admm") == pytest.approx(forecast("kriging-qp", keep_workspace=True), abs=1e-6)
    assert forecast("k-admm") != pytest.approx(forecast("universal-kriging"), abs=1e-4)


def test_k_admm_beats_persistence_on_the_grid_with_honest_intervals():
    record = benchbed.dataset("low-inertia-grid", seed=1, duration=80).observations
    estimator, steps = fitted("k-admm", rows(record, 0, 2000)), np.array([1, 10, 40])
    errors, changes, stds = [], [], []
    for now in range(2000, 3950, 30):
        planned = {"input_path": record.covariates["input"][now + 1 : now + 41]}
        prediction = estimator.predict(
            rows(record, now - 99, now + 1), benchbed.Query(record.xy, 0.02 * steps, planned)
        )
        errors.append(prediction.mean - record.values[now + steps])
        changes.append(record.values[now] - record.values[now + steps])
        stds.append(prediction.std)
    assert (np.linalg.norm(errors, axis=0) < 0.6 * np.linalg.norm(changes, axis=0)).all()
    assert 0.75 < np.mean(np.abs(errors) < 1.645 * np.array(stds)) < 0.99
    assert estimator.diagnostics_ == {"solves": 40 * len(errors)}


def test_the_spread_of_an_autoregression_is_recovered():
    record = series(lfilter([1], [1, -0.9], NOISE))
    std = fitted("universal-kriging", record).predict(record, benchbed.Query([[0, 0]], [0, 1, 5, 30])).std
    assert std[:, 0] == pytest.approx(np.sqrt((1 - 0.81 ** np.array([0, 1, 5, 30])) / 0.19), rel=0.15)


@pytest.mark.parametrize(
    ("covariates", "path"),
    [
        ({"input_path": [1, -1, 0.5, 0], "input": [-1, 0]}, [1, -1, 0.5, 0]),
        ({"input": [1, -1]}, [0.5, 1, 0, -1]),
        ({"input_path": [0.4, np.nan, 0.8]}, [0.4, 0.6, 0.8, 0.8]),
        ({}, [0, 0, 0, 0]),
    ],
)
def test_a_linear_system_follows_the_planned_input(covariates, path):
    inputs = np.append(NOISE[:399], 0)
    outputs = lfilter([0.5, 0.2], [1, -1.2, 0.5], np.append(inputs, path))
    history = series(outputs[:400], input=inputs)
    prediction = fitted("k-admm", history).predict(history, benchbed.Query([[0, 0]], [2, 4], covariates))
    assert prediction.mean[:, 0] == pytest.approx(outputs[[401, 403]], abs=1e-6)


def test_long_leads_use_the_mean_input_of_each_stride():
    history = series(np.cumsum(NOISE[:600]), input=NOISE[:600])
    query = benchbed.Query([[0, 0]], [100, 256], {"input_path": NOISE[600:856]})
    mean = fitted("universal-kriging", history).predict(history, query).mean
    assert mean[:, 0] == pytest.approx(np.cumsum(NOISE)[[699, 855]], abs=1e-6)


def test_an_input_of_another_width_is_refused():
    history = series(NOISE[:100], input=NOISE[100:200])
    with pytest.raises(benchbed.InputError, match="rows of 1"):
        fitted("k-admm", history).predict(history, benchbed.Query([[0, 0]], [1], {"input": [[1, 2]]}))


def test_kriging_learns_what_no_plane_can():
    values = [0.3]
    for _ in range(700):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    record = series(values)
    estimator, query = fitted("k-admm", rows(record, 0, 640), zone_size=160), benchbed.Query([[0, 0]], [1])
    errors = [
        estimator.predict(rows(record, 600, now), query).mean.item() - values[now] for now in range(640, 700)
    ]
    windows = np.lib.stride_tricks.sliding_window_view(values - np.mean(values), 33)
    best_plane = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
    assert np.std(errors) < 0.6 * np.std(windows[:, :-1] @ best_plane - windows[:, -1])


def test_a_network_forecasts_from_upwind():
    xy = 100.0 * np.mgrid[:8, :3].reshape(2, -1).T
    cloud = lfilter([1], [1, -0.95], NOISE)
    steps = np.arange(900)
    record = benchbed.Observations(xy, steps, cloud[100 + steps[:, None] - (xy[:, 0] / 20).astype(int)])
    estimator, downwind = fitted("k-admm", rows(record, 0, 700)), xy[:, 0] >= 400
    errors = [
        estimator.predict(rows(record, now - 99, now + 1), benchbed.Query(xy[downwind], [5, 10])).mean
        - record.values[[now + 5, now + 10]][:, downwind]
        for now in range(700, 880, 9)
    ]
    # These clouds are bands, so their motion along a band cannot be seen.
    assert estimator.velocity_[0] == pytest.approx(20, abs=1)
    assert np.std(errors) < 0.4 * np.std(cloud[5:] - cloud[:-5])


def test_a_site_that_falls_silent_follows_its_neighbours():
    values = np.repeat(np.arange(50.0)[:, None], 3, axis=1)
    values[20:, 1] = np.nan
    record = benchbed.Observations([[0, 0], [50, 0], [100, 0]], np.arange(50), values)
    mean = fitted("k-admm", record).predict(record, benchbed.Query([[50, 0]], [0, 2])).mean
    assert mean[:, 0] == pytest.approx([49, 51])


def test_a_short_history_holds_the_reading_and_says_so():
    estimator = fitted("k-admm", rows(WANDERING, 0, 10))
    assert (estimator.predict(WANDERING, AHEAD).mean == WANDERING.values[-1]).all()
    assert "too little history" in estimator.diagnostics_["fallback"]


def test_non_convergence_is_counted_and_dense_weights_stand_in(monkeypatch):
    monkeypatch.setattr(admm, "_MOST_ITERATIONS", 0)
    estimator = fitted("k-admm", WANDERING, zone_size=40, penalty=0.1)
    assert estimator.predict(WANDERING, AHEAD).mean == pytest.approx(forecast("universal-kriging"))
    assert estimator.diagnostics_ == {"solves": 3, "not converged": 3, "replaced by dense weights": 3}


def test_scipy_stands_in_only_when_no_solver_was_named(monkeypatch):
    for module in ("qpsolvers", *(set(qp.EXTRAS) - {"scipy"})):
        monkeypatch.setitem(sys.modules, module, None)
    assert fitted("kriging-qp", WANDERING).diagnostics_["solver"] == "scipy, as quadprog is not installed"
    assert forecast("kriging-qp") == pytest.approx(forecast("k-admm"), abs=1e-6)
    with pytest.raises(benchbed.NotApplicable, match=r"pip install .*qp"):
        fitted("kriging-qp", WANDERING, solver="osqp")


def test_the_default_solver_gives_way_to_scipy_but_a_named_one_never():
    pytest.importorskip("quadprog")
    for params, used in [
        ({}, "quadprog"),
        ({"work_limit": 2}, "scipy, as quadprog would exceed work_limit"),
        ({"work_limit": 1e-3, "solver": "quadprog"}, "quadprog"),
    ]:
        estimator = fitted("kriging-qp", WANDERING, zone_size=40, **params)
        assert estimator.predict(WANDERING, AHEAD).mean == pytest.approx(forecast("k-admm"), abs=1e-6)
        assert estimator.diagnostics_ == {"solver": used, "solves": 3}


def test_a_heavy_network_is_refused_before_any_solve_but_still_mapped():
    record = benchbed.Observations(
        100.0 * np.mgrid[:8, :5].reshape(2, -1).T, np.arange(60), NOISE.reshape(60, 40)
    )
    estimator = fitted("kriging-qp", record, work_limit=10)
    assert estimator.predict(record, benchbed.Query(record.xy, [0])).mean[0] == pytest.approx(
        record.values[-1]
    )
    with pytest.raises(benchbed.NotApplicable, match="work_limit"):
        estimator.predict(record, benchbed.Query(record.xy, [1, 2]))
    assert "solves" not in estimator.diagnostics_


@pytest.mark.parametrize(
    "bad",
    [
        {"solver": "gurobi"},
        {"zone_size": 5},
        {"penalty": -1},
        {"penalty": "a"},
        {"work_limit": 0},
        {"seed": 0.5},
        {"keep_workspace": "no"},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=next(iter(bad))):
        benchbed.estimator("kriging-qp", **bad)
