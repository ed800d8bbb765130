"""Each score against scoringrules, SciPy or a plain formula."""

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import benchbed
from benchbed_plugins.metrics import benchbed_metrics

SHAPE = (30, 2, 5)


def score(name, truth, mean, std=None, quantiles=None, samples=None, start=None, lead=slice(None)):
    outcome = benchbed.Outcome(
        truth=truth,
        mean=mean,
        std=std,
        quantiles=quantiles,
        samples=samples,
        start=start,
        level=50.0,
        spread=1.0,
    )
    metric = benchbed_metrics()[name]
    with np.errstate(all="ignore"):
        terms = metric.terms(outcome)
        if terms is None:
            return None
        terms = terms if isinstance(terms, list | tuple) else [terms]
        return float(metric.combine(np.array([np.mean(term[:, lead]) for term in terms])))


def gaussian(seed, shape=SHAPE):
    rng = np.random.default_rng(seed)
    mean, std = 50 + rng.normal(size=shape), rng.uniform(0.1, 2, shape)
    return rng.normal(mean, std), mean, std


@given(st.integers(0, 1000))
def test_errors(seed):
    truth, mean, _ = gaussian(seed)
    error = mean - truth
    rmse = np.linalg.norm(error) / np.sqrt(error.size)
    assert score("rmse", truth, mean) == pytest.approx(rmse)
    assert score("relative-rmse", truth, mean) == pytest.approx(rmse / truth.mean())
    assert score("mae", truth, mean) == pytest.approx(np.abs(error).mean())
    assert score("bias", truth, mean) == pytest.approx(error.mean())
    assert score("correlation", truth, mean) == pytest.approx(stats.pearsonr(truth.ravel(), mean.ravel())[0])
    assert score("total-rmse", truth, mean) == pytest.approx(np.sqrt(np.mean(error.sum(axis=2) ** 2)) / 5)
    assert score("correlation", truth, np.full(SHAPE, 50.1)) == 0
    assert score("crps", truth, mean) is None


@given(st.integers(0, 1000))
def test_a_gaussian_scores_the_same_as_std_or_as_quantiles(seed):
    truth, mean, std = gaussian(seed)
    quantiles = {level: stats.norm.ppf(level, mean, std) for level in (0.1, 0.3, 0.5, 0.95)}
    pinball = [
        scoringrules.quantile_score(truth, stats.norm.ppf(p, mean, std), p) for p in np.arange(1, 10) / 10
    ]
    expected = {
        "crps": scoringrules.crps_normal(truth, mean, std).mean(),
        "pinball": np.mean(pinball),
        "width": 2 * stats.norm.ppf(0.95) * std.mean(),
        "coverage": np.mean(np.abs(truth - mean) < stats.norm.ppf(0.95) * std),
    }
    for name, value in expected.items():
        assert score(name, truth, mean, std) == pytest.approx(value)
        assert score(name, truth, mean, quantiles=quantiles) == pytest.approx(value)


def test_crps_of_skewed_quantiles_and_of_no_spread():
    truth = np.random.default_rng(0).lognormal(size=SHAPE)
    quantiles = {p: np.full(SHAPE, stats.lognorm.ppf(p, 1)) for p in stats.norm.cdf(np.linspace(-4, 4, 81))}
    expected = scoringrules.crps_lognormal(truth, 0.0, 1.0).mean()
    assert score("crps", truth, truth, quantiles=quantiles) == pytest.approx(expected, rel=1e-3)
    ones = np.ones(SHAPE)
    assert score("crps", truth, ones, 0 * ones) == pytest.approx(np.abs(truth - 1).mean())


def test_pit_tells_honest_from_overconfident():
    truth, mean, std = gaussian(0, (4000, 2, 5))
    deciles = np.arange(1, 10) / 10
    assert score("pit", truth, mean, std) < 0.005
    expected = np.abs(stats.norm.cdf(stats.norm.ppf(deciles) / 2) - deciles).mean()
    assert score("pit", truth, mean, std / 2) == pytest.approx(expected, abs=0.005)
    assert score("pit", mean, mean, 0 * std) == pytest.approx(0, abs=1e-9)


def test_trajectory_scores():
    truth, mean, std = gaussian(0)
    samples = np.random.default_rng(1).normal(mean, std, (200, *SHAPE))
    flat = truth.reshape(30, 10), np.moveaxis(samples.reshape(200, 30, 10), 0, 1)
    energy = scoringrules.es_ensemble(*flat).mean() / np.sqrt(10)
    assert score("energy", truth, mean, samples=samples, lead=1) == pytest.approx(energy, rel=0.01)
    variogram = scoringrules.vs_ensemble(*flat, p=0.5).mean() / (10 * 9)
    assert score("variogram", truth, mean, samples=samples, lead=1) == pytest.approx(variogram, rel=0.02)
    assert score("crps", truth, mean, samples=samples) == pytest.approx(
        score("crps", truth, mean, std), rel=0.02
    )


def test_ramps_count_hits_misses_and_false_alarms():
    truth = np.array([[[1.0, 1.0, 0.0, -1.0, 0.0]]])
    mean = np.array([[[0.9, 0.1, 0.9, 1.0, 0.2]]])
    # One hit; two misses; two false alarms.
    assert score("ramp-f1", truth, mean, start=np.zeros((1, 5))) == pytest.approx(2 / (2 + 2 + 2))
