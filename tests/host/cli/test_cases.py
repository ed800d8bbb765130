"""Each folder of tests/cases, given to the command as a user would give it."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benchbed
from support.own_files import command

CASES = Path(__file__).parents[2] / "cases"
BOTH = "--readings readings.csv --sites sites.csv"
GHI = "--sites sites.csv --quantity ghi --timezone UTC"
MONTH = 2_629_746
# The expected scores have three digits.
THREE_DIGITS = 5e-3


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run_case(case, arguments, *, estimator="persistence", code=0):
        """What was printed, and the RMSE by targets and lead."""
        monkeypatch.chdir(CASES / case)
        options = ["--estimator", estimator, "--out", tmp_path, *(["--debug"] if code == 0 else [])]
        said = " ".join(command("run", *shlex.split(arguments), *options, code=code).split())
        if code:
            return said, None
        rows = pd.read_csv(tmp_path / "leaderboard.csv").query("metric == 'rmse' and estimator == @estimator")
        return said, rows.set_index(["targets", "lead_s"]).value

    return run_case


@pytest.fixture
def predict(tmp_path, monkeypatch):
    def predict_case(case, arguments):
        monkeypatch.chdir(CASES / case)
        said = command("predict", *shlex.split(arguments), "--out", tmp_path / "out.csv", "--debug")
        return said, pd.read_csv(tmp_path / "out.csv")

    return predict_case


@pytest.mark.parametrize(
    ("case", "arguments", "lead", "rmse", "phrases"),
    [
        ("compact-stamps", BOTH, 600, 21.2, ["5 sites", "120 steps of 600 s, from 2024-06-21 12:00"]),
        ("ghi-other-unit", f"--readings kilowatts.csv {GHI}", 600, 0.0584, ["from kW/m"]),
        ("ghi-other-unit", f"--readings joules.csv {GHI}", 600, 0.0584, ["from J/cm"]),
        ("influx-tables", BOTH, 60, 26.8, ["4 sites", "80 steps of 60 s"]),
        ("netcdf-valid-range", "--readings range.nc", 60, 26.3, ["0.5 % of the readings"]),
        ("netcdf-valid-range", "--readings default-fill.nc", 60, 26.3, ["0.3 % of the readings"]),
        ("register-codes", BOTH, 60, 28.7, ["6553.5"]),
        ("zero-hertz", "--readings readings.csv", 10, 0.00676, ["4"]),
    ],
)
def test_the_score_is_that_of_the_clean_file(run, case, arguments, lead, rmse, phrases):
    said, scores = run(case, arguments)
    assert scores["observed", lead] == pytest.approx(rmse, rel=THREE_DIGITS), said
    assert [phrase for phrase in phrases if phrase not in said] == [], said


@pytest.mark.parametrize(
    ("case", "arguments", "phrases"),
    [
        ("energy-counter", BOTH, ["cumulative counter", "differences"]),
        ("long-step-leads", "--readings daily.csv --sites sites.csv", ["leads = [0, 86400, 259200, 518400]"]),
        ("netcdf-frames", "--readings frames", ["30 sites", "12 steps of 600 s, from 2024-06-21 12:00:00"]),
        (
            "netcdf-zone",
            "--readings utc.nc --timezone Europe/Berlin",
            ["10:00:00 to 2024-06-21 11:59:00 UTC"],
        ),
        ("netcdf-zone", "--readings z.nc --timezone Europe/Berlin", ["10:00:00 to 2024-06-21 11:59:00 UTC"]),
        ("pv-nights", f"{BOTH} --timezone UTC", ["night"]),
        ("register-codes", "--readings power.csv --sites sites.csv", ["65535", "32767"]),
        ("system-id", BOTH, ["4 sites", "120 steps of 60 s", "column 'ac_power'"]),
        ("system-id", "--readings readings.csv --sites systems.csv", ["4 sites", "column 'ac_power'"]),
        ("wrong-column", "--readings one-series.csv", ["1 site: '101'", "120 steps of 60 s", "column 'y'"]),
        ("wrong-column", BOTH, ["4 sites: '101', '102', '103', '104'", "120 steps of 60 s", "column 'y'"]),
    ],
)
def test_what_was_read_is_said(run, case, arguments, phrases):
    said, scores = run(case, arguments)
    assert [phrase for phrase in phrases if phrase not in said] == [], said
    assert scores.min() > 0


@pytest.mark.parametrize(
    ("case", "arguments", "phrases"),
    [
        ("folder-prefix-merge", "--readings pair", ["site_1.csv", "site_2.csv", "--sites"]),
        ("ghi-other-unit", f"--readings kilowatts-unlabelled.csv {GHI}", ["W/m²", "--unit kW/m2"]),
        ("sun-mismatch", f"--readings readings.csv {GHI}", ["daylight", "--timezone", "longitude"]),
        (
            "sun-mismatch",
            "--readings readings.csv --sites sites-no-sign.csv --quantity ghi --timezone UTC-7",
            ["daylight", "--timezone", "longitude"],
        ),
        ("wrong-column", "--readings readings.csv", ["4 sites", "--sites"]),
    ],
)
def test_a_refusal_names_the_cause_and_the_fix(run, case, arguments, phrases):
    said, _ = run(case, arguments, code=2)
    assert [phrase for phrase in phrases if phrase not in said] == [], said


def test_the_right_sun_gets_no_warning(run):
    said, scores = run("sun-mismatch", f"--readings readings.csv {GHI}-7")
    assert "Warning" not in said
    # The wrong zone gives ten times as much.
    assert scores["observed", 600] < 0.05


def test_clipping_is_scored(run):
    said, scores = run("clipping-as-stuck", BOTH, estimator="idw")
    assert "Stuck" not in said
    assert scores["held-out", 0] == pytest.approx(137, rel=THREE_DIGITS), said


def test_a_fleet_is_mapped_by_capacity(run):
    said, scores = run("fleet-capacity", BOTH, estimator="idw")
    assert "capacity_kw" in said
    assert scores["held-out", 0] == pytest.approx(115, rel=THREE_DIGITS), said


def test_a_file_of_another_site_is_not_averaged_in(predict):
    arguments = "--readings readings --sites sites.csv --estimator persistence --leads 60"
    said, rows = predict("folder-prefix-merge", arguments)
    assert "roof-10.csv" in said
    assert rows.set_index("site").estimate["roof"] == pytest.approx(356.4)


def test_months_are_ranked_and_forecast_by_the_calendar(run, predict):
    files = "--readings monthly.csv --sites sites.csv"
    _, scores = run("long-step-leads", files)
    assert list(scores["held-out"].index) == pytest.approx([0, MONTH, 3 * MONTH, 6 * MONTH], rel=1e-5)
    _, rows = predict("long-step-leads", f"{files} --estimator persistence --leads 1mo,3mo")
    last = pd.Timestamp(pd.read_csv("monthly.csv").time.iloc[-1])
    assert set(pd.to_datetime(rows.time)) == {last + pd.DateOffset(months=count) for count in (1, 3)}


def test_positions_come_from_the_titles(predict):
    arguments = "--readings readings --variable radiation --estimator persistence --leads 0"
    said, rows = predict("position-in-title", arguments)
    assert "72 steps of 3600 s, from 2024-06-21 00:00:00 to 2024-06-23 23:00:00 UTC" in said
    assert len(rows) == 4
    assert list(rows.set_index("site").loc["farm", ["lat", "lon"]]) == pytest.approx([48.33, 11.17])


def test_one_map_is_ranked_and_mapped(run, predict):
    said, scores = run("snapshot", "--readings samples.csv", estimator="nearest")
    assert "kind = leave-one-out" in said
    x, y, values = pd.read_csv("samples.csv").to_numpy().T
    distances = np.hypot(x - x[:, None], y - y[:, None]) + np.diag(np.full(40, np.inf))
    errors = values[distances.argmin(axis=1)] - values
    assert scores["held-out", 0] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-4)
    _, cells = predict("snapshot", "--readings samples.csv --estimator nearest --spacing 20")
    assert set(np.diff(np.unique(cells.x))) == {20}
    at_samples = np.hypot(cells.x.to_numpy() - x[:, None], cells.y.to_numpy() - y[:, None]).argmin(axis=1)
    # Two samples may share their nearest cell.
    assert np.isclose(cells.estimate[at_samples], values).mean() > 0.9


def test_a_silent_sensor_does_not_repeat_its_last_reading(predict):
    said, rows = predict("stale-reading", f"{BOTH} --estimator autoregression --leads 60,300")
    barn = rows.set_index("site").loc["barn"].iloc[0]
    assert "barn" in said
    assert barn.lower < 23.7 < barn.upper


def test_units_in_cells(run):
    said, scores = run("units-in-cells", BOTH)
    assert "in W/m²" in said
    plain = pd.read_csv("readings.csv", index_col=0, parse_dates=True).map(
        lambda cell: float(cell.split()[0])
    )
    rows = benchbed.run(readings=plain, sites=pd.read_csv("sites.csv"), estimators="persistence", debug=True)
    np.testing.assert_allclose(
        rows.query("metric == 'rmse' and estimator == 'persistence'").value, scores, 1e-5
    )


def test_an_xarray_object_scores_as_its_file(run):
    import xarray

    _, scores = run("netcdf-valid-range", "--readings range.nc")
    with xarray.open_dataset("range.nc") as readings:
        rows = benchbed.run(readings=readings, estimators="persistence", debug=True)
    np.testing.assert_allclose(
        rows.query("metric == 'rmse' and estimator == 'persistence'").value, scores, 1e-5
    )
