"""`benchbed predict`, from the user's files to each output format."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from PIL import Image

from benchbed._predict import output
from support.own_files import command, passing_waves, save

NAMES = [f"S{number}" for number in range(1, 9)]
READINGS, SITES = passing_waves(NAMES)
DEGREES = pd.DataFrame({"site": NAMES, "lat": 34.7 + SITES.y / 2e4, "lon": 135.5 + SITES.x / 2e4})
SUNNY = ("--quantity", "ghi", "--timezone", "Asia/Tokyo")
PLUGIN = """
import numpy as np
import benchbed

class Plane:
    def __init__(self, spread="std"):
        self.spread = spread
    def fit(self, history):
        self.fitted_until = history.times[-1]
    def predict(self, recent, query):
        mean = query.xy @ [1, 1000] + query.leads[:, None] / 100
        spreads = {
            "std": np.full(mean.shape, 2.0),
            "quantiles": {0.25: mean - 2 * 0.67449, 0.75: mean + 2 * 0.67449},
            "samples": mean + np.random.default_rng(0).normal(0, 2, (20000, 1, 1)),
        }
        return benchbed.Prediction(mean, **{self.spread: spreads[self.spread]})

class Foresight(Plane):
    def predict(self, recent, query):
        seen = np.full((len(query.leads), len(query.xy)), self.fitted_until - recent.times[-1])
        return benchbed.Prediction(seen, std=0 * seen + 1)

class Broken(Plane):
    def predict(self, recent, query):
        return 1 / 0

@benchbed.hookimpl
def benchbed_estimators():
    return {"plane": Plane, "foresight": Foresight, "broken": Broken}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in {"readings.csv": READINGS, "sites.csv": SITES, "toys.py": PLUGIN}.items():
        save(Path(name), content)


def predict(estimator, *options, out=("out.csv",), code=0):
    files = ["--readings", "readings.csv", "--sites", "sites.csv", "--plugin", "toys.py"]
    outputs = [f"--out={name}" for name in out]
    # Starting a process for each fit would take most of these tests' time.
    where = [] if code == 1 else ["--debug"]
    return command("predict", "--estimator", estimator, *files, *where, *options, *outputs, code=code)


def table():
    return pd.read_csv("out.csv")


def netcdf():
    return xr.load_dataset("out.nc", engine="h5netcdf", decode_timedelta=False)


def listing():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_a_forecast_at_the_sites_starts_from_the_last_reading():
    predict("persistence", "--leads", "0,30")
    now, ahead = (rows for _, rows in table().groupby("lead_s"))
    assert list(ahead.site) == NAMES
    assert set(ahead.time) == {"2024-06-03T11:20:20"}
    np.testing.assert_allclose(ahead.estimate, READINGS[NAMES].iloc[-1], atol=1e-6)
    # The back-test scores the second half.
    changes = READINGS[NAMES].diff(3)[63:].to_numpy()
    np.testing.assert_allclose(ahead.std_error, np.sqrt(np.mean(changes**2)), rtol=1e-6)
    assert set(now.std_error) == {0}


def test_a_grid_has_each_value_at_its_place_and_lead_in_every_format():
    layout = ("--spacing", 100, "--margin", 100, "--leads", "0,20", "--every", 600)
    predict("plane", *layout, out=("out.csv", "out.nc", "maps/out.png", "out.gif"))
    rows, grid = table(), netcdf()
    np.testing.assert_allclose(rows.estimate, rows.x + 1000 * rows.y + rows.lead_s / 100, atol=1e-3)
    assert abs(grid.estimate - (grid.x + 1000 * grid.y + grid.lead / 100)).max() < 1e-6
    assert grid.estimate.size == len(rows)
    assert grid.x[0] <= SITES.x.min() - 100 < SITES.x.max() + 100 <= grid.x[-1]
    assert list(grid.time.dt.strftime("%H:%M")) == ["11:00", "11:10"]
    assert (grid.valid_time[1] - grid.time == np.timedelta64(20, "s")).all()
    with Image.open("out.gif") as animation, Image.open("maps/out.png") as picture:
        assert (animation.n_frames, picture.format) == (4, "PNG")


@pytest.mark.parametrize("spread", ["std", "quantiles", "samples"])
def test_every_form_of_uncertainty_gives_a_90_percent_interval(spread):
    predict("plane", "--param", f"spread={spread}", "--leads", "0")
    rows = table()
    np.testing.assert_allclose(rows.std_error, 2, rtol=0.03)
    np.testing.assert_allclose([rows.upper - rows.estimate, rows.estimate - rows.lower], 3.29, rtol=0.03)


def test_inoues_map_is_one_command():
    save(Path("readings.csv"), passing_waves(NAMES, 40, step="1min")[0])
    save(Path("sites.csv"), DEGREES)
    predict("inoue", *SUNNY, "--spacing", 500, "--every", 300, out=["out.nc"])
    grid = netcdf()
    assert set(np.diff(grid.x)) == set(np.diff(grid.y)) == {500}
    assert list(grid.time.dt.strftime("%H:%M"))[:2] == ["02:00", "02:05"]
    assert grid.estimate.standard_name == "surface_downwelling_shortwave_flux_in_air"
    assert 300 < grid.estimate.min() < grid.estimate.max() < 1000
    assert (grid.std_error > 0).all()
    longitude, latitude = pyproj.Proj(pyproj.CRS.from_cf(grid.crs.attrs))(grid.x[-1], grid.y[0], inverse=True)
    assert (latitude, longitude) == pytest.approx((grid.lat[0, -1].item(), grid.lon[0, -1].item()), abs=1e-7)


def test_points_in_degrees_and_results_in_the_readings_units():
    save(Path("sites.csv"), DEGREES)
    save(Path("points.csv"), DEGREES[2:4].assign(site=["school", "barn"]))
    assert "clear-sky-index" in predict("nearest", *SUNNY, "--points", "points.csv", "--leads", "0")
    rows = table()
    assert list(rows.site) == ["school", "barn"]
    assert set(rows.time) == {"2024-06-03T11:19:50+09:00"}
    np.testing.assert_allclose(rows.estimate, READINGS[NAMES[2:4]].iloc[-1], atol=1e-6)
    np.testing.assert_allclose(rows.lat, DEGREES.lat[2:4], atol=1e-6)


def test_a_record_that_ends_at_night_is_mapped_at_its_last_daylight():
    save(Path("readings.csv"), passing_waves(NAMES, 72, step="10min")[0])
    save(Path("sites.csv"), DEGREES)
    assert "last reading in daylight" in predict("idw", *SUNNY, "--as-is", "--spacing", 1000)
    assert table().issue_time[0].startswith("2024-06-03T18:")


def test_no_reading_after_the_end_is_used():
    options = ("--end", "2024-06-03T11:15", "--spacing", 300, "--leads", "0,60")
    predict("idw", *options)
    whole = table()
    save(Path("readings.csv"), READINGS[READINGS.time <= "2024-06-03 11:15"])
    predict("idw", *options)
    pd.testing.assert_frame_equal(table(), whole)


def test_a_fit_that_sees_past_an_issue_time_is_declared():
    early = ("--start", "2024-06-03T11:00", "--fit-until", "2024-06-03T11:10")
    assert "no test of skill" in predict("foresight", "--every", 300, *early)
    assert table().estimate.max() > 0
    assert "Nothing later" in predict("foresight", "--every", 300, "--fit-until", "2024-06-03T11:10")
    assert set(table().estimate) == {0, -300}


def test_a_single_series_with_no_dates():
    save(Path("mains.csv"), pd.DataFrame({"time": range(120), "frequency": 50 + READINGS.S1 / 1e4}))
    outputs = [f"--out=out.{suffix}" for suffix in ("csv", "nc", "png")] + ["--debug"]
    command("predict", "--estimator", "persistence", "--readings", "mains.csv", "--leads", "1,5", *outputs)
    assert list(table().time) == [120, 124]
    assert (netcdf().estimate.units, netcdf().time.item()) == ("Hz", 119)


def test_names_stay_plain_text():
    names = ["../../escaped", "<script>alert(1)</script>", "=SUM(A1)", r"a|b $\broken{$"]
    for name, content in zip(("readings.csv", "sites.csv"), passing_waves(names), strict=True):
        save(Path(name), content)
    outputs = [f"out.{suffix}" for suffix in ("csv", "nc", "png", "gif")]
    before = set(listing())
    predict("persistence", "--leads", "10", out=outputs)
    assert set(listing()) - before == set(map(Path, outputs))
    assert list(table().site) == [*names[:2], "'=SUM(A1)", names[3]]
    assert list(netcdf().site_name.values) == names


@pytest.mark.parametrize("target", ["readings.csv", "./x/../sites.csv", "points.csv", "link.csv", "twin.csv"])
def test_inputs_are_never_overwritten(target):
    save(Path("points.csv"), SITES)
    Path("link.csv").symlink_to("readings.csv")
    Path("twin.csv").hardlink_to("sites.csv")
    before = listing()
    assert "is an input file" in predict("idw", "--points", "points.csv", out=["out.nc", target], code=2)
    assert listing() == before


def test_nothing_is_written_into_a_folder_of_readings():
    save(Path("days/monday.csv"), READINGS)
    assert "in the folder" in predict("idw", "--readings", "days", out=["days/tuesday.csv"], code=2)


def test_a_failure_leaves_the_earlier_output_and_no_partial_file(monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    save(Path("out.csv"), "earlier")
    before = listing()
    assert "ZeroDivisionError" in predict("broken", code=1)
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full_disk)
        assert "No space left" in predict("plane", code=2)
    netcdf_format = dataclasses.replace(output._FORMATS[".nc"], render=full_disk)
    monkeypatch.setitem(output._FORMATS, ".nc", netcdf_format)
    predict("plane", out=["out.nc"], code=2)
    assert listing() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "map.jpg"], ".nc, .csv, .png, .gif"),
        (["--out", "toys.py/map.nc"], "no writable folder"),
        (["--estimator", "idv"], "Did you mean 'idw'"),
        (["--param", "powr=2"], "Did you mean 'power'"),
        (["--param", "power"], "NAME=VALUE"),
        (["--spacing", "0"], "above 0"),
        (["--spacing", "0.01"], "the limit is 1,000,000"),
        (["--spacing", "2", "--every", "10"], "the limit for .csv"),
        (["--every", "10", "--leads", "0,10,20,30,40,50", "--out", "a.gif"], "720 frames"),
        (["--spacing", "50", "--points", "sites.csv"], "Give one of them"),
        (["--margin", "50"], "goes with --spacing"),
        (["--leads", "15"], "not a multiple"),
        (["--end", "noon"], "2024-03-31T14:05"),
        (["--end", "2024-06-03T11:10Z"], "Add --timezone"),
        (["--end", "2020-01-01"], "The record runs from"),
        (["--normalise", "cloud-factor"], "clear_sky"),
    ],
)
def test_bad_usage_is_explained(options, message):
    before = listing()
    assert message in predict("idw", *options, code=2)
    assert listing() == before
