import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_array_equal

import benchbed


def test_nsrdb_reads_only_present_values_of_csv_members_day_first(tmp_path, monkeypatch):
    header = "PV_ID,longitude,latitude,GHI_t+15min,datetime,GHI_t-0h\n"
    with zipfile.ZipFile(tmp_path / "block.zip", "w") as archive:
        archive.writestr("d/pkl.pkl", b"\xff not to be read")
        for value, clock in [(3, "10:45"), (1, "10:00"), (2, "10:15")]:
            rows = f"9,34.3,31.4,999,05/01/2017 {clock},{value}\n7,34.5,31.4,999,05/01/2017 {clock},0\n"
            archive.writestr(f"d/{value}.csv", header + rows)
    monkeypatch.setattr(benchbed, "data_file", lambda name: tmp_path / "block.zip")
    dataset = benchbed.dataset("nsrdb-block")
    assert dataset.names == ("9", "7") and dataset.observations.xy[0, 0] < 0
    assert dataset.observations.times[0] == pd.Timestamp("2017-01-05 10:00Z").timestamp()
    assert_array_equal(dataset.observations.values[:, 0], [1, 2, np.nan, 3])


def test_sarah_cells_keep_their_places(tmp_path, monkeypatch):
    axes = {
        "time": pd.date_range("2015-01-01", periods=2, freq="30min"),
        "lat": [49.0, 50],
        "lon": [5.0, 6, 7],
    }
    frames = xarray.DataArray(np.arange(12.0).reshape(2, 2, 3), axes, name="SIS")
    frames.to_netcdf(tmp_path / "sis.nc", engine="h5netcdf")
    monkeypatch.setattr(benchbed, "data_file", lambda name: tmp_path / "sis.nc")
    dataset = benchbed.dataset("sarah")
    cell = dataset.names.index("49.00N 7.00E")
    assert dataset.observations.values[:, cell].tolist() == [2, 8]
    assert np.sign(dataset.observations.xy[cell]).tolist() == [1, -1]


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "shape", "step"), [("sarah", (48, 3111), 1800), ("nsrdb-block", (1296, 140), 900)]
)
def test_real_grids_are_even_and_in_step_with_the_sun(name, shape, step):
    readings = benchbed.dataset(name).observations
    assert readings.values.shape == shape and set(np.diff(readings.times)) == {step}
    measured = np.nan_to_num(readings.values).mean(axis=1)
    clear = readings.covariates["clear_sky"].mean(axis=1)
    assert max(range(-4, 5), key=lambda shift: measured @ np.roll(clear, shift)) == 0
