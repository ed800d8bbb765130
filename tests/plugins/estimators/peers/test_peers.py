import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import benchbed
from benchbed_plugins.estimators.peers.peer import Candidate, _cross_validate
from support.dense_kriging import dense_kriging
from support.forecasts import rms, second_half_errors

every_peer = pytest.mark.parametrize("name", ["pykrige", "gstools"])


def exponential_field(sites, frames):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (sites, 2))
    values = random.normal(size=(frames, sites)) @ np.linalg.cholesky(np.exp(-cdist(xy, xy) / 300)).T
    return benchbed.Observations(xy, np.arange(frames), 500 + 40 * values)


@pytest.mark.parametrize(("name", "sites"), [("gstools", 60), ("pykrige", 60), ("pykrige", 340)])
def test_it_comes_near_kriging_with_the_true_variogram(name, sites):
    field, hidden = exponential_field(sites, 60), np.arange(sites) % 5 == 0
    ideal = benchbed.estimator("ordinary-kriging", sill=1600, length=300, nugget=0)
    errors, stds = second_half_errors(benchbed.estimator(name), field, 0, hidden, every=2)
    assert rms(errors) == pytest.approx(
        rms(second_half_errors(ideal, field, 0, hidden, every=2)[0]), rel=0.05
    )
    assert rms(errors / stds) == pytest.approx(1, abs=0.2)


@every_peer
def test_a_missing_library_gives_the_command_that_installs_it(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(benchbed.NotApplicable, match=r'pip install ".*\[peers\]"'):
        benchbed.estimator(name).fit(exponential_field(5, 3))


def test_closed_form_cross_validation_equals_leaving_each_site_out():
    field = exponential_field(9, 1)
    others = np.array([[np.delete(np.arange(9), site) for site in range(9)]])
    mean, variance = dense_kriging(
        lambda hx, hy, ht: np.exp(-np.hypot(hx, hy) / 300), field.xy, field.values, 1, others, field.xy, [0]
    )
    error = np.mean((mean - field.values) ** 2)
    candidate = Candidate(None, lambda distance: 1 - np.exp(-distance / 300))
    assert _cross_validate(candidate, field.xy, field.values) == pytest.approx(
        (error, error / variance.mean())
    )
