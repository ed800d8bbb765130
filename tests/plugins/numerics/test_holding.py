import numpy as np
import pytest

import benchbed
from benchbed_plugins.numerics.holding import HoldingError


def test_holding_a_random_walk_adds_variance_in_proportion_to_the_lead():
    walks = np.random.default_rng(0).normal(0, 0.1, (400, 100)).cumsum(axis=0)
    walks[::7, ::3] = np.nan
    holding = HoldingError(benchbed.Observations(np.zeros((100, 2)), 10.0 * np.arange(400), walks))
    prediction = holding.prediction(np.array([3.0]), np.array([0.02]), np.array([0, 10, 65]))
    assert prediction.mean.tolist() == [[3.0]] * 3
    assert prediction.std[:, 0] ** 2 == pytest.approx([0.02, 0.03, 0.085], rel=0.05)


def test_one_step_of_history_adds_nothing():
    holding = HoldingError(benchbed.Observations([[0, 0]], [0], [[1.0]]))
    assert holding.prediction(np.ones(1), np.array([4.0]), np.array([60])).std == 2
