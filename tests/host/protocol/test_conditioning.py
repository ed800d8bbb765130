"""The night rule, and each normalisation with its inverse."""

import math

import numpy as np
import pytest

import benchbed
from benchbed._protocol.conditioning import Conditioning, scored_quantity, usual_normalisation

DAY = 86_400.0
EVERY = slice(None)


def record(values, step=3600.0, bounds=(0, math.inf), **covariates):
    values = np.asarray(values, float)
    xy = np.c_[np.arange(values.shape[1]) * 100.0, np.zeros(values.shape[1])]
    return benchbed.Observations(xy, np.arange(len(values)) * step, values, covariates, bounds=bounds)


def clear_days(days=4):
    """Hourly output of two systems, of which the second is ten times the first."""
    return np.maximum(np.sin((np.arange(24 * days) - 6) * np.pi / 12), 0).round(9)[:, None] * [10, 100]


def test_night_is_at_most_the_given_share_of_the_highest_clear_sky_value():
    clear_sky = np.array([[0, 0], [25, 25], [25, 26], [100, 100]])
    sun = {"clear_sky": clear_sky, "extraterrestrial": np.ones(4)}
    conditioning = Conditioning(record(np.ones((4, 2)), **sun), "none", 0.25)
    np.testing.assert_equal(np.isnan(conditioning.observations().values), clear_sky <= 25)
    assert conditioning.daylight_steps().tolist() == [2, 3]


def test_a_clear_sky_value_of_zero_all_day_leaves_the_night_to_the_sun():
    readings = record(np.ones((3, 1)), clear_sky=np.zeros(3), extraterrestrial=np.array([0, 0.5, 0.9]))
    assert Conditioning(readings, "none", 0.05).daylight_steps().tolist() == [1, 2]
    with pytest.raises(benchbed.InputError, match="positive 'clear_sky'"):
        Conditioning(readings, "clear-sky-index", 0.05)


@pytest.mark.parametrize(
    ("normalise", "value", "clear", "bounds"),
    [
        ("clear-sky-index", 0.75, 1, (0, math.inf)),
        ("clearness-index", 0.6, 0.8, (0, math.inf)),
        ("cloud-factor", 0.25, 0, (-math.inf, 1)),
        ("capacity", 0.3, 0.4, (0, math.inf)),
    ],
)
def test_each_normalisation_has_its_values_bounds_and_inverse(normalise, value, clear, bounds):
    levels = {"clear_sky": 0.4, "extraterrestrial": 0.5, "capacity": 1.0}
    covariates = {name: np.full((3, 2), level) for name, level in levels.items()}
    raw = np.full((3, 2), 0.3)
    conditioning = Conditioning(record(raw, **covariates), normalise, 0.05)
    seen = conditioning.observations()
    np.testing.assert_allclose(seen.values, value)
    np.testing.assert_allclose(seen.covariates["clear_sky"], clear)
    np.testing.assert_allclose(conditioning.restore(seen.values, EVERY), raw)
    assert (seen.bounds, set(seen.covariates)) == (bounds, {"clear_sky"})
    signed = Conditioning(record(raw, bounds=(-1, 1), **covariates), normalise, 0.05)
    assert signed.observations().bounds == (-math.inf, math.inf)
    assert (conditioning.score_scale(np.arange(3), np.arange(2)) is None) == (normalise != "capacity")


def test_a_system_without_capacity_is_not_scored():
    conditioning = Conditioning(record([[1, 1]], capacity=np.array([[0.5, 0]])), "capacity", 0.05)
    np.testing.assert_equal(conditioning.observations().values, [[2, np.nan]])
    np.testing.assert_equal(conditioning.score_scale(np.array([0]), np.arange(2)), [[0.5, 1]])


def test_an_envelope_puts_systems_on_one_scale_and_finds_the_night():
    values = clear_days()
    conditioning = Conditioning(record(values), "envelope", 0.05)
    lit = conditioning.daylight_steps()
    assert lit.tolist() == [24 * day + hour for day in (1, 2, 3) for hour in range(6, 19)]
    seen = conditioning.observations().values
    np.testing.assert_allclose(seen[lit, 0], seen[lit, 1])
    np.testing.assert_allclose(seen[36], 1, rtol=0.03)
    assert np.isnan(np.delete(seen, lit, axis=0)).all()
    np.testing.assert_allclose(seen[lit] * conditioning.score_scale(lit, np.arange(2)), values[lit])
    midnight, noon = conditioning.clear_output(np.array([48, 60]))
    assert midnight.tolist() == [0, 0]
    np.testing.assert_allclose(noon, [10, 100], rtol=0.03)
    assert np.isnan(conditioning.clear_output(np.array([0]))).all()


def test_where_the_sun_is_known_it_decides_the_night_and_not_the_envelope():
    sun = np.tile(np.arange(24) >= 12, 4) * 1.0
    conditioning = Conditioning(record(clear_days(), extraterrestrial=sun), "envelope", 0.05)
    assert conditioning.daylight_steps().tolist() == (24 + np.flatnonzero(sun[24:])).tolist()
    np.testing.assert_equal(conditioning.at_night(np.array([33, 46])), [[True, True], [False, False]])


def test_a_reading_far_beyond_the_envelope_is_left_out():
    values = clear_days()
    values[84] *= [4.5, 5.5]
    seen = Conditioning(record(values), "envelope", 0.05).observations().values
    assert np.isnan(seen[84]).tolist() == [False, True]
    with pytest.raises(benchbed.InputError, match="too short"):
        Conditioning(record(values[:24]), "envelope", 0.05)


@pytest.mark.parametrize(
    ("family", "steps", "step", "covariates", "usual"),
    [
        ("pv-power", 55, 3600, {"clear_sky": 0.5}, "clear-sky-index"),
        ("pv-power", 55, 3600, {"clear_sky": 0}, "envelope"),
        ("pv-power", 54, 3600, {"capacity": 1}, "capacity"),
        ("pv-power", 31, DAY, {}, "envelope"),
        ("pv-power", 30, DAY, {}, "none"),
        ("pv-power", 99, 2 * DAY, {}, "none"),
        ("irradiance", 99, 3600, {}, "none"),
    ],
)
def test_the_usual_normalisation(family, steps, step, covariates, usual):
    covariates = {name: np.full((steps, 2), float(level)) for name, level in covariates.items()}
    dataset = benchbed.Dataset(record(np.ones((steps, 2)), step, **covariates), family=family, unit="kW")
    assert usual_normalisation(dataset) == usual
    assert scored_quantity(dataset, usual)[1] == ("" if usual == "clear-sky-index" else "kW")
