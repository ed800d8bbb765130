import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchbed_plugins.estimators.k_admm import qp
from benchbed_plugins.estimators.k_admm.admm import Admm
from support.sparse_kriging import objective, random_zone

zones = st.builds(
    random_zone,
    seed=st.integers(0, 10_000),
    points=st.integers(20, 70),
    dimensions=st.integers(1, 8),
    repeated=st.sampled_from([0, 0, 12]),
    noise=st.sampled_from([0.0, 0.1, 3.0]),
)


@given(zones, st.sampled_from([1e-6, 5e-4, 1e-2, 0.3]))
def test_objective_is_within_a_millionth_of_the_best_general_solver(case, penalty):
    zone, queries = case
    system, problems = zone.system, zone.problems(queries, penalty)
    best = np.full(len(queries), np.inf)
    for name in filter(qp.installed, ["quadprog", "piqp", "daqp", "scipy"]):
        weights = qp.general_solver(system, name).solve(problems).weights
        feasible = np.abs(weights @ system.trend.T - problems.trends).max(axis=1) < 1e-9
        best = np.minimum(best, np.where(feasible, objective(system, problems, weights), np.inf))
    answers = Admm(system).solve(problems)
    assert objective(system, problems, answers.weights) == pytest.approx(best, rel=1e-6)
    assert answers.weights @ system.trend.T == pytest.approx(problems.trends, abs=1e-7)
    assert system.audit(problems, answers).solved.all()


@given(zones)
def test_zero_penalty_gives_the_dense_weights(case):
    zone, queries = case
    problems = zone.problems(queries, 0.0)
    assert Admm(zone.system).solve(problems).weights == pytest.approx(problems.plain, abs=1e-8)


def test_the_iterations_reach_the_optimum_without_the_finish():
    zone, queries = random_zone(0, points=60)
    problems = zone.problems(queries, 5e-4)
    alone = Admm(zone.system, exact_finish=False).solve(problems)
    assert not alone.finishing_rounds.any()
    assert zone.system.audit(problems, alone).solved.all()
    assert alone.weights == pytest.approx(qp.ScipyNnls(zone.system).solve(problems).weights, abs=1e-6)


def test_a_larger_penalty_keeps_fewer_points():
    zone, queries = random_zone(1, points=120)
    kept = [
        np.count_nonzero(Admm(zone.system).solve(zone.problems(queries, e)).weights) for e in (0, 1e-4, 1e-2)
    ]
    assert kept[0] == 4 * 120 > kept[1] > kept[2] >= 4 * 4
