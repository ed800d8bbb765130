"""Excel, Parquet, NetCDF, NSRDB and MIDC files, and the limits on size."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchbed import InputError
from benchbed_plugins.datasets.own_data import limits
from benchbed_plugins.datasets.own_data.dataset import files
from benchbed_plugins.datasets.own_data.decode import delimited
from support.own_files import NAMES, STAMPS, VALUES, XY, assert_clean, load, long, said, save, sites, wide

WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "titled.xlsx": lambda table, path: table.to_excel(path, index=False, startrow=3, startcol=1),
    "text.xlsx": lambda table, path: table.astype(str).to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "indexed.parquet": lambda table, path: table.set_index(table.columns[0]).to_parquet(path),
    "tsv": lambda table, path: table.to_csv(path, sep="\t", index=False),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("layout", [wide, long])
def test_tables(tmp_path, layout, suffix):
    paths = tmp_path / f"readings.{suffix}", tmp_path / f"sites.{suffix}"
    for table, path in zip((layout(), sites()), paths, strict=True):
        WRITERS[suffix](table, path)
    assert_clean(files(*paths))


def test_one_workbook_with_notes_sites_and_split_dates(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "campaign.xlsx") as book:
        pd.DataFrame({"About": ["Roof network"]}).to_excel(book, sheet_name="Notes", index=False)
        sites().to_excel(book, sheet_name="Sites", index=False)
        wide(STAMPS.time).assign(date=STAMPS.date).to_excel(book, sheet_name="Data", index=False)
    assert_clean(files(path, path))


def test_parquet_keeps_its_zone_and_categories(tmp_path):
    table = long(STAMPS.tz_localize("UTC").tz_convert("Asia/Tokyo")).astype({"site": "category"})
    table.to_parquet(tmp_path / "readings.parquet")
    dataset = load(tmp_path, tmp_path / "readings.parquet")
    assert_clean(dataset)
    assert dataset.epoch


def stations():
    return xr.Dataset(
        {"ghi": (("time", "station"), VALUES, {"units": "W m-2"})},
        {
            "time": STAMPS,
            "name": ("station", NAMES, {"cf_role": "timeseries_id"}),
            "x": ("station", XY[:, 0], {"units": "m"}),
            "y": ("station", XY[:, 1], {"units": "m"}),
        },
    )


def ragged(**index):
    flat = stations().drop_vars(["ghi", "time"])
    return flat.assign(ghi=("obs", VALUES.T.ravel()), time=("obs", np.tile(STAMPS, len(NAMES))), **index)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    "content",
    [
        stations(),
        stations().transpose(),
        ragged(row_size=("station", [len(STAMPS)] * 4, {"sample_dimension": "obs"})),
        ragged(index=("obs", np.repeat(range(4), len(STAMPS)), {"instance_dimension": "station"})),
    ],
    ids=["time first", "station first", "contiguous ragged", "indexed ragged"],
)
def test_netcdf_stations(tmp_path, content, engine):
    content.to_netcdf(tmp_path / "readings.nc", engine=engine)
    dataset = files(tmp_path / "readings.nc")
    assert_clean(dataset)
    assert (dataset.quantity, dataset.epoch) == ("GHI", True)


def test_netcdf_with_a_sites_file(tmp_path):
    wide().set_index("time").to_xarray().to_netcdf(tmp_path / "columns.nc", engine="h5netcdf")
    stations().drop_vars(["x", "y"]).to_netcdf(tmp_path / "stations.nc", engine="h5netcdf")
    for name in ("stations.nc", "columns.nc"):
        assert_clean(load(tmp_path, tmp_path / name))


def test_netcdf_packing_fill_values_bounds_and_wind(tmp_path):
    content = stations().assign(
        ghi=stations().ghi.where(VALUES[3, 1] != VALUES),
        time_bounds=(("time", "side"), np.c_[STAMPS - pd.Timedelta("10min"), STAMPS]),
        u=("time", np.full(24, 3.0), {"standard_name": "eastward_wind"}),
        v=("time", np.full(24, 4.0), {"standard_name": "northward_wind"}),
    )
    content.time.attrs["bounds"] = "time_bounds"
    encoding = {
        "ghi": {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1},
        "time": {"units": "minutes since 2024-06-01"},
    }
    content.to_netcdf(tmp_path / "packed.nc", engine="h5netcdf", encoding=encoding)
    dataset = files(tmp_path / "packed.nc")
    np.testing.assert_allclose(dataset.observations.values, content.ghi, atol=1e-9)
    assert dataset.observations.covariates["wind"][0].tolist() == [3, 4]
    assert dataset.facts["stamps"] == "end"


def test_netcdf_grid_puts_each_value_at_its_cell(tmp_path):
    latitudes, longitudes = np.array([50.1, 50.0]), np.array([6.0, 6.1, 6.2])
    field = np.broadcast_to(1000 * latitudes[:, None] + longitudes, (24, 2, 3))
    content = xr.Dataset(
        dict.fromkeys("ab", (("time", "lat", "lon"), field)),
        {"time": STAMPS, "lat": latitudes, "lon": longitudes},
    )
    content.to_netcdf(path := tmp_path / "grid.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=r"'a', 'b'.*--variable"):
        files(path)
    dataset = files(path, variable="b")
    latitude, longitude = dataset.facts["unproject"](dataset.observations.xy)
    np.testing.assert_allclose(dataset.observations.values[0], 1000 * latitude + longitude, atol=1e-3)
    content.expand_dims(height=[2, 10]).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(InputError, match="'height'"):
        files(path, variable="b")


def nsrdb(location, longitude, hours, year=2020):
    local = pd.date_range(f"{year}-06-03 18:00", periods=4, freq="30min") + pd.Timedelta(hours=hours)
    return (
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"NSRDB,{location},-,-,-,40.53,{longitude},{hours},2168,-7\n"
        "Year,Month,Day,Hour,Minute,DHI,GHI,Clearsky GHI,Wind Speed,Wind Direction,,,\n"
    ) + "".join(f"{t:%Y,%m,%d,%H,%M},90,{location + i},950,2,90,,,\n" for i, t in enumerate(local))


def test_a_folder_of_nsrdb_downloads_in_different_zones(tmp_path):
    save(tmp_path / "a.csv", nsrdb(100, -108.54, -7))
    save(tmp_path / "b.csv", nsrdb(200, -108.5, 0))
    save(tmp_path / "receipt.pdf", "")
    dataset = files(tmp_path)
    record = dataset.observations
    assert dataset.names == ("100", "200")
    assert record.values.tolist() == [[100 + i, 200 + i] for i in range(4)]
    assert record.times[0] == pd.Timestamp("2020-06-03 18:00Z").timestamp()
    assert np.ptp(record.xy[:, 0]) == pytest.approx(3389, abs=5)
    assert set(record.covariates["clear_sky"].flat) == {950}
    np.testing.assert_allclose(record.covariates["wind"], [[-2, 0]] * 4, atol=1e-9)
    assert "NSRDB" in dataset.credit
    assert "Not read: 'receipt.pdf'" in said(dataset)


MIDC = """\
DATE (MM/DD/YYYY),MST,Global PSP [W/m^2],Global PSP (Accumulated) [kWhr/m^2],Temperature @ 2m [deg C]
03/04/2021,09:59,410.5,1.1,4.5
03/04/2021,10:00,-7999,1.2,4.6
03/04/2021,10:01,412.5,1.3,4.7
"""
MIDC_RAW = """\
Unnamed: 0,Year,DOY,MST,Direct Normal [W/m^2],Global Horiz (tracker) [W/m^2],Global Horiz (platform) [W/m^2]
0,2021,63,959,800,400.5,410.5
0,2021,63,1000,801,401.5,-7999.0
0,2021,63,1001,802,402.5,412.5
"""


@pytest.mark.parametrize("content", [MIDC, MIDC_RAW], ids=["daily", "raw"])
def test_midc(tmp_path, content):
    dataset = load(tmp_path, content, "site,lat,lon\nM2,39.91,-105.23\n")
    np.testing.assert_array_equal(dataset.observations.values.ravel(), [410.5, np.nan, 412.5])
    assert dataset.observations.times[1] == pd.Timestamp("2021-03-04 17:00Z").timestamp()
    assert (dataset.names, dataset.quantity) == (("M2",), "GHI")
    assert "clear_sky" in dataset.observations.covariates


def test_variable_chooses_another_column(tmp_path):
    dataset = load(tmp_path, MIDC, None, variable="temperature @ 2m")
    assert (dataset.observations.values[0, 0], dataset.unit) == (4.5, "deg C")
    with pytest.raises(InputError, match=r"one of: 'Global PSP"):
        load(tmp_path, MIDC, None, variable="wind")


@pytest.mark.parametrize("layout", [wide, long])
def test_chunks_join_up(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(delimited, "CHUNK_CELLS", 40)
    assert_clean(load(tmp_path, layout().sample(frac=1, random_state=0)))


@pytest.mark.parametrize("limit", ["SITES", "STEPS", "VALUES", "TEXT_BYTES"])
@pytest.mark.parametrize("layout", [wide, long])
def test_limits_are_stated(tmp_path, monkeypatch, layout, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=r"Too many .* the limit is 3\."):
        load(tmp_path, layout())


def test_a_huge_file_is_refused_without_being_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(InputError, match=r"Too many bytes in huge\.csv"):
        files(tmp_path / "huge.csv")
