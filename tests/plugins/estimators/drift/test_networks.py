"""Networks unlike a solar farm under fast clouds, each against a simple answer that suits it."""

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.distance import cdist

import benchbed

HOUR, STEPS, TRAINING = 3600.0, 300, 240
XY = np.random.default_rng(0).uniform(0, 1e4, (24, 2))
OBSERVED = 18


def noise(seed, steps=STEPS, sites=24):
    return np.random.default_rng(seed).standard_normal((steps, sites))


def weather(seed, length=4e3, memory=0.8):
    """Of unit variance, exponential in space and autoregressive in time."""
    maps = noise(seed) @ np.linalg.cholesky(np.exp(-cdist(XY, XY) / length)).T
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], maps, axis=0)


def answers(values, lead, xy=XY, bounds=(-np.inf, np.inf), **params):
    """The means and the 5 and 95 % quantiles at all sites, and the rows that they were issued at."""
    estimator, rows = benchbed.estimator("drift", samples=0, **params), np.arange(TRAINING, STEPS - lead, 2)

    def until(stop):
        return benchbed.Observations(
            xy[:OBSERVED], HOUR * np.arange(stop), values[:stop, :OBSERVED], bounds=bounds
        )

    estimator.fit(until(TRAINING))
    found = [estimator.predict(until(row + 1), benchbed.Query(xy, [lead * HOUR])) for row in rows]
    parts = np.array([(one.mean[0], one.quantiles[0.05][0], one.quantiles[0.95][0]) for one in found])
    return *parts.transpose(1, 0, 2), rows


def rms(errors):
    return np.sqrt(np.nanmean(errors**2))


def with_gaps(values, share):
    return np.where(np.random.default_rng(9).random(values.shape) < share, np.nan, values)


def with_outage(values):
    values[250:275], values[100:, 3], values[:260, 5] = np.nan, np.nan, np.nan
    return values


AWKWARD = {
    "showers": np.maximum(weather(1) - 1.2, 0) ** 2,
    "one shower": np.where(
        (np.arange(STEPS) // 10 == 27)[:, None], np.exp(weather(2)), 1e-3 * (noise(2) > 3)
    ),
    "white noise": noise(3),
    "random walks": noise(4).cumsum(axis=0),
    "one signal everywhere": np.repeat(weather(5)[:, :1], 24, axis=1),
    "levels far apart": weather(6) + 100 * noise(6, 1),
    "spreads far apart": weather(7) * np.exp(1.5 * noise(7, 1)),
    "mostly missing": with_gaps(weather(8), 0.7),
    "an outage": with_outage(weather(10)),
    "heavy tails": weather(11) + 0.1 * noise(11) / noise(12),
    "a climbing level": weather(13) + 0.2 * np.arange(STEPS)[:, None],
    "stuck sensors": np.repeat(noise(14, 1), STEPS, axis=0),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_it_is_never_far_behind_a_simple_answer(name):
    values = AWKWARD[name]
    mean, _, _, rows = answers(values, 1)
    truth, seen = values[rows + 1], values[:, :OBSERVED]
    latest = np.maximum.accumulate(np.where(np.isnan(seen), 0, np.arange(STEPS)[:, None]))
    held = np.nan_to_num(np.take_along_axis(seen, latest, 0)[rows])
    usual = np.ma.masked_invalid(seen[:TRAINING]).mean(axis=0).filled(0)
    weights = cdist(XY[:OBSERVED], XY[OBSERVED:]) ** -2.0
    weights /= weights.sum(axis=0)
    assert np.isfinite(mean).all()
    at_sensors = min(rms(simple - truth[:, :OBSERVED]) for simple in (held, usual))
    between = min(rms(simple @ weights - truth[:, OBSERVED:]) for simple in (held, usual))
    # The first shower of a dry record teaches too little too late to match persistence.
    allowed = 1.25 if name == "one shower" else 1.1
    assert rms((mean - truth)[:, :OBSERVED]) <= allowed * at_sensors + 0.01 * np.nanstd(values)
    assert rms((mean - truth)[:, OBSERVED:]) <= 1.2 * between


def test_a_daily_cycle_is_foreseen_and_the_interval_holds():
    cycle = 3 * np.sin(2 * np.pi * np.arange(STEPS) / 24)[:, None] ** 3
    values = cycle + weather(20, length=1e3, memory=0.5)
    mean, low, high, rows = answers(values, 6)
    truth = values[rows + 6]
    assert rms(mean - truth) < 1.1 * rms(cycle[rows + 6] - truth)
    assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.9, abs=0.05)
    assert rms(answers(values, 6, without="cycles")[0] - truth) > rms(mean - truth)


def test_levels_that_neighbours_share_are_carried_between_them():
    values = XY[:, 0] / 1e3 + 0.3 * weather(21)
    mean, _, _, rows = answers(values, 0)
    assert rms((mean - values[rows])[:, OBSERVED:]) < 0.2 * np.std(XY[:, 0] / 1e3)


def test_one_site_follows_its_planned_input():
    inputs, shocks = noise(22, 600, 2).T
    values = signal.lfilter([1], [1, -0.9], inputs + 0.1 * shocks)

    def until(stop):
        times = np.arange(float(stop))
        return benchbed.Observations([[0, 0]], times, values[:stop, None], {"input": inputs[:stop, None]})

    estimator, errors = benchbed.estimator("drift"), []
    estimator.fit(until(500))
    for row in range(500, 590, 3):
        query = benchbed.Query([[0, 0]], [3], {"input_path": inputs[row + 1 : row + 4, None]})
        errors.append(estimator.predict(until(row + 1), query).mean.item() - values[row + 3])
    # The shocks alone leave 0.16; ignoring the input leaves 1.6.
    assert rms(np.array(errors)) < 0.25


@pytest.mark.parametrize("sites", [300, 1200])
def test_one_map_is_nearly_as_good_as_kriging_with_the_true_covariance(sites):
    random = np.random.default_rng(sites)
    xy = random.uniform(0, 100, (sites + 300, 2))
    distance = cdist(xy * [1, 3], xy * [1, 3]) / 20
    joint = (1 + distance) * np.exp(-distance) + 0.01 * np.eye(len(xy))
    values = np.linalg.cholesky(joint) @ random.standard_normal(len(xy))
    best = joint[sites:, :sites] @ np.linalg.solve(joint[:sites, :sites], values[:sites])
    history, truth = benchbed.Observations(xy[:sites], [0.0], values[None, :sites]), values[sites:]
    estimator = benchbed.estimator("drift")
    estimator.fit(history)
    answer = estimator.predict(history, benchbed.Query(xy[sites:], [0]))
    assert rms(answer.mean[0] - truth) < 1.06 * rms(best - truth)
    inside = (answer.quantiles[0.05][0] <= truth) & (truth <= answer.quantiles[0.95][0])
    assert inside.mean() == pytest.approx(0.9, abs=0.06)
