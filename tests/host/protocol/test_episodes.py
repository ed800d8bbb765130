"""Episodes cover the record and the sites, and show an estimator nothing that it could not have had."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchbed
from benchbed._protocol.automatic import choose_protocol
from benchbed._protocol.prepare import prepare_all
from benchbed._protocol.refitting import usual_refit
from benchbed._protocol.sampling import balanced_order, one_from_each_part
from benchbed._protocol.scenario import Protocol

HOUR, DAY = 3600, 86400


def dataset(values, step, **fields):
    xy = np.random.default_rng(0).uniform(0, 600, (values.shape[1], 2))
    return benchbed.Dataset(
        benchbed.Observations(xy, step * np.arange(len(values), dtype=float), values), **fields
    )


def noise(steps, sites, seed=0):
    return np.random.default_rng(seed).normal(10, 1, (steps, sites))


def episodes(data, protocol=None, seed=0, **changes):
    """The episodes that are scored, without those of the cross-check."""
    protocol = dataclasses.replace(protocol or choose_protocol(data, None), **changes)
    tasks, info = prepare_all(data, protocol, seed)
    return [task for task, each in zip(tasks, info.episodes, strict=True) if each.repeats is None], info


def issue_times(tasks):
    return np.concatenate([task.record.times[task.issues] for task in tasks])


@pytest.mark.parametrize("seed", range(4))
def test_a_daily_rhythm_does_not_alias(seed):
    """Evenly thinned, these issue times would all fall on the same hour."""
    values = noise(401 * 24, 3)
    values *= (1 + 2 * (np.arange(len(values)) % 24 >= 18))[:, None]
    tasks, _ = episodes(dataset(values, HOUR), seed=seed)
    times = issue_times(tasks)
    assert np.bincount((times % DAY // (6 * HOUR)).astype(int)) / len(times) == pytest.approx(0.25, abs=0.05)
    assert np.histogram(times, 4, (45 * DAY, 401 * DAY))[0] / len(times) == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("seed", range(4))
def test_hourly_episodes_reach_every_day_and_every_quarter_of_the_day(seed):
    times = issue_times(episodes(dataset(noise(6 * DAY // 10, 3), 10), seed=seed)[0])
    assert set(times // DAY) == set(range(6))
    assert np.bincount((times % DAY // (6 * HOUR)).astype(int)).min() > 0.12 * len(times)


@pytest.mark.parametrize(("kind", "turns"), [("held-out", {2}), ("leave-one-out", {1, 2})])
def test_every_site_has_its_turn(kind, turns):
    tasks, _ = episodes(dataset(noise(3000, 13), 10), Protocol(kind, episodes=10, max_issues=3))
    held_out = [np.setdiff1d(np.arange(13), fold.observed) for task in tasks for fold in task.folds]
    assert set(np.bincount(np.concatenate(held_out), minlength=13)) == turns


def test_more_episodes_keep_the_earlier_ones():
    data = dataset(noise(5 * DAY // 20, 6), 20)
    fewer, more = ({each.digest for each in episodes(data, episodes=count)[1].episodes} for count in (8, 20))
    assert fewer < more


def test_the_seed_alone_chooses_the_sample():
    first, other_values, other_seed = (
        issue_times(episodes(dataset(noise(20_000, 4, values), 20), seed=seed)[0])
        for values, seed in ((0, 0), (1, 0), (0, 1))
    )
    np.testing.assert_array_equal(first, other_values)
    assert len(np.intersect1d(first, other_seed)) < len(first) / 4


def test_a_fit_gets_just_what_the_scenario_says():
    protocol = Protocol(leads=(0.0, 10.0), episodes=50, max_issues=500, refit=600, fit_on=1800)
    tasks, _ = episodes(dataset(noise(1500, 5), 10), protocol)
    for task in tasks[2:-1]:
        fitted, issued = task.history(task.folds[0]).times, task.record.times[task.issues]
        np.testing.assert_array_equal(np.r_[fitted, issued] - issued[0], np.arange(-1800, 600, 10))


def test_no_episode_crosses_a_break():
    data = dataset(noise(1200, 5), 10, breaks=[4000.0, 8000.0])
    tasks, _ = episodes(data)
    parts = [set(task.record.times // 4000) for task in tasks]
    assert {frozenset(part) for part in parts} == {frozenset([0]), frozenset([1]), frozenset([2])}


def test_sensors_take_part_wherever_they_have_data():
    values = noise(400, 8)
    values[:220, 2:] = values[330:, 0] = np.nan
    tasks, _ = episodes(dataset(values, 10))
    observed = [set(fold.observed) for task in tasks for fold in task.folds]
    assert observed[0] <= {0, 1}
    assert set.union(*observed) == set(range(8))
    assert max(map(len, observed)) >= 6


def test_a_night_of_zeros_is_neither_fitted_on_nor_scored():
    values = noise(3 * DAY // 10, 4)
    values[np.abs(np.arange(len(values)) * 10 % DAY - DAY / 2) > 6 * HOUR] = 0
    tasks, _ = episodes(dataset(values, 10))
    assert np.abs(issue_times(tasks) % DAY - DAY / 2).max() <= 6 * HOUR + 300
    assert min((task.record.values[task.training] > 0).mean() for task in tasks) > 0.9


@pytest.mark.parametrize(("step", "refit"), [(1, HOUR), (900, 3 * DAY), (DAY, 90 * DAY)])
def test_slow_readings_are_fitted_less_often(step, refit):
    assert usual_refit(dataset(noise(10, 2), step).observations, [step])[0] == refit


@pytest.mark.parametrize(("days", "words"), [(1, "but not another day's weather"), (5, "between 5 days")])
def test_the_board_says_what_its_intervals_cover(days, words):
    assert words in episodes(dataset(noise(days * DAY // 20, 6), 20))[1].scope


@settings(max_examples=12)
@given(st.integers(0, 7), st.integers(0, 5), st.sampled_from(["none", "envelope"]), st.booleans())
def test_later_and_held_out_values_reach_no_estimator(episode, issue, normalise, slower):
    values = noise(900, 10) + 50 * np.sin(np.pi * np.arange(900) / 48)[:, None] ** 2
    values[300:420, 2] = values[300, 2]
    protocol = Protocol(
        leads=(0.0, 1800.0), episodes=8, max_issues=6, stuck_steps=5, normalise=normalise, cross_check=2
    )

    def prepared():
        tasks, info = prepare_all(dataset(values.copy(), 1800), protocol, 0)
        own = [
            task for task, each in zip(tasks, info.episodes, strict=True) if (each.repeats is None) != slower
        ]
        return own[episode % len(own)]

    def inputs(task):
        fold, at = task.folds[0], task.issues[min(issue, len(task.issues) - 1)]
        seen = task.history(fold), task.recent(fold, at), task.query(list(fold.targets.values()), at)
        return [dataclasses.asdict(part) for part in seen]

    before = inputs(task := prepared())
    other = values * np.random.default_rng(episode).uniform(0.5, 2, values.shape)
    later, held_out = int(before[1]["times"][-1] // 1800) + 1, task.folds[0].targets["held-out"].nearest_site
    values[later:], values[:, held_out] = other[later:], other[:, held_out]
    np.testing.assert_equal(inputs(prepared()), before)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=9), st.integers(1, 40), st.integers(0, 99))
def test_a_sample_of_periods_has_no_repeats_and_only_grows(sizes, count, seed):
    cycles = np.repeat(np.arange(len(sizes)), sizes)
    order = balanced_order(cycles, count, seed)
    assert len(set(order)) == len(order) == min(count, len(cycles))
    assert balanced_order(cycles, count + 3, seed)[: len(order)] == order


def test_every_step_is_equally_likely_to_be_an_issue_time():
    rng = np.random.default_rng(0)
    drawn = np.concatenate([one_from_each_part(np.arange(20), 4, rng) for _ in range(2000)])
    assert np.bincount(drawn) / 2000 == pytest.approx(0.2, abs=0.03)
