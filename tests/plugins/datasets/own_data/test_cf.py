"""NetCDF as the CF conventions state it, frames in a folder, and objects in place of files."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from benchbed import InputError
from benchbed._objects import own_data_params
from benchbed_plugins.datasets.own_data.dataset import files
from support.own_files import NAMES, SECONDS, STAMPS, VALUES, XY, assert_clean, long, said, sites, wide


def stations(values=VALUES, time=None, **attrs):
    time = (
        ("time", np.arange(24) * 10.0, {"units": "minutes since 2024-06-13 22:00"}) if time is None else time
    )
    places = {"name": ("station", NAMES), "x": ("station", XY[:, 0]), "y": ("station", XY[:, 1])}
    return xr.Dataset({"level": (("time", "station"), values, attrs)}, {"time": time, **places})


def read(folder, content, **options):
    encoding = {
        name: {"_FillValue": None} for name in content.variables if "_FillValue" not in content[name].attrs
    }
    content.to_netcdf(folder / "readings.nc", engine="h5netcdf", encoding=encoding)
    return files(folder / "readings.nc", **options)


@pytest.mark.parametrize(
    ("kind", "code", "attrs"),
    [
        ("f8", 5000, {"valid_range": [0.0, 1500.0]}),
        ("f8", -5, {"valid_min": 0}),
        ("f4", 1400, {"valid_max": np.float32(VALUES.max())}),
        ("f4", 9.96921e36, {}),
        ("i2", -32767, {"scale_factor": 0.1}),
        ("u2", 65535, {"scale_factor": 0.1}),
        ("i2", 14000, {"scale_factor": 0.1, "valid_range": np.int16([0, 13500])}),
        ("i2", 14000, {"scale_factor": 0.1, "valid_range": [0.0, 1350.0]}),
        ("i2", -2, {"scale_factor": 0.1, "_Unsigned": "true", "valid_range": np.int16([0, -6])}),
        ("i2", 7, {"scale_factor": 0.1, "missing_value": np.int16([7, 8])}),
    ],
)
def test_invalid_values_are_missing(tmp_path, kind, code, attrs):
    stored = (VALUES * 10).round().astype(kind) if "scale_factor" in attrs else VALUES.astype(kind)
    stored[3, 1] = code
    dataset = read(tmp_path, stations(stored, **attrs), as_is=True)
    np.testing.assert_allclose(
        dataset.observations.values, np.where(VALUES[3, 1] == VALUES, np.nan, VALUES), 1e-6
    )


@pytest.mark.parametrize(
    "reference",
    [
        "2024-06-13 22:00:00 UTC",
        "2024-06-13T22:00:00Z",
        "2024-6-13 22:0:0 0:00",
        "2024-06-13 16:00:00 -6:00",
        "2024-06-14 03:30:00.0 +0530",
        "2024-06-14 00:00 CEST",
        "2024-06-14 +2",
    ],
)
def test_a_zone_in_the_units_stands(tmp_path, reference):
    content = stations(time=("time", np.arange(24) * 10, {"units": f"minutes since {reference}"}))
    dataset = read(tmp_path, content, timezone="Asia/Tokyo")
    assert_clean(dataset)
    assert "converted" not in said(dataset)


def test_timezone_applies_where_the_units_give_none(tmp_path):
    assert_clean(read(tmp_path, stations(), timezone="Europe/Berlin"), seconds=SECONDS - 7200)


@pytest.mark.parametrize(
    ("units", "calendar", "first", "steps"),
    [
        ("days since 2000-01-01", "noleap", "2024-02-20", 25),
        ("days since 2000-01-01", "365_day", "2024-02-20", 25),
        ("days since 1999-01-25", "all_leap", "2023-02-20", 23),
        ("days since 2000-01-01", "360_day", "2024-06-21", 25),
        ("days since 2000-01-01", "julian", "2024-02-27", 24),
    ],
)
def test_calendars(tmp_path, units, calendar, first, steps):
    days = 24 * 365 + 50 + np.arange(24)
    dataset = read(tmp_path, stations(time=("time", days, {"units": units, "calendar": calendar})))
    assert dataset.observations.times[0] == pd.Timestamp(first).timestamp()
    assert (len(dataset.observations.times), dataset.epoch) == (steps, True)


def test_months_since(tmp_path):
    dataset = read(
        tmp_path, stations(time=("time", np.arange(24) + 0.5, {"units": "months since 2020-01-01"}))
    )
    assert "24 steps of 1 month, from 2020-01 to 2021-12." in dataset.notes


@pytest.mark.parametrize("units", ["degree_N degree_E", "degreesN degreesE", "degree_north degree_east"])
def test_the_units_mark_latitude_and_longitude(tmp_path, units):
    north, east = units.split()
    content = stations().assign_coords(
        y=("station", [48.0, 48.1, 48.2, 48.3], {"units": north}), x=("station", [11.0] * 4, {"units": east})
    )
    assert read(tmp_path, content).origin == pytest.approx((48.15, 11), abs=1e-3)


def test_standard_names_choose_and_convert(tmp_path):
    name = "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air"
    content = stations(VALUES * 600, standard_name=name, units="J m-2")
    content = content.assign(t2m=stations(VALUES / 10, standard_name="air_temperature").level)
    dataset = read(tmp_path, content)
    np.testing.assert_allclose(dataset.observations.values, VALUES, rtol=1e-12)
    assert read(tmp_path, content, variable="air_temperature").quantity == "t2m"


def test_a_grid_mapping_puts_ghi_on_the_earth(tmp_path):
    content = stations(grid_mapping="crs").assign(crs=((), 0, pyproj.CRS(32632).to_cf()))
    content = content.assign_coords(x=content.x + 500_000, y=content.y + 5_316_000)
    assert read(tmp_path, content, quantity="ghi", as_is=True).origin == pytest.approx((48, 9), abs=0.01)


def frame(step):
    places = {"y": ("y", [0.0, 1.0], {"units": "km"}), "x": ("x", [0.0, 2.0], {"units": "kilometers"})}
    return xr.Dataset({"level": (("y", "x"), VALUES[step].reshape(2, 2))}, places)


@pytest.mark.parametrize(
    "dated",
    [
        lambda one, stamp: one.assign_coords(time=stamp),
        lambda one, stamp: one.expand_dims(time=[stamp]),
        lambda one, stamp: one.assign_coords(
            time=((), STAMPS[0], {"standard_name": "forecast_reference_time"}),
            valid_time=((), stamp, {"standard_name": "time"}),
        ),
        lambda one, stamp: one.assign_attrs(time_coverage_start=f"{stamp:%Y-%m-%dT%H:%M}Z"),
        lambda one, stamp: one,
    ],
    ids=["scalar", "dimension", "forecast", "attribute", "name"],
)
def test_a_folder_of_frames(tmp_path, dated):
    for step in (0, 1, 3):
        dated(frame(step), STAMPS[step]).to_netcdf(
            tmp_path / f"{STAMPS[step]:%Y%m%d_%H%M}.nc", engine="scipy"
        )
    record = files(tmp_path).observations
    assert record.xy.tolist() == [[0, 0], [2000, 0], [0, 1000], [2000, 1000]]
    np.testing.assert_array_equal(record.times, SECONDS[:4])
    np.testing.assert_array_equal(record.values, [*VALUES[:2], [np.nan] * 4, VALUES[3]])


def test_frames_on_different_grids_are_refused(tmp_path):
    for step in (0, 1):
        one = frame(step).assign_coords(time=STAMPS[step])
        one.isel(y=slice(None, None, 1 - 2 * step)).to_netcdf(tmp_path / f"{step}.nc", engine="scipy")
    with pytest.raises(InputError, match="two positions"):
        files(tmp_path)


def test_one_frame_is_one_map(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, frame(0)).observations.values, VALUES[:1])


def test_a_file_for_each_station(tmp_path):
    for number in range(4):
        stations().isel(station=number).drop_vars("name").to_netcdf(tmp_path / f"{number}.nc", engine="scipy")
    record = files(tmp_path).observations
    order = [record.xy.tolist().index(position) for position in XY.tolist()]
    np.testing.assert_array_equal(record.values[:, order], VALUES)


TOKYO = STAMPS.tz_localize("UTC").tz_convert("Asia/Tokyo")
OBJECTS = {
    "wide": lambda: (wide(), sites()),
    "indexed": lambda: (
        wide().set_index("time").rename_axis(None),
        sites().set_index("site").rename_axis(None),
    ),
    "zoned": lambda: (wide(TOKYO).set_index("time"), sites()),
    "periods": lambda: (wide(STAMPS.to_period("min")).set_index("time"), sites()),
    "pivoted": lambda: (long().pivot(index="time", columns="site"), sites()),
    "series": lambda: (long().set_index(["site", "time"])["value"], sites()),
    "filtered": lambda: (long().merge(sites()).sample(frac=1, random_state=0), None),
    "dataset": lambda: (stations(time=STAMPS), None),
    "array": lambda: (stations(time=STAMPS).level.rename(None), None),
    "zoned array": lambda: (stations(time=TOKYO), None),
    "array and sites": lambda: (xr.DataArray(VALUES, {"time": STAMPS, "site": NAMES}), sites()),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_objects_in_place_of_files(tmp_path, kind):
    params = own_data_params(*OBJECTS[kind](), None, tmp_path)
    assert_clean(files(**params))
    assert own_data_params(*OBJECTS[kind](), None, tmp_path) == params


def test_elapsed_time_as_an_index(tmp_path):
    table = wide(pd.to_timedelta(np.arange(24) * 2, "h")).set_index("time")
    assert_clean(files(**own_data_params(table, sites(), None, tmp_path)), seconds=np.arange(24) * 7200)


def test_other_objects_are_refused(tmp_path):
    with pytest.raises(InputError, match="readings cannot be a ndarray"):
        own_data_params(VALUES, None, None, tmp_path)
