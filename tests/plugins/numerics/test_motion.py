from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import benchbed
from benchbed_plugins.datasets.simulated.gaussian_field.network import gaussian_field
from benchbed_plugins.numerics.motion import estimate_motion

TRUE = np.array([36.4, -8.0])


@pytest.fixture(scope="module")
def osaka():
    return gaussian_field().observations


def error(observations, velocity=TRUE):
    return np.linalg.norm(estimate_motion(observations).velocity - velocity) / np.linalg.norm(velocity)


@settings(max_examples=8)
@given(st.integers(0, 100), st.floats(0, 6.28), st.floats(0, 3.14))
def test_any_heading_is_found_under_any_slant_of_the_clouds(seed, heading, phi):
    velocity = 35 * np.array([np.cos(heading), np.sin(heading)])
    assert error(gaussian_field(seed, velocity=velocity, phi=phi, sites=49).observations, velocity) < 0.1


@pytest.mark.parametrize(
    "setting", [{"noise": 0.03}, {"step": 3, "steps": 4000, "noise": 0.02}, {"sites": 1500, "steps": 200}]
)
def test_noisy_fine_and_large_networks(setting):
    assert error(gaussian_field(**setting).observations) < 0.1


def test_gains_gaps_dead_sensors_and_the_sun_do_not_mislead(osaka):
    random = np.random.default_rng(0)
    sun = 1000 * np.sin(np.linspace(-0.2, 2, 720)).clip(0)
    values = osaka.values * sun[:, None] * random.uniform(0.7, 1.3, 25)
    values[random.random(values.shape) < 0.1] = np.nan
    values[:, 3], values[:, 7] = np.nan, 5.0
    kept = random.random(720) > 0.1
    uneven = benchbed.Observations(
        osaka.xy, 1.7e9 + osaka.times[kept], values[kept], {"clear_sky": sun[kept]}
    )
    assert error(uneven) < 0.1


def test_order_origin_and_unit_do_not_matter(osaka):
    order = np.random.default_rng(0).permutation(25)
    other = benchbed.Observations(osaka.xy[order] + [4e5, 5e6], osaka.times, 50 + osaka.values[:, order] / 9)
    assert_allclose(estimate_motion(other).velocity, estimate_motion(osaka).velocity, atol=1e-4)


def test_sensors_on_a_line_give_the_speed_along_it():
    xy, times = np.outer(np.arange(5), [30, 40.0]), np.arange(300.0)
    signal = np.random.default_rng(0).normal(size=400).cumsum()
    values = np.column_stack([signal[50 - 5 * site : 350 - 5 * site] for site in range(5)])
    assert error(benchbed.Observations(xy, times, values), np.array([6, 8])) < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_a_field_that_stands_still_has_no_clear_motion(seed):
    motion = estimate_motion(gaussian_field(seed, velocity=(0, 0), steps=300).observations)
    assert not motion.clear and not motion.velocity.any()


def test_each_lack_of_motion_has_its_reason(osaka):
    def note(**changes):
        return estimate_motion(replace(osaka, **changes)).note

    assert "hardly correlate" in note(values=np.random.default_rng(0).normal(size=(720, 25)))
    assert "no delay" in note(values=np.tile(osaka.values[:, :1], 25))
    assert "fit no one velocity" in note(xy=np.random.default_rng(0).permutation(osaka.xy))
    assert "fewer than two" in note(values=np.full((720, 25), 0.1))
    assert "fewer than two" in note(xy=np.zeros((25, 2)))
    assert "too short" in note(values=np.full((720, 25), np.nan))
    assert "too short" in note(times=osaka.times[:1], values=osaka.values[:1])


# From solarspatialtools 0.5.6: the methods of Jamaly and of Gagné.
@pytest.mark.real_data
@pytest.mark.parametrize(
    ("hour", "references"),
    [
        (None, [(-0.2, 19.7), (1.0, 20.0)]),
        ("a", [(-10.4, -1.5), (-9.5, -5.0)]),
        ("b", [(12.1, 12.6), (8.1, 17.3)]),
        ("c", [(-0.6, 2.9), (-0.9, 3.1)]),
        ("d", [(10.2, -4.4), (8.4, -7.5)]),
        ("e", [(-5.0, -3.1), (-6.0, -2.3)]),
    ],
)
def test_real_velocities_agree_with_another_library(hour, references):
    dataset = benchbed.dataset("pv-plant", hour=hour) if hour else benchbed.dataset("melpitz")
    motion = estimate_motion(dataset.observations)
    assert motion.clear
    assert np.linalg.norm(motion.velocity - references, axis=1).min() < 2.5


@pytest.mark.parametrize("seed", range(3))
def test_small_clouds_that_link_only_the_diagonals_of_a_lattice(seed):
    sky = benchbed.dataset("cloud-simulator", hours=1, size=[1400, 800], seed=seed)
    assert estimate_motion(sky.observations).velocity == pytest.approx(sky.facts["velocity"], abs=0.6)
