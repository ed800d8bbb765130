"""`benchbed predict` as an operator runs it: again and again, on sensors that come and go."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from support import solar_days
from support.own_files import command, passing_waves, save

NAMES = [f"S{number}" for number in range(1, 9)]
READINGS, SITES = passing_waves(NAMES, 240)
PLUGIN = """
import numpy as np
import benchbed

FITS = []

class Witness:
    fits = 0
    def __init__(self, tell="age"):
        self.tell = tell
    def fit(self, history):
        FITS.append(1)
        Witness.fits += 1
        self.times = history.times
        if self.tell == "fussy" and len(history.times) < 5:
            raise ValueError("too short")
    def predict(self, recent, query):
        told = {"age": recent.times[-1] - self.times[-1], "span": np.ptp(self.times)}
        mean = np.full((len(query.leads), len(query.xy)), told.get(self.tell, len(FITS) + Witness.fits))
        return benchbed.Prediction(mean, std=0 * mean + 1)

@benchbed.hookimpl
def benchbed_estimators():
    return {"witness": Witness}
"""
PV = ("--timezone", "UTC-7")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(Path("toys.py"), PLUGIN)


def predict(estimator, *options, readings=READINGS, sites=SITES, apart=False):
    """What it printed, and the table that it wrote."""
    files = ["--readings", save(Path("readings.csv"), readings), "--out", "out.csv", "--plugin", "toys.py"]
    files += [] if sites is None else ["--sites", save(Path("sites.csv"), sites)]
    said = command("predict", "--estimator", estimator, *files, *options, *([] if apart else ["--debug"]))
    return said, pd.read_csv("out.csv")


def test_fits_follow_refit_and_fit_on():
    options = ("--every", "1min", "--refit", "5min", "--fit-on", "10min", "--start", "2024-06-03T11:20")
    ages = predict("witness", *options, "--lead", 0)[1].query("site == 'S1'").estimate
    assert list(ages) == [0, 60, 120, 180, 240] * 4
    assert set(predict("witness", *options, "--param", "tell=span")[1].estimate) == {600}


def test_no_state_passes_between_fits_and_a_first_fit_may_fail():
    options = ("--param", "tell=fussy", "--every", "10min", "--refit", "10min", "--leads", 0)
    said, rows = predict("witness", *options, apart=True)
    np.testing.assert_array_equal(rows.query("site == 'S1'").estimate, [np.nan, 2, 2, 2])
    assert "1 issue time(s) are left empty" in said


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        ("autoregression", ()),
        ("idw", ("--spacing", 500)),
        ("persistence", ("--stamps", "start")),
        *(("persistence", ("--step", 60, "--stamps", stamps)) for stamps in ("start", "end", "instant")),
    ],
)
def test_later_readings_change_nothing(estimator, options):
    readings = READINGS.copy()
    readings.loc[100:, "S2"], readings.loc[90:160, "S3"] = np.nan, 640.0
    changed = readings.copy()
    # A mean stamped at the start of the issue time's own step is later too.
    changed.loc[120 + ("start" not in options) :, NAMES] = 2 * READINGS[NAMES[::-1]].to_numpy()[-1]
    options = (*options, "--every", "10min", "--leads", "0,60")
    before, after = (predict(estimator, *options, readings=one)[1] for one in (readings, changed))
    early = before.issue_time <= "2024-06-03T11:20:00"
    assert "2024-06-03T11:20:00" in set(before.issue_time)
    pd.testing.assert_frame_equal(before[early], after[early], check_exact=True, check_dtype=False)
    assert not np.allclose(before.estimate[~early], after.estimate[~early])


@pytest.mark.parametrize("options", [PV, ("--quantity", "pv")])
def test_later_pv_power_changes_nothing_a_day_ahead(options):
    readings = solar_days.power(5)
    changed = readings.copy()
    changed["2024-06-13 12:15":] = 3 * changed["2024-06-13 12:15":] + 40
    options = (*options, "--every", "6h", "--leads", "1h,1d", "--end", "2024-06-14T13:00")
    before, after = (
        predict("autoregression", *options, readings=solar_days.table(one, "kW"), sites=solar_days.FLEET)[1]
        for one in (readings, changed)
    )
    early = [rows[rows.issue_time < "2024-06-13T13"] for rows in (before, after)]
    assert early[0].total.notna().any()
    pd.testing.assert_frame_equal(*early, check_exact=True)


@pytest.mark.parametrize("estimator", ["persistence", "autoregression"])
@pytest.mark.parametrize(("fault", "fit_on"), [(np.nan, "1h"), (np.nan, "5min"), (655.0, "1h")])
def test_a_silent_or_stuck_sensor_follows_its_neighbours(estimator, fault, fit_on):
    truth = READINGS.copy()
    truth[NAMES] = 600 + (truth[NAMES] - 600) / 30 + np.arange(240)[:, None] + 10 * np.arange(8)
    readings = truth.copy()
    readings.loc[120:, "S4"] = fault
    said, rows = predict(estimator, "--leads", 0, "--fit-on", fit_on, readings=readings)
    row = rows.set_index("site").loc["S4"]
    assert row.lower < truth.S4.iloc[-1] < row.upper < row.lower + 40
    when = (
        "last reading at 2024-06-03 11:19:50" if np.isnan(fault) else "stuck at 655 since 2024-06-03 11:20:00"
    )
    assert f"S4 ({when})" in said


def test_a_silent_sensor_leaves_no_mark_on_a_map():
    readings = READINGS.copy()
    readings.loc[120:, "S4"] = np.nan
    points = ("--points", save(Path("points.csv"), SITES), "--leads", 0)
    without = predict("idw", *points, readings=READINGS.drop(columns="S4"))[1]
    rows = predict("idw", *points, readings=readings)[1]
    np.testing.assert_allclose(rows.estimate, without.estimate)
    assert rows.std_error[3] > 0


def test_a_short_gap_widens_the_interval_by_the_usual_change():
    readings = READINGS.copy()
    readings.loc[237:, "S4"] = np.nan
    errors = predict("persistence", "--leads", 0, readings=readings)[1].set_index("site").std_error
    assert errors.pop("S4") == pytest.approx(np.sqrt((readings.S4.diff(3) ** 2).mean()), rel=1e-6)
    assert set(errors) == {0}


def test_a_late_sensor_is_used_from_its_first_reading():
    readings = READINGS.copy()
    readings.loc[:149, NAMES[2:]] = np.nan
    said, rows = predict("nearest", "--every", "5min", "--leads", 0, readings=readings)
    first = rows[rows.issue_time == "2024-06-03T11:25:00"]
    np.testing.assert_allclose(first.estimate, READINGS.loc[150, NAMES].astype(float))
    assert "Warning" not in said


def test_the_totals_interval_covers_the_fleets_output():
    truth = solar_days.power(16)
    options = (*PV, "--every", "30min", "--leads", "30min", "--start", "2024-06-16", "--out", "out.nc")
    said, rows = predict(
        "autoregression", *options, readings=solar_days.table(truth, "kW"), sites=solar_days.FLEET
    )
    totals = rows.groupby("time").first()
    np.testing.assert_allclose(totals.total, rows.groupby("time").estimate.sum(), rtol=1e-8)
    np.testing.assert_allclose(
        xr.load_dataset("out.nc", decode_timedelta=False).total[0], totals.total, rtol=1e-8
    )
    actual = truth.sum(axis=1).reindex(pd.to_datetime(totals.index).tz_localize(None)).to_numpy()
    assert 0.84 < ((totals.total_lower <= actual) & (actual <= totals.total_upper)).mean() < 0.96
    assert "The total, with its 90 % interval" in said


def test_pv_is_zero_at_night_and_scaled_to_the_size_of_a_new_system():
    files = {"readings": solar_days.table(solar_days.power(4), "kW"), "sites": solar_days.FLEET}
    options = (*PV, "--end", "2024-06-13T12:00", "--leads", "0,12h")
    rows = predict("idw", *options, **files)[1]
    assert set(rows[rows.lead_s > 0][["estimate", "upper", "total_upper"]].to_numpy().ravel()) == {0}
    per_kilowatt = rows.total[0] / solar_days.CAPACITIES.sum()
    points = pd.DataFrame({"site": ["new", "big"], "lat": 39.71, "lon": -105.18, "capacity_kw": [10, 1000]})
    sized = predict("idw", *options, "--points", save(Path("points.csv"), points), **files)[1]
    np.testing.assert_allclose(sized.estimate[:2], per_kilowatt * points.capacity_kw, rtol=0.15)
    said, grid = predict("idw", *options, "--spacing", 1000, **files)
    np.testing.assert_allclose(grid.estimate[grid.lead_s == 0], per_kilowatt, rtol=0.25)
    assert "per capacity, in kW/kW" in said


def test_one_map_is_mapped_with_a_cross_validated_error():
    samples = passing_waves(list(range(40)))[1].drop(columns="site").eval("value = x / 10 + y / 20")
    said, rows = predict("idw", "--spacing", 100, "--out", "map.png", readings=samples, sites=None)
    error = np.sqrt(np.mean((rows.estimate - rows.x / 10 - rows.y / 20) ** 2))
    assert 0.5 * error < rows.std_error[0] < 2 * error
    assert "Issued" not in said


@pytest.mark.parametrize(
    ("step", "options", "times"),
    [
        ("D", ("--end", "2020-02-28", "--leads", "1d,3d"), ["2020-02-29", "2020-03-02"]),
        ("MS", ("--end", "2024-01", "--leads", "1mo,1y"), ["2024-02-01", "2025-01-01"]),
        ("MS", ("--start", "2024-07", "--every", "3mo", "--leads", "30d"), ["2024-08-01", "2024-11-01"]),
    ],
)
def test_days_and_months_keep_to_the_calendar(step, options, times):
    readings = passing_waves(NAMES, 60, "2020-01-01", step)[0]
    rows = predict("persistence", *options, "--out", "out.nc", readings=readings)[1]
    assert list(pd.to_datetime(rows.time.unique())) == list(pd.to_datetime(times))
    stored = xr.load_dataset("out.nc", decode_timedelta=False).valid_time.to_numpy().ravel()
    assert list(pd.to_datetime(stored)) == list(pd.to_datetime(times))
    latest = readings.set_index("time").loc[rows.issue_time[0]]
    np.testing.assert_allclose(rows.estimate[: len(NAMES)], latest)


def test_a_system_at_zero_by_day_may_be_off():
    readings = solar_days.power(4)
    readings.loc["2024-06-12 12:00":, "mill"] = 0
    options = (*PV, "--end", "2024-06-13T12:00", "--leads", 0)
    said, rows = predict("idw", *options, readings=solar_days.table(readings, "kW"), sites=solar_days.FLEET)
    assert "mill (stuck at 0 since" in said
    assert rows.total_lower[0] < readings.loc["2024-06-13 12:00"].sum()
    assert rows.total_upper[0] > solar_days.power(4).loc["2024-06-13 12:00"].sum()


@pytest.mark.parametrize(
    ("unit", "stored"), [("kWh/m²", "kW h m-2"), ("°C", "degC"), ("m/s", "m s-1"), ("counts", None)]
)
def test_netcdf_has_what_cf_checkers_ask_for(unit, stored):
    predict("persistence", "--unit", unit, "--leads", 10, "--out", "out.nc")
    content = xr.load_dataset("out.nc", decode_timedelta=False)
    assert content.estimate.attrs.get("units") == stored
    assert (content.time.standard_name, content.issue_time.standard_name) == (
        "time",
        "forecast_reference_time",
    )
    assert content.history


def test_a_record_that_ends_at_night_is_mapped_while_most_systems_are_lit():
    readings = solar_days.power(4)
    readings["mill"] = readings.mill.shift(6, fill_value=0)
    said, rows = predict(
        "idw", "--spacing", 1000, readings=solar_days.table(readings, "kW"), sites=solar_days.FLEET
    )
    assert (rows.upper > 0).all()
    assert "give --end TIME" in said
