import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib import solarposition

from benchbed_plugins.datasets.simulated.clouds.rays import path_lengths
from benchbed_plugins.datasets.simulated.clouds.sensors import outages
from benchbed_plugins.datasets.simulated.clouds.shapes import draw_shapes
from benchbed_plugins.datasets.simulated.clouds.sun import DECLINATION, EQUATION_OF_TIME, toward_sun
from benchbed_plugins.datasets.simulated.clouds.wind import Wind, velocity_aloft


def test_the_sun_agrees_with_the_nrel_algorithm():
    seconds = 3600.0 * np.arange(6, 19)
    stamps = pd.Timestamp("2023-06-21", tz="UTC") + pd.to_timedelta(seconds, unit="s")
    position = solarposition.spa_python(stamps, 37.4, 0.0)
    zenith, azimuth = np.radians(position[["zenith", "azimuth"]].to_numpy().T)
    expected = [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    np.testing.assert_allclose(toward_sun(seconds).T, expected, atol=0.005)


def test_the_suns_constants_are_spencers():
    assert pytest.approx(solarposition.declination_spencer71(172), rel=1e-12) == DECLINATION
    assert pytest.approx(60 * solarposition.equation_of_time_spencer71(172), rel=1e-12) == EQUATION_OF_TIME


def test_wind_follows_hellmann_and_is_disturbed_in_every_cell():
    rng = np.random.default_rng(0)
    wind = Wind(np.array([3.0, 4.0]), veer=0.0, turbulence=0.1)
    corners = np.column_stack([250.0 * rng.integers(0, 64, (4000, 2)), np.full(4000, 1000.0)])
    velocity = velocity_aloft(corners, wind.at_noon, wind.draw_disturbances(rng)) / 100**0.2
    np.testing.assert_allclose(velocity.mean(axis=0), [3, 4, 0], atol=0.05)
    np.testing.assert_allclose(velocity.std(axis=0), [0.5, 0.5, 0.25], rtol=0.08)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 1000), hour=st.floats(6, 18))
def test_path_lengths_equal_a_march_along_the_ray(seed, hour):
    rng = np.random.default_rng(seed)
    shapes, sun = draw_shapes(1, 100.0, rng), toward_sun(np.array([3600 * hour]))[0]
    centre = np.array([30.0, -20.0, 800.0])
    shadow = centre[:2] - centre[2] * sun[:2] / sun[2]
    xy = shadow + rng.normal(0, 50, (12, 2))
    lengths = path_lengths(xy, sun, shadow[None], np.array([0]), shapes)

    distances = centre[2] / sun[2] + np.arange(-400, 400, 0.2)
    points = np.c_[xy, np.zeros(12)][:, None] + distances[:, None] * sun - centre
    marched = 0.0
    for middle, to_ball in zip(shapes.centres[0], shapes.to_ball[0], strict=True):
        inside = np.linalg.norm((points - middle) @ to_ball.T, axis=-1) <= 1
        assert (np.linalg.norm(points[inside], axis=-1) <= shapes.radii[0]).all()
        marched += 0.2 * inside.sum(axis=1)
    assert marched.max() > 0
    np.testing.assert_allclose(lengths, marched, atol=1.0)


def test_outages_have_the_asked_share_and_last_ten_minutes():
    down = outages((4000, 200), 10.0, 0.3, np.random.default_rng(0))
    assert down.mean() == pytest.approx(0.3, abs=0.02)
    assert 10 * down.sum() / (down[1:] & ~down[:-1]).sum() == pytest.approx(600, rel=0.1)
