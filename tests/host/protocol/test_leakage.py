"""Changing future or held-out values changes no prediction."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import benchbed
from benchbed._plugins.registry import Registry
from benchbed._protocol.prepare import prepare
from benchbed._protocol.scenario import Protocol

STEPS, SITES = 120, 10
PROTOCOL = Protocol(leads=(0.0, 10.0, 30.0), every=100, normalise="clear-sky-index", stuck_steps=5)


def network(values=None):
    rng = np.random.default_rng(0)
    xy, times = rng.uniform(0, 600, (SITES, 2)), 10.0 * np.arange(STEPS)
    if values is None:
        phase = xy[:, 0] / 8 - times[:, None]
        values = 500 + 150 * np.sin(phase / 37) + 90 * np.sin(phase / 13 + xy[:, 1] / 300)
        values += rng.normal(0, 5, values.shape)
        values[70:100, 2] = values[70, 2]
    covariates = {"clear_sky": 800 + times / 10, "wind": np.tile([4.0, 0.0], (STEPS, 1))}
    return benchbed.Dataset(benchbed.Observations(xy, times, values, covariates, bounds=(0, np.inf)))


def tampered(after, seed):
    """Other values after a step, and at the held-out sites; some frozen, to tempt the stuck-channel test."""
    values = network().observations.values
    other = np.random.default_rng(seed).uniform(0, 5000, values.shape)
    other[65:, ::3] = 7.0
    values[after + 1 :] = other[after + 1 :]
    values[:, 4::5] = other[:, 4::5]
    return network(values)


def inputs(dataset, until):
    task, _ = prepare(dataset, PROTOCOL, 0)
    (fold,) = task.folds
    calls = [(task.recent(fold, at), task.query(list(fold.targets.values()), at)) for at in task.issues]
    return task.history(fold), [call for call in calls if call[0].times[-1] <= 10.0 * until]


@given(st.integers(60, STEPS - 1), st.integers(0, 100))
def test_estimators_receive_the_same_inputs(after, seed):
    flattened = [
        [dataclasses.asdict(part) for part in (history, *(part for call in calls for part in call))]
        for history, calls in (inputs(network(), after), inputs(tampered(after, seed), after))
    ]
    assert len(flattened[0]) >= 3
    np.testing.assert_equal(*flattened)


def test_inputs_own_their_memory():
    history, [(recent, query), *_] = inputs(network(), STEPS)
    for part in (history, recent, query):
        arrays = [value for value in vars(part).values() if isinstance(value, np.ndarray)]
        assert all(array.base is None for array in [*arrays, *part.covariates.values()])


@pytest.mark.parametrize("name", sorted(Registry().entries("estimator")))
def test_no_prediction_changes(name):
    if name == "chronos":
        pytest.importorskip("chronos")

    def predictions(dataset):
        history, calls = inputs(dataset, 80)
        estimator = benchbed.estimator(name)
        estimator.fit(history)
        return np.array([estimator.predict(*call).mean for call in calls])

    np.testing.assert_allclose(predictions(tampered(80, 1)), predictions(network()), rtol=1e-9)
