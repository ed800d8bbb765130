"""A map of 250 × 50 cells from 1,000 scattered readings, beside PyKrige's C back end and a SciPy k-d tree.

Each figure is the best of its rounds: wall time with two threads, CPU time with one. The peers' own building
of their models is left out of their times, as our `fit` is left out of ours.
"""

import functools
import time

import numba
import numpy as np
import pytest
from pykrige import OrdinaryKriging
from scipy.spatial import KDTree

import benchbed
from support.dense_kriging import cell_centres

SILL, LENGTH, NUGGET = 0.1, 300.0, 0.002
RADIUS = 250.0
ROUNDS, TOLERANCE = 15, 1e-8

CELLS = cell_centres(250, 50)
QUERY = benchbed.Query(CELLS, [0.0])
SITES = np.random.default_rng(0).uniform(0, (5000, 1000), (1000, 2))
FRAMES = np.random.default_rng(1).random((2, len(SITES)))


def snapshot(frame):
    return benchbed.Observations(SITES, [0.0], FRAMES[frame][None])


def fitted(name, **parameters):
    estimator = benchbed.estimator(name, **parameters)
    estimator.fit(snapshot(0))
    return estimator


def fitted_kriging(neighbours):
    return fitted(
        "ordinary-kriging",
        model="exponential",
        sill=SILL,
        length=LENGTH,
        nugget=NUGGET,
        neighbours=neighbours,
    )


def timed(call, *arguments):
    """The result, and the seconds on the wall and on the processor."""
    start = time.perf_counter(), time.process_time()
    result = call(*arguments)
    return result, (time.perf_counter() - start[0], time.process_time() - start[1])


def best_of(rounds, call):
    results, seconds = zip(*(timed(call) for _ in range(rounds)), strict=True)
    return results[0], np.min(seconds, axis=0)


@functools.cache
def pykrige_map(neighbours):
    variogram = {"psill": SILL, "range": 3 * LENGTH, "nugget": NUGGET}
    peer = OrdinaryKriging(*SITES.T, FRAMES[0], "exponential", variogram)
    execute = functools.partial(peer.execute, "points", *CELLS.T, backend="C", n_closest_points=neighbours)
    return best_of(5 if neighbours < 100 else 2, execute)


def scipy_map():
    """One tree-to-tree query lists all pairs in range, and two sums finish. No loop runs in Python."""
    cells = KDTree(CELLS, balanced_tree=False, compact_nodes=False)
    pairs = cells.sparse_distance_matrix(KDTree(SITES), RADIUS, output_type="ndarray")
    weights = np.square(RADIUS / pairs["v"] - 1)
    cell = np.ascontiguousarray(pairs["i"])
    return np.bincount(cell, weights * FRAMES[0][pairs["j"]]) / np.bincount(cell, weights)


@pytest.fixture
def race(benchmark, monkeypatch):
    def run(work, prepare, peer_seconds, floor):
        """`prepare` gives an estimator and its readings, outside the timing. Returns two predictions."""
        seconds = {1: [], 2: []}

        def predict(threads, estimator, recent):
            monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
            prediction, spent = timed(estimator.predict, recent, QUERY)
            seconds[threads].append(spent)
            return prediction

        for _ in range(ROUNDS):
            alone = predict(1, *prepare())
        paired = benchmark.pedantic(predict, setup=lambda: ((2, *prepare()), {}), rounds=ROUNDS)
        two, one = np.min(seconds[2], axis=0)[0], np.min(seconds[1], axis=0)[1]
        ratios = peer_seconds / (two, one)
        print(
            f"\n{work}: peer {1e3 * peer_seconds[0]:.1f} ms; "
            f"two threads {1e3 * two:.2f} ms, {ratios[0]:.1f}×; "
            f"one thread {1e3 * one:.2f} ms, {ratios[1]:.1f}×; floor {floor}×"
        )
        assert ratios[0] >= floor
        return alone, paired

    return run


def assert_same_map(predictions, mean, variance=None):
    for prediction in predictions:
        np.testing.assert_allclose(prediction.mean[0], mean, rtol=0, atol=TOLERANCE)
        if variance is not None:
            np.testing.assert_allclose(prediction.std[0] ** 2, variance, rtol=0, atol=TOLERANCE)


@pytest.mark.parametrize(("neighbours", "floor"), [(40, 14), (200, 40)])
def test_first_map(race, neighbours, floor):
    expected, seconds = pykrige_map(neighbours)
    work = f"First map, {neighbours} neighbours"
    assert_same_map(race(work, lambda: (fitted_kriging(neighbours), snapshot(0)), seconds, floor), *expected)


@pytest.mark.parametrize("neighbours", [40, 200])
def test_next_map(race, neighbours):
    expected, seconds = pykrige_map(neighbours)
    estimator = fitted_kriging(neighbours)

    def after_other_readings():
        estimator.predict(snapshot(1), QUERY)
        return estimator, snapshot(0)

    work = f"Next map, {neighbours} neighbours"
    assert_same_map(race(work, after_other_readings, seconds, 200), *expected)


def test_shepard_map(race):
    expected, seconds = best_of(ROUNDS, scipy_map)
    ours = race("Shepard map", lambda: (fitted("shepard", radius=RADIUS), snapshot(0)), seconds, 5)
    assert_same_map(ours, expected)
