"""K-ADMM beside general QP solvers, on the simulated grid's own problems of 250 points.

Targets: 200 times faster than quadprog, and 20 times faster than every other solver.
"""

import itertools

import pytest
from threadpoolctl import threadpool_limits

import benchbed
from benchbed_plugins.estimators.k_admm import qp
from benchbed_plugins.reproductions.qp_solvers.race import K_ADMM, Course, prepare, race

POINTS, PROBLEMS = 250, 64


@pytest.fixture(scope="module")
def course():
    with threadpool_limits(1):
        yield Course(benchbed.dataset("low-inertia-grid").observations, POINTS)


def test_one_solve(benchmark, course):
    solver, _ = prepare(K_ADMM, course.runs[0])
    system, problems = course.runs[0]
    turns = itertools.cycle(problems)
    benchmark(lambda: solver.solve(next(turns)))
    assert all(system.audit(problem, solver.solve(problem)).solved.all() for problem in problems)
    print(f"\na whole forecast of 40 steps: {1e3 * course.forecast_seconds:.1f} ms of CPU")


@pytest.mark.parametrize("rival", qp.EXTRAS)
def test_speed_at_equal_accuracy(benchmark, course, rival):
    if not qp.installed(rival):
        pytest.skip(f"{rival} is not installed")
    runs = course.sample(PROBLEMS)
    theirs = benchmark.pedantic(race, (rival, runs), rounds=1)
    ours = race(K_ADMM, runs)
    ratio, target = theirs.seconds.sum() / ours.seconds.sum(), 200 if rival == "quadprog" else 20
    print(
        f"\n{rival}: {1e3 * theirs.seconds.mean():.1f} ms of CPU a solve, with {theirs.solved.sum():.0f} of "
        f"{len(theirs.solved)} solved; k-admm {1e3 * ours.seconds.mean():.3f} ms; "
        f"ratio {ratio:.0f} (target {target})"
    )
    assert ours.solved.all()
    solved = theirs.solved == 1
    assert solved.mean() > 0.9
    assert ours.objective[solved] == pytest.approx(theirs.objective[solved], rel=1e-6)
    assert ratio >= target
