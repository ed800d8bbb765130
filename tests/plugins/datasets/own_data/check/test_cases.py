"""Invented files with one fault each. The figures are those of the same readings with the fault mended."""

from pathlib import Path

import pandas as pd
import pytest

from support.own_files import command

CASES = Path(__file__).parent / "cases"
GHI = ("--quantity", "ghi", "--timezone", "UTC")


def given(name):
    readings = CASES / f"{name}.csv"
    sites = readings.with_name("sites.csv")
    return ["--readings", readings, *["--sites", sites] * sites.exists(), "--debug"]


@pytest.mark.parametrize(
    ("name", "options", "estimator", "lead", "rmse"),
    [
        ("clipping-as-stuck/readings", (), "idw", 0, 137),
        ("fleet-capacity/readings", (), "idw", 0, 115),
        ("ghi-other-unit/kilowatts", GHI, "persistence", 600, 0.0584),
        ("ghi-other-unit/joules", GHI, "persistence", 600, 0.0584),
        ("register-codes/readings", (), "persistence", 60, 28.7),
        ("zero-hertz/readings", (), "persistence", 10, 0.00676),
    ],
)
def test_the_score_is_that_of_the_mended_file(name, options, estimator, lead, rmse, tmp_path):
    command("run", *given(name), *options, "--estimator", estimator, "--out", tmp_path)
    rows = pd.read_csv(tmp_path / "leaderboard.csv").query("metric == 'rmse' and lead_s == @lead")
    assert rows.value.iloc[0] == pytest.approx(rmse, rel=0.005)


def test_pv_nights_are_not_scored(tmp_path):
    options = ("--timezone", "UTC", "--estimator", "persistence", "--normalise", "none", "--leads", 900)
    command("predict", *given("pv-nights/readings"), *options, "--every", 900, "--out", tmp_path / "out.csv")
    rows = pd.read_csv(tmp_path / "out.csv", parse_dates=["issue_time"])
    readings = pd.read_csv(CASES / "pv-nights/readings.csv", index_col=0)
    assert rows.issue_time.nunique() == pytest.approx((readings > 0).any(axis=1).sum(), rel=0.1)
    assert rows.issue_time.dt.hour.between(7, 15).all()


def test_a_silent_sensor_rises_with_the_others(tmp_path):
    options = ("--estimator", "autoregression", "--leads", 60, "--out", tmp_path / "out.csv")
    assert "barn (last reading at 2024-06-21 09:59:00)" in command(
        "predict", *given("stale-reading/readings"), *options
    )
    barn = pd.read_csv(tmp_path / "out.csv", index_col="site").loc["barn"]
    assert 22 < barn.lower < 23.7 < barn.upper


def test_a_mean_stamped_at_its_start_is_not_known_then(tmp_path):
    options = ("--step", 300, "--stamps", "start", "--end", "2024-06-21T12:00", "--leads", 300)
    out = tmp_path / "out.csv"
    command(
        "predict", *given("stamps-start-leak/readings"), *options, "--estimator=persistence", "--out", out
    )
    assert pd.read_csv(out).estimate[0] == pytest.approx(100, abs=2)
