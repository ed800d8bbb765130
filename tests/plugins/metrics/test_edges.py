"""Scores where values are missing or tied, and the range and direction that each declares."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import benchbed
from benchbed_plugins.metrics import benchbed_metrics

METRICS = benchbed_metrics()
INF = math.inf


def outcome(truth, mean=None, spread=1.0, level=0.0, **given):
    fields = dict.fromkeys(("std", "quantiles", "samples", "start")) | given
    truth = np.array(truth, float, ndmin=3)
    mean = truth if mean is None else np.array(mean, float, ndmin=3)
    return benchbed.Outcome(truth=truth, mean=mean, level=level, spread=spread, **fields)


def score(name, *arguments, **given):
    with np.errstate(all="ignore"):
        terms = METRICS[name].terms(outcome(*arguments, **given))
        terms = terms if isinstance(terms, list | tuple) else [terms]
        return float(METRICS[name].combine(np.array([np.mean(term) for term in terms])))


def test_each_metric_declares_its_range_and_its_best_value():
    losses = ("rmse", "mae", "relative-rmse", "total-rmse", "crps", "pinball", "variogram")
    assert {name: (*metric.bounds, metric.best) for name, metric in METRICS.items()} == {
        **dict.fromkeys(losses, (0, INF, -INF)),
        "bias": (-INF, INF, 0),
        "correlation": (-1, 1, INF),
        "skill": (-INF, 1, -INF),
        "coverage": (0, 1, 0.9),
        "width": (0, INF, None),
        "pit": (0, 0.5, -INF),
        "energy": (-INF, INF, -INF),
        "ramp-f1": (0, 1, INF),
    }
    assert [name for name, metric in METRICS.items() if metric.relative] == ["skill"]


def test_errors_of_negative_constant_and_missing_truths():
    assert score("relative-rmse", [-2, -2], [-1, -3]) == pytest.approx(0.5)
    assert score("relative-rmse", [0, 0]) == 0
    assert score("correlation", [0.1] * 3, [1, 2, 4]) == 0
    assert score("correlation", [-1e3, 0, 1e3], [-1e-3, 0, 1e-3]) == 0
    assert score("correlation", [1000, 1001, 1002], [1002, 1001, 1000]) == pytest.approx(-1)
    assert score("total-rmse", [1, 2, np.nan], [2, 5, 9]) == pytest.approx(2)


def test_microhertz_around_fifty_hertz_still_correlate():
    deviations = 1e-6 * np.array([[1, 2, 4], [1, 3, 4]])
    assert score("correlation", *(50 + deviations), level=50.0) == pytest.approx(
        np.corrcoef(deviations)[0, 1]
    )


@pytest.mark.parametrize("spread", [0.0, 1.0, 1e6])
def test_a_truth_on_the_edge_of_the_band_is_covered_despite_rounding(spread):
    size, no_width = spread or 1, np.zeros((1, 1, 4))
    truth = size * np.array([-1.5e-9, -0.7e-9, 0.7e-9, 1.5e-9])
    covered = METRICS["coverage"].terms(outcome(truth, 0 * truth, spread, std=no_width))
    assert covered.ravel().tolist() == [False, True, True, False]


def test_tied_deciles_share_a_truth_evenly():
    quantiles = {level / 10: np.full((1, 1, 1), max(level - 3.0, 0)) for level in range(1, 10)}
    below = METRICS["pit"].terms(outcome([0], quantiles=quantiles))
    assert np.ravel(below) == pytest.approx([0.25, 0.5, 0.75, *[1] * 6])


def test_samples_are_scored_at_their_own_quantiles():
    samples = np.arange(1.0, 20).reshape(-1, 1, 1, 1) ** 2
    assert score("width", [0], samples=samples) == pytest.approx(19**2 - 1)
    gaps = 50 - np.arange(2, 20, 2) ** 2
    expected = np.mean(gaps * (np.arange(1, 10) / 10 - (gaps < 0)))
    assert score("pinball", [50], samples=samples) == pytest.approx(expected)


@pytest.mark.parametrize("truth", [-1.0, 0.0, 0.3, 4.0])
def test_crps_with_a_point_mass_is_the_integral_of_the_pinball_loss(truth):
    levels = (np.arange(20_000) + 0.5) / 20_000
    gaps = truth - np.maximum(stats.norm.ppf(levels), 0) / 2
    knots = {stats.norm.cdf(z): np.full((1, 1, 1), max(z, 0) / 2) for z in (-1, 0, 1)}
    expected = 2 * np.mean(gaps * (levels - (gaps < 0)))
    assert score("crps", [truth], quantiles=knots) == pytest.approx(expected, rel=1e-3)


def test_a_ramp_is_more_than_half_the_spread_from_the_starting_value():
    given = {"spread": 4.0, "start": np.array([[10.0, 10.0]])}
    assert score("ramp-f1", [12, 8], [10, 10], **given) == 1
    assert score("ramp-f1", [12.1, 10], [10, 10], **given) == 0
    assert score("ramp-f1", [7.9, 12.1], [7, 12], **given) == pytest.approx(2 / 3)


def test_trajectory_scores_follow_their_definitions_and_skip_missing_truths():
    rng = np.random.default_rng(0)
    truth, samples = rng.normal(size=(1, 3, 31)), rng.normal(size=(4, 1, 3, 31))
    truth[0, 1, 2] = np.nan
    energy, (errors, pairs) = (
        METRICS[name].terms(outcome(truth, samples=samples)) for name in ("energy", "variogram")
    )
    for lead in range(3):
        scored = np.isfinite(truth[0, : lead + 1])
        true, drawn = truth[0, : lead + 1][scored], samples[:, 0, : lead + 1][:, scored]
        to_truth, to_next = (np.linalg.norm(drawn - to, axis=1).mean() for to in (true, drawn[[1, 2, 3, 0]]))
        assert energy[0, lead] == pytest.approx((to_truth - to_next / 2) / math.sqrt(len(true)))
        points = [(0, at, site) for at in {max(lead - 1, 0), lead} for site in range(0, 31, 2)]
        terms = [
            (abs(truth[a] - truth[b]) ** 0.5 - np.mean([abs(s[a] - s[b]) ** 0.5 for s in samples])) ** 2
            for a, b in itertools.combinations([point for point in points if np.isfinite(truth[point])], 2)
        ]
        assert (errors[0, lead], pairs[0, lead]) == pytest.approx((sum(terms), len(terms)))
