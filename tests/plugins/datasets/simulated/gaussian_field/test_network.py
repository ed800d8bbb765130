import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import benchbed
from benchbed.testing import check_dataset


def test_it_conforms():
    check_dataset("gaussian-field", steps=50)


@pytest.mark.parametrize("delay", [0.0, 100.0, -100.0, 400.0])
def test_the_covariance_is_the_closed_form(delay):
    sill, a, b, phi, c, velocity = 2.0, 4e-4, 1e-4, 0.6, 2e-3, np.array([20.0, -10.0])
    field = benchbed.dataset(
        "gaussian-field", seed=3, steps=1, mean=0, sill=sill, a=a, b=b, phi=phi, c=c, velocity=velocity
    ).truth
    offsets = np.array([[0, 0], [2000, -1000], [-2000, 1000], [3000, 3000], [3000, -3000], [8000, -4000.0]])
    # So far apart in time that the samples are independent.
    times = np.random.default_rng(0).uniform(0, 1e8, 3000)
    here, there = field.record(np.zeros((1, 2)), times), field.record(offsets, times + delay)
    x, y = (offsets - velocity * delay).T
    distance = np.hypot(a * (np.cos(phi) * x - np.sin(phi) * y), b * (np.sin(phi) * x + np.cos(phi) * y))
    expected = sill * np.exp(-distance - c * abs(delay))
    assert_allclose((here * there).mean(axis=0), expected, atol=0.08 * sill)


def test_the_default_network_is_like_osakas():
    dataset = benchbed.dataset("gaussian-field")
    xy = dataset.observations.xy
    nearest = KDTree(xy).query(xy, k=2)[0][:, 1]
    assert len(xy) == 25 and nearest.min() > 3000 and nearest.max() < 4500
    assert KDTree(dataset.grid).query(xy)[0].max() < 500 / np.sqrt(2)
    assert dataset.facts["velocity"] == (36.4, -8.0)


def test_readings_are_the_truth_plus_noise_and_follow_the_seed():
    clean, again, noisy, other = (
        benchbed.dataset("gaussian-field", steps=100, **setting)
        for setting in ({}, {}, {"noise": 0.1}, {"seed": 1})
    )
    readings = clean.observations
    assert_allclose(noisy.truth(readings.xy, readings.times[7]), readings.values[7])
    assert_array_equal(again.observations.values, readings.values)
    assert np.std(noisy.observations.values - readings.values) == pytest.approx(0.1, rel=0.05)
    assert not np.allclose(other.observations.values, readings.values)


@pytest.mark.parametrize("bad", [{"sites": 0}, {"steps": 2.5}, {"step": 0}, {"a": "x"}, {"velocity": [1]}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=f"'{next(iter(bad))}' must be"):
        benchbed.dataset("gaussian-field", **bad)
