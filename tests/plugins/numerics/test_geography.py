import numpy as np
import pandas as pd
import pvlib
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import benchbed
from benchbed_plugins.numerics.geography import network_centre, project, sky_covariates, unproject


@given(st.floats(-80, 80), st.sampled_from([-179.99, -70.0, 0.0, 13.0, 179.99]))
def test_projected_distances_are_geodesic_even_across_the_date_line(north, east):
    latitude, longitude = north + np.array([0, 0.1, 0]), (east + np.array([0, 0, 0.1]) + 180) % 360 - 180
    origin = network_centre(latitude, longitude)
    xy = project(latitude, longitude, origin)
    metres = pyproj.Geod(ellps="WGS84").inv(longitude[1], latitude[1], longitude[2], latitude[2])[2]
    assert np.linalg.norm(xy[1] - xy[2]) == pytest.approx(metres, rel=1e-5)
    assert xy[1, 1] > xy[0, 1] and xy[2, 0] > xy[0, 0]
    assert_allclose(unproject(xy, origin), [latitude, longitude], atol=1e-8)


def test_metres_given_as_degrees_get_a_message():
    with pytest.raises(benchbed.InputError, match="in metres"):
        project(np.array([5_710_314.0]), np.array([356_326.0]), (51, 13))


@pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear")
def test_each_site_gets_the_clear_sky_that_pvlib_gives_it_alone():
    stamps = pd.date_range("2020-03-29", periods=48, freq="30min", tz="UTC")
    times = np.array([stamp.timestamp() for stamp in stamps])
    latitude, longitude = np.array([49.0, 52.0]), np.array([5.0, 9.0])
    sky = sky_covariates(times, latitude, longitude, altitude=100)
    turbidity = pvlib.clearsky.lookup_linke_turbidity(stamps, *network_centre(latitude, longitude))
    for site in (0, 1):
        place = pvlib.location.Location(latitude[site], longitude[site], altitude=100)
        expected = place.get_clearsky(stamps, linke_turbidity=turbidity)["ghi"]
        assert_allclose(sky["clear_sky"][:, site], expected, atol=0.05)
        cosine = np.cos(np.radians(place.get_solarposition(stamps)["zenith"])).clip(lower=0)
        top = pvlib.irradiance.get_extra_radiation(stamps) * cosine
        assert_allclose(sky["extraterrestrial"][:, site], top, atol=0.05)


def test_a_small_network_shares_one_series():
    sky = sky_covariates(np.array([0.0, 43_200.0]), np.array([0, 0.01]), np.array([0, 0.01]))
    assert sky["clear_sky"].shape == (2,)
    assert sky["clear_sky"][0] == 0 < sky["clear_sky"][1] < sky["extraterrestrial"][1]
