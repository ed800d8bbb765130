"""The intervals do what they claim, under autocorrelated errors."""

import numpy as np
import pytest
from scipy import signal, stats

from benchbed._ranking.bootstrap import Bootstrap
from benchbed._ranking.student import student_t

RUNS, ISSUES = 2000, 175


def errors(correlation, seed, sites=4):
    """Unit-variance AR(1) errors; half of the variance is common to all sites."""
    rng = np.random.default_rng(seed)
    noise = (
        rng.normal(size=(ISSUES + 100, RUNS, sites)) + rng.normal(size=(ISSUES + 100, RUNS, 1))
    ) / np.sqrt(2)
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=0)[100:]


def rmse_draws(bootstrap, error):
    return np.sqrt(bootstrap.totals((error**2).mean(axis=2)) / ISSUES)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.8, 0.9])
def test_coverage_is_about_95_per_cent(correlation):
    bootstrap, error = Bootstrap(ISSUES), errors(correlation, 1)
    rmse = rmse_draws(bootstrap, error)
    # An equally good rival that makes half of the same mistakes.
    rival = rmse_draws(bootstrap, (error + errors(correlation, 2)) / np.sqrt(2))
    intervals = {
        "rmse": (bootstrap.ratio_interval(rmse), 1),
        "paired ratio": (bootstrap.ratio_interval(rmse / rival), 1),
        "bias": (bootstrap.interval(bootstrap.totals(error.mean(axis=2)) / ISSUES), 0),
    }
    coverage = {
        name: np.mean((low < true) & (true < high)) for name, ((low, high), true) in intervals.items()
    }
    print(correlation, coverage)
    assert all(0.91 < share < 0.985 for share in coverage.values()), coverage


def test_an_interval_that_ignored_time_would_fail_that_test():
    squared = (errors(0.8, 1) ** 2).mean(axis=2)
    assert np.mean(np.abs(squared.mean(axis=0) - 1) < 1.96 * squared.std(axis=0) / np.sqrt(ISSUES)) < 0.7


def test_one_issue_time_gives_no_interval():
    bootstrap = Bootstrap(1)
    assert np.isnan(bootstrap.interval(bootstrap.totals(np.ones((1, 2))))).all()


@pytest.mark.parametrize("freedom", [1, 2, 2.5, 3, 4, 10, 100])
def test_student_t_matches_scipy(freedom):
    assert student_t(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.01)
