"""Positions, and the columns that go with the readings."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from benchbed import InputError
from support.own_files import NAMES, STAMPS, VALUES, assert_clean, load, long, said, sites, wide

LATITUDES, LONGITUDES = np.array([40.5, 40.51, 40.53, 40.55]), np.array([-105.25, -105.2, -105.3, -105.21])


def degrees(first="lat", second="lon"):
    return pd.DataFrame({"site": NAMES, first: LATITUDES, second: LONGITUDES})


def test_degrees_are_projected_to_true_distances_and_directions(tmp_path):
    xy = load(tmp_path, wide(), degrees()).observations.xy
    bearings, _, distances = pyproj.Geod(ellps="WGS84").inv(
        LONGITUDES[[0, 0, 0]], LATITUDES[[0, 0, 0]], LONGITUDES[1:], LATITUDES[1:]
    )
    east, north = (xy[1:] - xy[0]).T
    np.testing.assert_allclose(np.hypot(east, north), distances, rtol=1e-5)
    np.testing.assert_allclose(np.degrees(np.arctan2(east, north)), bearings, atol=0.05)


@pytest.mark.parametrize(
    "positions",
    [
        degrees("Latitude (°N)", "Longitude (°E)"),
        degrees("LAT", "LNG").iloc[:, ::-1],
        degrees().assign(lon=LONGITUDES + 360),
        degrees().assign(lon=[f"{-angle} W" for angle in LONGITUDES]),
        degrees().assign(lat=["40°30'00\"N", "40°30'36\"N", "40°31'48\"N", "40°33'N"]),
        degrees("lat (°N)", "lon (°W)").assign(**{"lon (°W)": -LONGITUDES}),
        degrees().to_csv(index=False, sep=";", decimal=","),
    ],
)
def test_spellings_of_degrees(tmp_path, positions):
    expected = load(tmp_path, wide(), degrees()).observations.xy
    np.testing.assert_allclose(load(tmp_path, wide(), positions).observations.xy, expected, atol=1e-3)


@pytest.mark.parametrize(
    "positions",
    [
        sites().set_axis(["Station ID", "Easting", "Northing"], axis=1),
        sites().set_axis(["name", "x_m", "y_m"], axis=1),
        sites().set_axis(["pyranometer", "X (m)", "Y (m)"], axis=1),
        pd.DataFrame({"site": NAMES, "x [km]": sites().x / 1000, "y [km]": sites().y / 1000}),
        pd.concat([sites(), pd.DataFrame({"site": ["planned"]})]),
        sites().assign(id=[4, 3, 2, 1]).rename(columns={"site": "name"})[["id", "name", "x", "y"]],
        sites().assign(location="Campus").rename(columns={"site": "name"})[["location", "name", "x", "y"]],
    ],
)
def test_spellings_of_metres(tmp_path, positions):
    assert_clean(load(tmp_path, wide(), positions))


def test_readings_may_use_either_column_of_names(tmp_path):
    dataset = load(tmp_path, "time,k2,k1\n0,1,2\n1,3,4\n", "id,name,x,y\nk1,Gate,0,0\nk2,Roof,50,0\n")
    assert dataset.names == ("Gate", "Roof")
    assert dataset.observations.values.tolist() == [[2, 1], [4, 3]]


def test_a_long_table_may_hold_its_own_positions(tmp_path):
    assert_clean(load(tmp_path, long().merge(sites()), None))


@pytest.mark.parametrize("names", [["N", "E", "S", "W"], ["1", "2", "3", "10"], ["NA", "day", "value", "x"]])
@pytest.mark.parametrize("layout", [wide, long])
def test_names_that_resemble_something_else(tmp_path, layout, names):
    renamed = dict(zip(NAMES, names, strict=True))
    dataset = load(tmp_path, layout().replace(renamed).rename(columns=renamed), sites().replace(renamed))
    order = [dataset.names.index(name) for name in names]
    np.testing.assert_array_equal(dataset.observations.values[:, order], VALUES)


def test_numbers_as_names_match_without_their_leading_zeros(tmp_path):
    dataset = load(tmp_path, "time,007,010\n0,1,2\n1,3,4\n", "site,x,y\n10,0,0\n7,50,0\n")
    assert dataset.names == ("7", "10")
    assert dataset.observations.values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        (degrees("y", "x"), "look like degrees.*'lon' and 'lat'"),
        (degrees("y", "x").assign(x=[-120.5, -105.25, -87.6, -74.0], y=[47.6, 40.0, 41.9, 40.7]), "degrees"),
        (degrees("y [deg]", "x [deg]"), "in degrees"),
        (degrees("lon", "lat"), "swapped"),
        (sites().set_axis(["site", "lat", "lon"], axis=1), "name the columns x and y"),
        (sites().drop(columns="y"), "site, x, y"),
        (sites().drop(columns="site"), "no column of site names"),
        (sites().assign(x=[1, 2, 3, None]), "no position for 'Süd'"),
        (pd.concat([sites(), sites().assign(x=0)]), "two positions for 'B7'"),
        (sites().assign(site=list("abcd")), "same names in both"),
    ],
)
def test_faults_are_named(tmp_path, positions, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, wide(), positions)


def test_a_tiny_network_in_stated_metres_is_accepted(tmp_path):
    xy = load(tmp_path, wide(), degrees("y [m]", "x [m]")).observations.xy
    np.testing.assert_array_equal(xy, np.c_[LONGITUDES, LATITUDES])


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(
    ("columns", "wind"),
    [
        ({"wind_east": 3.0, "wind_north": -4.0}, [3, -4]),
        ({"Wind Speed": 5.0, "Wind Direction": 270}, [5, 0]),
        ({"wind speed [km/h]": 36.0, "wind_dir": 0}, [0, -10]),
        ({"wind_speed_kmh": 36.0, "wind_direction_deg": 180}, [0, 10]),
    ],
)
def test_wind_is_toward_east_and_north_in_metres_per_second(tmp_path, layout, columns, wind):
    dataset = load(tmp_path, layout().assign(**columns))
    assert_clean(dataset)
    np.testing.assert_allclose(dataset.observations.covariates["wind"], [wind] * len(STAMPS), atol=1e-9)


def test_half_a_wind_is_reported_as_unused(tmp_path):
    dataset = load(tmp_path, wide().assign(wind_speed=3))
    assert not dataset.observations.covariates
    assert "'wind_speed' was not used" in said(dataset)


def test_clear_sky_for_the_network_or_for_each_site(tmp_path):
    shared = load(tmp_path, wide().assign(clear_sky=np.arange(24) + 900.0))
    np.testing.assert_array_equal(shared.observations.covariates["clear_sky"], np.arange(24) + 900)
    for table in (
        long().assign(clear_sky=long().value + 1),
        wide().join(wide()[NAMES].add_prefix("clear_sky_") + 1),
    ):
        np.testing.assert_allclose(load(tmp_path, table).observations.covariates["clear_sky"], VALUES + 1)


def test_inputs_of_a_single_series_are_known_past_its_last_reading(tmp_path):
    dataset = load(tmp_path, "time,frequency,input\n0,50.01,1\n1,50.02,2\n2,,3\n", None)
    assert dataset.observations.covariates["input"].ravel().tolist() == [1, 2]
    np.testing.assert_array_equal(dataset.facts["ahead"](np.array([2.0, 3.0]))["input"].ravel(), [3, np.nan])


def test_ghi_gets_a_clear_sky_only_where_the_sun_is_known(tmp_path):
    sunny = load(tmp_path, wide(), degrees(), quantity="ghi", timezone="UTC").observations.covariates
    # 16:00 to 19:50 on Colorado's summer clock.
    assert 600 < sunny["clear_sky"].flat[0] < 900
    assert sunny["clear_sky"].flat[-1] < 100
    assert "--timezone" in said(load(tmp_path, wide(), degrees(), quantity="ghi"))
    assert "lat and lon" in said(load(tmp_path, wide(), quantity="ghi", timezone="UTC"))
    assert "--quantity ghi" in said(load(tmp_path, wide(), degrees(), timezone="UTC"))
