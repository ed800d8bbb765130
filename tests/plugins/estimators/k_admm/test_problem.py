import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from benchbed_plugins.estimators.k_admm.problem import Answers
from benchbed_plugins.estimators.k_admm.qp import ScipyNnls
from support.sparse_kriging import objective, random_zone

ZONE, QUERIES = random_zone(0)
SYSTEM, PROBLEMS = ZONE.system, ZONE.problems(QUERIES, 1e-3)
BEST = ScipyNnls(SYSTEM).solve(PROBLEMS)


@given(st.integers(0, 1000), st.sampled_from([1e-5, 1e-3, 0.1]), st.sampled_from([0, 0.01, 10]))
def test_the_gap_never_understates_the_excess_whatever_the_slopes(seed, step, noise):
    random, free = np.random.default_rng(seed), null_space(SYSTEM.trend).T
    weights = BEST.weights + step * random.standard_normal((4, len(free))) @ free
    slopes = BEST.slopes + noise * random.standard_normal(weights.shape)
    audit = SYSTEM.audit(PROBLEMS, Answers(weights, slopes, BEST.iterations, BEST.finishing_rounds))
    excess = 1 - objective(SYSTEM, PROBLEMS, BEST.weights) / objective(SYSTEM, PROBLEMS, weights)
    assert (audit.gap >= excess - 1e-9).all()
    assert not (audit.solved | audit.failed).any()


def test_exact_slightly_infeasible_far_and_missing_answers_get_their_status():
    weights = BEST.weights * np.array([[1], [1 + 1e-4], [1.1], [np.nan]])
    audit = SYSTEM.audit(PROBLEMS, Answers(weights, BEST.slopes, BEST.iterations, BEST.finishing_rounds))
    assert audit.solved.tolist() == [True, False, False, False]
    assert audit.failed.tolist() == [False, False, True, True]
    assert audit.objective[:3] == pytest.approx(objective(SYSTEM, PROBLEMS, weights)[:3])
