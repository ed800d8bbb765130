"""K-ADMM beside general QP solvers, on the simulated grid's own problems of 250 points.

A solve must be 200 times faster than quadprog's and 20 times faster than any other's. A whole forecast
through `predict` must be 500 times faster than `kriging-qp` with quadprog.
"""

import pytest
from threadpoolctl import threadpool_limits

import benchbed
from benchbed_plugins.estimators.k_admm import qp
from benchbed_plugins.reproductions.qp_solvers.race import FINISHED, PLAIN, RIVALS, Course

POINTS, PROBLEMS = 250, 64
# Of quadprog's forecasts, which take about ten seconds each.
SECONDS = 20


@pytest.fixture(scope="module")
def course():
    with threadpool_limits(1):
        yield Course(benchbed.dataset("low-inertia-grid").observations, POINTS)


def test_whole_forecast(benchmark, course):
    if not qp.installed("quadprog"):
        pytest.skip("quadprog is not installed")
    ours, theirs = (
        benchmark.pedantic(course.forecasts, (FINISHED,), rounds=1),
        course.forecasts("quadprog", SECONDS),
    )
    same = slice(len(theirs.seconds))
    ratio = theirs.seconds.sum() / ours.seconds[same].sum()
    print(
        f"\nk-admm {1e3 * ours.seconds[same].mean():.1f} ms of CPU a forecast; "
        f"kriging-qp with quadprog {theirs.seconds.mean():.1f} s; ratio {ratio:.0f}"
    )
    assert ours.means[same] == pytest.approx(theirs.means, abs=1e-7)
    assert ours.stds[same] == pytest.approx(theirs.stds, rel=1e-6)
    assert ratio >= 500


@pytest.mark.parametrize("rival", RIVALS)
def test_single_solves_at_equal_accuracy(benchmark, course, rival):
    if not qp.installed(rival):
        pytest.skip(f"{rival} is not installed")
    theirs = benchmark.pedantic(course.solves, (rival, PROBLEMS), rounds=1)
    ours, plain = (course.solves(name, PROBLEMS) for name in (FINISHED, PLAIN))
    ratio = theirs.seconds.sum() / ours.seconds.sum()
    print(
        f"\n{rival}: {1e3 * theirs.seconds.mean():.1f} ms of CPU a solve, with {theirs.solved.sum():.0f} of "
        f"{len(theirs.solved)} solved; k-admm {1e3 * ours.seconds.mean():.3f} ms; ratio {ratio:.0f}, "
        f"and {theirs.seconds.sum() / plain.seconds.sum():.0f} without the finish"
    )
    assert ours.solved.all()
    solved = theirs.solved == 1
    assert solved.mean() > 0.9
    assert ours.objective[solved] == pytest.approx(theirs.objective[solved], rel=1e-6)
    assert ratio >= (200 if rival == "quadprog" else 20)
