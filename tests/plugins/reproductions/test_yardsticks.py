import numpy as np
import pandas as pd
import pytest

import benchbed
from benchbed_plugins.reproductions.yardsticks import heaton, irish_wind
from benchbed_plugins.reproductions.yardsticks.hosted import hosted_scores
from benchbed_plugins.reproductions.yardsticks.irish_kriging import Empirical, FullySymmetric, Lagrangian

XY = np.array([[0.0, 0.0], [200e3, 0.0]])


def carried_east(days=3000):
    """The eastern station reads today what the western one read yesterday, plus a little noise."""
    weather, noise = np.random.default_rng(0).normal(size=(2, days + 1))
    values = np.c_[weather[1:], weather[:-1] + 0.1 * noise[1:]]
    return benchbed.Observations(XY, 86400.0 * np.arange(days), values)


def test_empirical_kriging_is_the_least_squares_regression_on_three_days():
    record, estimator = carried_east(), Empirical()
    estimator.fit(record)
    lagged = np.hstack([record.values[2 - age : len(record.values) - age] for age in range(3)])
    weights = np.linalg.lstsq(lagged[:-1], record.values[3:], rcond=None)[0]
    forecast = estimator.predict(record, benchbed.Query(XY, [86400.0])).mean
    np.testing.assert_allclose(forecast[0], lagged[-1] @ weights, atol=0.05)


def test_only_the_lagrangian_model_carries_the_weather_east():
    symmetric, moving = (model().covariance(carried_east(), 1) for model in (FullySymmetric, Lagrangian))
    assert symmetric[1, 0] == pytest.approx(symmetric[0, 1], rel=1e-12)
    assert moving[1, 0] > moving[0, 1]


def test_a_cell_that_fails_stops_the_reproduction():
    class Broken(Empirical):
        def fit(self, history):
            raise ValueError("no fit")

    scenario = (
        'format = 1\n[dataset]\nname = "gaussian-field"\nsteps = 20\n'
        '[protocol]\nkind = "rolling"\nleads = [30]'
    )
    with pytest.raises(RuntimeError, match=r"broken ended as 'failed'.*no fit"):
        hosted_scores(scenario, {"broken": Broken})


@pytest.mark.parametrize("paper", [heaton, irish_wind])
def test_a_yardstick_without_its_file_is_not_applicable(paper, tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBED_DATA", str(tmp_path))
    with pytest.raises(benchbed.NotApplicable, match="benchbed data fetch"):
        paper.reproduce()


def test_our_heaton_scores_are_ranked_among_the_published_ones():
    rows = [
        ("mine", "rmse", 1.66, 1.5, 1.8, "ok", ""),
        ("mine", "mae", 1.2, 1.1, 1.3, "ok", ""),
        ("absent", "", None, None, None, "n/a", "needs an extra"),
    ]
    columns = ["estimator", "metric", "value", "low", "high", "status", "reason"]
    report = heaton.beside_published(pd.DataFrame(rows, columns=columns))
    (claim,), (table,) = report.claims, report.tables.values()
    assert "lower than 4 of the 6" in claim.claim and (claim.low, claim.high) == (1.5, 1.8)
    assert [row["Method"] for row in table[1:4]] == ["NNGP", "mine", "LatticeKrig"]
    assert table[-1] == {"Method": "absent", "Score": "n/a: needs an extra"}


@pytest.mark.real_data
def test_the_irish_wind_table_reproduces_through_the_host():
    report = irish_wind.reproduce(built_in=())
    published = [0.4779, 0.4890, 0.4852, 0.3776, 0.3890, 0.3852]
    assert [claim.value for claim in report.claims] == pytest.approx(published, abs=2e-4)
    assert {claim.verdict for claim in report.claims} == {"holds"}
    assert len(report.tables["RMSE at each station"]) == 11
