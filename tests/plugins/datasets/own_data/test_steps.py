"""Compact stamps, long steps, and when a reading counts as known."""

import numpy as np
import pandas as pd
import pytest

from benchbed import InputError
from benchbed_plugins.datasets.own_data import limits
from benchbed_plugins.datasets.own_data.parse.stamps import Stamps
from support.own_files import VALUES, assert_clean, load, wide

HOURS = pd.date_range("2024-06-30 13:00", periods=24, freq="h")
MONTHS = pd.date_range("2022-01-01", periods=24, freq="MS")
MONTH = 2_629_746


def stamped(stamps, **columns):
    written = pd.DataFrame({name: [form.format(t=t) for t in stamps] for name, form in columns.items()})
    return pd.concat([written, wide().drop(columns="time")], axis=1)


@pytest.mark.parametrize(
    "columns",
    [
        {"MESS_DATUM": "{t:%Y%m%d%H}"},
        {"MESS_DATUM": "{t:%Y%m%d%H%M}"},
        {"when": "{t:%Y%m%d%H%M%S}"},
        {"time": "{t:%Y%m%d%H}.0"},
        {"when": "{t:%Y%m%d%H:%M}"},
        {"STATIONS_NR": "20010101", "when": "{t:%Y%m%d%H%M}"},
        {"when": "{t.year}-{t.month}-{t.day} {t.hour}:{t.minute}:{t.second}"},
        {"when": "{t:%Y-%m-%d} {t.hour}00"},
        {"Date": "{t:%Y/%m/%d}", "Hour UTC": "{t:%H%M} UTC"},
        {"Data": "{t:%Y/%m/%d}", "Hora UTC": "{t:%H%M} UTC"},
        {"Date": "{t:%Y%m%d}", "Hour": "{t.hour}00"},
        {"Date": "{t:%d.%m.%Y}", "Hour": "{t:%H:%M}"},
        {"Datum": "{t:%d.%m.%Y}", "Uhrzeit": "{t.hour}"},
        {"YYYYMMDD": "{t:%Y%m%d}", "HH": "{t.hour}"},
        {"Tag": "{t:%d.%m.%Y}", "Stunde": "{t.hour}"},
        {"#YY": "{t.year}", "MM": "{t:%m}", "DD": "{t:%d}", "hh": "{t:%H}", "mm": "{t:%M}"},
        {"YEAR": "{t.year}", "MO": "{t.month}", "DY": "{t.day}", "HR": "{t.hour}"},
        {"date": "{t}", "hour": "{t.hour}"},
        {"time": "{t:%y%m%d%H%M}"},
        {"time": "{t:%y%m%d%H%M%S}"},
        {"time": "{t:%Y%j%H%M}"},
        {"time": "{t:%Y-%j %H:%M}"},
        {"time": "{t:%d%m%Y %H%M}"},
        {"time": "{t:%Y%m%d} {t.hour}"},
        {"time": "{t:%Y%m%d} {t.hour}00"},
        {"time": "{t:%Y_%m_%d_%H_%M}"},
        {"time": "{t.year}年{t.month}月{t.day}日 {t.hour}时"},
        {"time": "{t:%d%b%Y:%H:%M:%S}"},
        {"Date": "{t:%Y%m%d}", "HrMn": "{t.hour}00"},
        {"Date": "{t:%Y-%m-%d}", "HE": "{t.hour}"},
        {"Datum": "{t:%Y-%m-%d}", "Tid": "{t:%H:%M:%S}"},
        {"jaar": "{t.year}", "maand": "{t.month}", "dag": "{t.day}", "uur": "{t.hour}"},
    ],
    ids=lambda columns: " ".join(columns.values()),
)
def test_stamps_of_weather_services(tmp_path, columns):
    assert_clean(load(tmp_path, stamped(HOURS, **columns)), seconds=HOURS.as_unit("s").asi8)


def test_unix_time_under_any_name(tmp_path):
    seconds = HOURS.as_unit("s").asi8
    assert_clean(load(tmp_path, stamped(seconds, ts="{t}000")), seconds=seconds)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"time": "{t:%Y-%m-%d}"}, {}),
        ({"time": "{t:%Y-%m-%d}"}, {"timezone": "Europe/Berlin"}),
        ({"time": "{t:%Y-%m-%d}T00:00+09:00"}, {}),
        ({"time": "{t:%Y-%m}-15"}, {}),
        ({"time": "{t:%Y-%m}-{t.days_in_month}"}, {}),
        ({"time": "{t:%Y-%m}-{t.days_in_month} 23:59"}, {}),
        ({"month": "{t:%Y-%m}"}, {}),
        ({"period": "{t:%b %Y}"}, {}),
        ({"date": "{t:%m/%Y}"}, {}),
        ({"date": "{t:%Y%m}"}, {}),
        ({"date": "{t:%m.%Y}"}, {}),
        ({"date": "{t:%b-%y}"}, {}),
        ({"month": "{t:%Y%m}"}, {}),
        ({"year": "{t.year}", "month": "{t.month}"}, {}),
        ({"year": "{t.year}", "month": "{t:%B}"}, {}),
    ],
    ids=str,
)
def test_months_lie_on_an_even_step(tmp_path, columns, options):
    dataset = load(tmp_path, stamped(MONTHS, **columns), **options)
    assert_clean(dataset, seconds=(52 * 12 + np.arange(24)) * MONTH)
    assert dataset.facts["months"]
    assert "24 steps of 1 month, from 2022-01 to 2023-12." in dataset.notes


@pytest.mark.parametrize(
    ("frequency", "step"), [("D", 86400), ("28D", 28 * 86400), ("QS", 3 * MONTH), ("YS", 12 * MONTH)]
)
def test_other_long_steps(tmp_path, frequency, step):
    dataset = load(tmp_path, wide(pd.date_range("2000-01-01", periods=24, freq=frequency)))
    assert set(np.diff(dataset.observations.times)) == {step}
    assert dataset.facts["months"] == (step % MONTH == 0)


@pytest.mark.parametrize(
    ("frequency", "columns"),
    [
        ("YS", {"year": "{t.year}"}),
        ("YS", {"date": "{t.year}"}),
        ("QS", {"date": "{t.year}Q{t.quarter}"}),
        ("W-MON", {"date": "{t:%G-W%V}"}),
        ("D", {"date": "{t:%Y%j}"}),
    ],
    ids=str,
)
def test_years_quarters_and_weeks_by_name(tmp_path, frequency, columns):
    stamps = pd.date_range("1999-12-20", periods=24, freq=frequency)
    seconds = load(tmp_path, wide(stamps)).observations.times
    assert_clean(load(tmp_path, stamped(stamps, **columns)), seconds=seconds)


def test_unix_time_that_looks_like_a_short_date_stays_unix_time(tmp_path):
    seconds = 1701010000 + np.arange(24)
    assert_clean(load(tmp_path, stamped(seconds, time="{t}")), seconds=seconds)


def test_days_keep_their_midnight_across_a_clock_change(tmp_path):
    dataset = load(tmp_path, wide(pd.date_range("2024-03-20", periods=24)), timezone="Europe/Berlin")
    assert_clean(dataset, seconds=pd.Timestamp("2024-03-19 23:00Z").timestamp() + 86400 * np.arange(24))


def test_a_column_that_says_utc(tmp_path):
    assert load(tmp_path, wide().assign(**{"Time zone": "UTC"})).epoch


@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_sums_over_days_and_months_get_the_mean_clear_sky(tmp_path, frequency):
    edges = pd.date_range("2023-03-01", periods=3, freq=frequency)
    position, options = "site,lat,lon\nroof,48,11\n", {"quantity": "ghi", "timezone": "UTC", "as_is": True}
    hours = pd.date_range(edges[0], edges[-1], freq="h", inclusive="left") + pd.Timedelta("30min")
    sky = load(tmp_path, pd.DataFrame({"time": hours, "value": 1.0}), position, **options)
    sky = pd.Series(sky.observations.covariates["clear_sky"], hours).resample(frequency)
    sums = pd.DataFrame({"time": edges[:2], "value [kWh/m2]": sky.sum().to_numpy() / 1000})
    record = load(tmp_path, sums, position, **options).observations
    np.testing.assert_allclose(record.values[:, 0], sky.mean(), rtol=1e-9)
    np.testing.assert_allclose(record.covariates["clear_sky"], sky.mean(), rtol=0.03)


@pytest.mark.parametrize("jitter", [0, 3, 25])
@pytest.mark.parametrize("step", [60, 70, 300])
@pytest.mark.parametrize("stamps", [None, "instant", "start", "end"])
def test_later_values_change_nothing_earlier(tmp_path, stamps, step, jitter):
    seconds = 1_718_964_000 + 60 * np.arange(24) + np.random.default_rng(1).integers(-jitter, jitter + 1, 24)
    known = seconds + 60 * (stamps == "start")

    def read(values):
        table = pd.DataFrame({"time": seconds, "value": values, "input": values})
        return load(tmp_path, table, None, step=step, stamps=stamps).observations

    before = read(VALUES[:, 0])
    for row in (5, 6, 11):
        after = read(VALUES[:, 0] + 50 * (np.arange(24) >= row))
        earlier = before.times < known[row]
        np.testing.assert_array_equal(after.values[earlier], before.values[earlier])
        np.testing.assert_array_equal(after.covariates["input"][earlier], before.covariates["input"][earlier])
        assert np.nansum(after.values - before.values) > 0


def test_a_slower_site_is_known_when_its_own_interval_ends(tmp_path):
    table = wide().assign(North=np.where(np.arange(24) % 3, np.nan, VALUES[:, 2]))
    dataset = load(tmp_path, table.melt("time", var_name="site").dropna(), step=600, stamps="start")
    np.testing.assert_array_equal(dataset.observations.values[:3, 2], [np.nan, np.nan, VALUES[0, 2]])
    assert dataset.facts["stamps"] == "end"


def test_too_many_steps_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STEPS", 24)
    assert_clean(load(tmp_path, wide()))
    monkeypatch.setattr(limits, "STEPS", 23)
    assert len(load(tmp_path, wide(), step=1200).observations.times) == 13
    monkeypatch.delattr(Stamps, "read")
    with pytest.raises(InputError, match=r"Too many time steps in readings\.csv: 24,.*--step"):
        load(tmp_path, wide())
