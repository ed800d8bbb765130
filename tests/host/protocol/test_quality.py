"""Which plateaus are faults, and which are night, clear sky, saturation or an inverter's limit."""

import numpy as np
import pytest

import benchbed
from benchbed._protocol.quality import dead_channels, network_standstill, stuck_readings

STEPS, SITES, LIMIT = 40, 6, 5
PLATEAU = slice(20, 30)
PV = {"capacity": np.full((STEPS, SITES), 200.0)}


def readings(held=50.0, plateau=PLATEAU):
    """Sites that vary between 90 and 100, of which the first holds one value for a while."""
    values = np.random.default_rng(0).uniform(90, 100, (STEPS, SITES))
    values[plateau, 0] = held
    return values


def record(values, covariates=(), **extras):
    xy = np.c_[np.arange(values.shape[1]) * 100.0, np.zeros(values.shape[1])]
    return benchbed.Observations(xy, np.arange(len(values)) * 60.0, values, dict(covariates), **extras)


def flagged(values, covariates=(), hindsight=True, limit=LIMIT, **extras):
    sites = np.arange(values.shape[1])
    stuck = stuck_readings(record(values, covariates, **extras), sites, limit, hindsight=hindsight)
    return np.flatnonzero(stuck[:, 0]).tolist()


@pytest.mark.parametrize("start", [0, 20, STEPS - LIMIT - 1])
def test_a_run_is_stuck_from_its_fifth_repeat_and_in_hindsight_from_its_start(start):
    values = readings(plateau=slice(start, start + LIMIT + 1))
    assert flagged(values) == list(range(start, start + LIMIT + 1))
    assert flagged(values, hindsight=False) == [start + LIMIT]
    assert flagged(values[start : start + LIMIT + 1]) == list(range(LIMIT + 1))
    assert not flagged(values, limit=LIMIT + 1)
    assert not flagged(values, limit=0)


def test_two_short_runs_do_not_add_up():
    values = readings(plateau=slice(20, 25))
    values[25:30, 0] = 51.0
    assert not flagged(values)


@pytest.mark.parametrize(
    ("others", "moving", "stuck"), [(1, 1, True), (3, 2, True), (3, 1, False), (4, 2, False), (5, 3, True)]
)
def test_most_of_the_others_must_change(others, moving, stuck):
    values = readings()[:, : 1 + others]
    values[:, 1 + moving :] = 95.0
    assert bool(flagged(values)) == stuck


def test_sites_without_a_reading_are_no_witnesses():
    values = readings()
    values[::2, 1:] = np.nan
    assert not flagged(values)
    values[:, 1] = readings()[:, 1]
    assert flagged(values)


@pytest.mark.parametrize("shape", [(STEPS,), (STEPS, SITES)])
def test_saturation_clear_sky_and_night_are_not_faults(shape):
    assert not flagged(readings(150.0), {"clear_sky": np.full(shape, 200.0)}, bounds=(0, 150))
    assert not flagged(readings(150.0), {"clear_sky": np.full(shape, 150.0)})
    assert flagged(readings(150.0), {"clear_sky": np.full(shape, 200.0)}, bounds=(0, 300))
    sun = np.full(shape, 0.5)
    assert flagged(readings(0.0), {"extraterrestrial": sun})
    sun[PLATEAU] = 0
    assert not flagged(readings(0.0), {"extraterrestrial": sun})


@pytest.mark.parametrize(("held", "clips"), [(0.985, True), (0.975, False)])
def test_a_limit_is_within_two_per_cent_of_the_highest_output(held, clips):
    values = readings(120 * held)
    values[35, 0] = 120.0
    assert bool(flagged(values, PV)) != clips
    assert not flagged(values, PV, hindsight=False)


def test_a_system_that_never_gave_anything_is_not_clipping():
    assert flagged(readings(0.0, slice(None)), PV) == list(range(STEPS))


@pytest.mark.parametrize(
    ("factor", "changed", "clips"),
    [(0.8, 5, True), (0.6, 5, False), (1.7, 5, True), (2.3, 5, False), (0.1, 3, True), (0.1, 4, False)],
)
def test_while_a_system_clips_a_quarter_of_the_others_stay_as_high(factor, changed, clips):
    values = readings(110.0)
    values[21:30, 1 : 1 + changed] *= factor
    assert bool(flagged(values, PV)) != clips


def test_the_nearest_nine_systems_are_the_witnesses():
    values = np.random.default_rng(0).uniform(90, 100, (STEPS, 16))
    values[PLATEAU, 0] = 110.0
    values[21:30, 1:8] *= 0.1
    assert flagged(values, {"capacity": np.ones(values.shape)})


@pytest.mark.parametrize(("held", "clips"), [(98 / 0.9, True), (100.0, False), (130.0, False)])
def test_an_unnamed_quantity_must_be_seen_to_climb_to_its_limit(held, clips):
    values = readings(held)
    values[:20, 0] = values[:20, 0].clip(90.5) - np.arange(20) / 1000
    assert bool(flagged(values)) != clips


def test_a_channel_is_dead_if_it_has_no_sound_reading():
    values = readings()
    values[:, 1], values[:, 2], values[:10, 2] = np.nan, 0.0, np.nan
    assert [sites.tolist() for sites in dead_channels(record(values), LIMIT)] == [[1], [2]]


def test_a_network_stands_still_once_no_sensor_has_changed_for_the_limit():
    values = readings()
    values[PLATEAU], values[22:26, 1] = 0.0, np.nan
    values[26:30, 1] = np.nan
    assert np.flatnonzero(network_standstill(values, LIMIT)).tolist() == [25, 26, 27, 28, 29]
    assert not network_standstill(values, 0).any()
    values[:10] = 0.0
    assert np.flatnonzero(network_standstill(values[:12], LIMIT)).tolist() == [5, 6, 7, 8, 9]
    assert np.flatnonzero(network_standstill(values[:3], 1)).tolist() == [1, 2]


def test_clipping_that_lasts_just_as_long_as_the_limit_is_not_stuck():
    assert not flagged(readings(110.0, slice(20, 21 + LIMIT)), PV)
