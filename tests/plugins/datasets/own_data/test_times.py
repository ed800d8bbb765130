"""Stamps, zones and the time grid: no silent shift."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchbed import InputError
from support.own_files import SECONDS, STAMPS, VALUES, assert_clean, load, long, said, wide


def series(stamps):
    return pd.DataFrame({"time": stamps, "value": np.arange(len(stamps)) + 0.5})


def assert_in_order(dataset, utc):
    np.testing.assert_array_equal(dataset.observations.times, utc.as_unit("s").asi8)
    np.testing.assert_array_equal(dataset.observations.values[:, 0], np.arange(len(utc)) + 0.5)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%Y.%m.%d %H:%M:%S",
        "%Y%m%d%H%M",
        "%Y%m%d %H%M%S",
        "%Y%m%dT%H%M%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y年%m月%d日 %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%d/%m/%Y %H:%M:%S",
        "%d-%m-%Y %H.%M",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %H:%M",
        "%y-%m-%d %H:%M",
        "%d-%b-%Y %H:%M:%S",
        "%d %B %Y, %H:%M",
        "%b %d, %Y %I:%M:%S %p",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d/%m/%Y",
    ],
)
def test_date_spellings(tmp_path, spelling):
    assert_clean(load(tmp_path, wide(STAMPS.strftime(spelling))))


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": STAMPS.strftime("%d/%m/%Y"), "Time": STAMPS.strftime("%H:%M:%S")},
        {"Datum": STAMPS.strftime("%d.%m.%Y"), "Uhrzeit": STAMPS.strftime("%H:%M")},
        {"date": STAMPS.strftime("%Y%m%d"), "time": STAMPS.strftime("%H%M%S")},
        {"date": STAMPS.strftime("%Y%m%d"), "time": STAMPS.hour * 100 + STAMPS.minute},
        {"date": STAMPS.strftime("%Y%m%d"), "time": STAMPS.hour * 10000 + STAMPS.minute * 100},
        {part: getattr(STAMPS, part) for part in ("year", "month", "day", "hour", "minute")},
        {"Year": STAMPS.year, "DOY": STAMPS.day_of_year, "time": STAMPS.hour * 100 + STAMPS.minute},
        {"time": SECONDS.astype(int)},
        {"timestamp": SECONDS.astype(int) * 1000},
        {"time": (SECONDS / 86400 + 25569).round(10)},
        {"time": (SECONDS / 86400 + 25569).round(5)},
        {"": STAMPS},
        {"when": STAMPS},
    ],
    ids=lambda columns: "-".join(columns),
)
def test_other_time_columns(tmp_path, columns):
    assert_clean(load(tmp_path, pd.DataFrame(columns).join(wide().drop(columns="time"))))


def test_day_or_month_first_needs_the_option(tmp_path):
    readings = series(["01/02/2024 10:00", "01/02/2024 10:01"])
    with pytest.raises(InputError, match=r"'01/02/2024'.*--date-order"):
        load(tmp_path, readings, None)
    for order, day in (("dmy", "2024-02-01"), ("mdy", "2024-01-02")):
        assert f"from {day} 10:00" in said(load(tmp_path, readings, None, date_order=order))


def test_one_day_with_a_two_digit_year_needs_the_option(tmp_path):
    readings = series(["24-06-03 10:00", "24-06-03 10:01"])
    with pytest.raises(InputError, match="--date-order dmy or --date-order ymd"):
        load(tmp_path, readings, None)
    assert "from 2024-06-03" in said(load(tmp_path, readings, None, date_order="ymd"))


def test_hours_as_ten_digits_are_not_seconds_since_1970(tmp_path):
    assert_in_order(load(tmp_path, series(STAMPS[::6].strftime("%Y%m%d%H")), None), STAMPS[::6])


def test_a_late_date_settles_the_order(tmp_path):
    stamps = pd.date_range("2024-02-01", "2024-02-13", freq="h")
    assert_in_order(load(tmp_path, series(stamps.strftime("%d/%m/%Y %H:%M")), None), stamps)


def test_a_date_against_the_given_order_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2.*month first"):
        load(tmp_path, wide(STAMPS.strftime("%d/%m/%Y %H:%M")), date_order="mdy")


def test_midnight_as_24_00_and_as_a_bare_date(tmp_path):
    stamps = STAMPS.strftime("%Y-%m-%d %H:%M")
    for midnight in ("2024-06-13 24:00", "2024-06-14"):
        assert_clean(load(tmp_path, wide(stamps.str.replace("2024-06-14 00:00", midnight))))


LOCAL = STAMPS + pd.Timedelta(hours=2)


@pytest.mark.parametrize(
    ("readings", "zone"),
    [
        (wide(STAMPS.strftime("%Y-%m-%dT%H:%M:%SZ")), None),
        (wide(STAMPS.strftime("%Y-%m-%dT%H:%M:%SZ")), "Asia/Tokyo"),
        (wide(STAMPS.tz_localize("UTC").tz_convert("Asia/Kolkata")), None),
        (wide(LOCAL.strftime("%d.%m.%Y %H:%M CEST")), None),
        (wide(LOCAL.strftime("%Y-%m-%d %H:%M:%S+02")), None),
        (wide(LOCAL).rename(columns={"time": "Time (UTC+2)"}), None),
        (wide(LOCAL).rename(columns={"time": "Date Time, GMT+02:00"}), None),
        (wide(LOCAL), "europe/berlin"),
        (long(LOCAL), "UTC+2"),
    ],
)
def test_zones(tmp_path, readings, zone):
    dataset = load(tmp_path, readings, timezone=zone)
    assert_clean(dataset)
    assert dataset.epoch


@pytest.mark.parametrize("step", ["10min", "1h"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [("Europe/Berlin", "2024-03-30"), ("Europe/Berlin", "2024-10-26"), ("America/Denver", "2024-11-02")],
)
def test_a_daylight_saving_change(tmp_path, zone, day, step):
    utc = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=2), freq=step, tz="UTC")
    readings = series(utc.tz_convert(zone).tz_localize(None))
    with pytest.raises(InputError, match=r"daylight saving.*--timezone"):
        load(tmp_path, readings, None)
    assert_in_order(load(tmp_path, readings, None, timezone=zone), utc)
    assert_in_order(load(tmp_path, readings[::-1], None, timezone=zone), utc)
    assert_in_order(load(tmp_path, series(utc.tz_convert(zone)), None), utc)


def test_a_repeated_hour_in_sorted_rows_is_dropped_and_not_guessed(tmp_path):
    utc = pd.date_range("2024-10-26 22:00", periods=36, freq="10min", tz="UTC")
    readings = series(utc.tz_convert("Europe/Berlin").tz_localize(None)).sort_values("time", kind="stable")
    dataset = load(tmp_path, readings, None, timezone="Europe/Berlin")
    expected = np.arange(36) + 0.5
    expected[12:24] = np.nan
    np.testing.assert_array_equal(dataset.observations.values[:, 0], expected)
    assert "hour that Europe/Berlin repeats" in said(dataset)


def test_a_logger_on_standard_time_is_told_to_give_an_offset(tmp_path):
    readings = series(pd.date_range("2024-03-31", periods=24, freq="10min"))
    with pytest.raises(InputError, match="fixed offset"):
        load(tmp_path, readings, None, timezone="Europe/Berlin")


@given(
    seed=st.integers(0, 1000), step=st.sampled_from([1, 10, 60, 600]), layout=st.sampled_from([wide, long])
)
def test_jitter_and_gaps(tmp_path_factory, seed, step, layout):
    generator = np.random.default_rng(seed)
    stamps = pd.date_range(STAMPS[0], periods=len(STAMPS), freq=f"{step}s")
    table = layout(stamps)
    gaps = generator.choice(np.arange(1, len(stamps) - 1), 4, replace=False)
    table = table[~table.time.isin(stamps[gaps])].copy()
    table["time"] += pd.to_timedelta((generator.uniform(-0.1, 0.1, len(table)) * step).round(3), "s")
    expected = VALUES.copy()
    expected[gaps] = np.nan
    dataset = load(tmp_path_factory.mktemp("jitter"), table)
    assert_clean(dataset, expected, stamps.as_unit("s").asi8)
    assert "moved to the nearest step" in said(dataset)


def test_loggers_that_are_polled_in_turn_share_a_step(tmp_path):
    table = long()
    table["time"] += pd.to_timedelta(np.repeat([0, 2, 4, 6], len(STAMPS)), "s")
    assert_clean(load(tmp_path, table))


def test_a_clock_that_runs_slow_loses_no_reading(tmp_path):
    readings = series(pd.Timestamp("2024-06-03") + pd.to_timedelta(np.arange(3000) * 1003, "ms"))
    values = load(tmp_path, readings, None).observations.values
    np.testing.assert_array_equal(values[np.isfinite(values)], readings.value)


def test_differing_readings_of_one_time_are_averaged_and_counted(tmp_path):
    dataset = load(tmp_path, "time,value\n0,1\n1,2\n1,4\n2,5\n2,5\n", None)
    assert dataset.observations.values.ravel().tolist() == [1, 3, 5]
    assert "Repeated readings dropped: 1" in said(dataset)
    assert "same site and time: 1" in said(dataset)


def test_stamps_whose_seconds_a_spreadsheet_cut_off_are_refused(tmp_path):
    stamps = pd.date_range("2024-06-03", periods=60, freq="10s").strftime("%Y-%m-%d %H:%M")
    with pytest.raises(InputError, match="--step"):
        load(tmp_path, series(stamps), None)


def test_irregular_readings_need_a_step(tmp_path):
    readings = series(np.random.default_rng(0).exponential(5, 300).cumsum().round(3))
    with pytest.raises(InputError, match=r"no regular step.*--step"):
        load(tmp_path, readings, None)
    assert set(np.diff(load(tmp_path, readings, None, step=30).observations.times)) == {30}


@pytest.mark.parametrize(
    ("stamps", "times", "means"), [(None, [0, 2, 4], [0.5, 2, 4]), ("start", [2, 4, 6], [1, 3, 4.5])]
)
def test_a_mean_holds_no_later_reading(tmp_path, stamps, times, means):
    record = load(tmp_path, series(range(5)), None, step=2, stamps=stamps).observations
    assert (record.times.tolist(), record.values.ravel().tolist()) == (times, means)


def test_end_stamps_move_the_sun_and_not_the_readings(tmp_path):
    position = "site,lat,lon\nroof,48,11\n"
    stamps = pd.date_range("2024-06-03 06:00", periods=5, freq="h", tz="UTC")
    middle = load(tmp_path, series(stamps - pd.Timedelta("30min")), position, quantity="ghi")
    assert "--stamps end" in said(middle)
    for ended in (
        load(tmp_path, series(stamps), position, quantity="ghi", stamps="end"),
        load(tmp_path, series(stamps).rename(columns={"time": "period_end"}), position, quantity="ghi"),
    ):
        assert_in_order(ended, stamps)
        np.testing.assert_allclose(
            ended.observations.covariates["clear_sky"], middle.observations.covariates["clear_sky"], rtol=1e-9
        )


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("time", [0, 0.02, 0.04], [0, 0.02, 0.04]),
        ("t", [0, 1, 2], [0, 1, 2]),
        ("seconds", [0, 1, 2], [0, 1, 2]),
        ("time [min]", [0, 5, 10], [0, 300, 600]),
        ("time_ms", [0, 100, 200], [0, 0.1, 0.2]),
        ("time", ["10:00:00", "10:00:01", "10:00:02"], [36000, 36001, 36002]),
    ],
)
def test_times_with_no_date(tmp_path, heading, cells, seconds):
    dataset = load(tmp_path, series(cells).rename(columns={"time": heading}), None)
    assert (dataset.observations.times.tolist(), dataset.epoch) == (seconds, False)


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (["00:01.0", "00:02.0"], {}, "'00:01.0' is not a time"),
        (["23:59:59", "00:00:00"], {}, "pass midnight"),
        (["2024-06-03 10:00", "2024-06-03 10:01", "2024-13-45 10:02"], {}, "row 4"),
        (["2024-06-03 10:00Z", "2024-06-03 10:01"], {}, "Only some stamps.*--timezone"),
        (["1970-01-01 00:00:00", *(f"2024-06-03 10:00:0{s}" for s in range(5))], {}, "1970.*stray stamp"),
        (["2000-01-01 00:00", *(f"2024-06-03 10:0{m}" for m in range(5))], {}, "2000.*stray stamp"),
        ([0, 1], {"timezone": "Mars/Olympus"}, "Unknown time zone"),
        ([0, 1], {"step": 0}, "--step cannot be"),
        ([0, 1], {"stamps": "middle"}, "Choose from"),
        ([0, 1], {"encoding": "klingon"}, "Unknown encoding"),
    ],
)
def test_faults_are_named(tmp_path, stamps, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, series(stamps), None, **options)
