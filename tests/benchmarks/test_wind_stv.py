"""A full map of 12,500 cells by `wind-stv`, beside a plain dense solve for each cell, and the simulator.

Targets: a map in 0.5 s on the fine mesh and 3 s on the coarse one; an 11-hour day in 1 GB; a frame in 20 ms.
"""

import itertools
import statistics
import time
from dataclasses import replace

import numpy as np
import pytest

import benchbed
from benchbed_plugins.reproductions.garcia_martin.case_study import MESHES
from support.dense_kriging import dense_kriging
from support.mesh_sky import until
from support.peak_memory import peak_bytes

SAMPLE = slice(None, None, 125)
WHOLE_DAY = """
import benchbed
day = benchbed.dataset("cloud-simulator", hours=11)
for time in day.observations.times[::10]:
    day.truth(day.grid, time)
"""


def median_seconds(benchmark, call, rounds):
    """Of CPU, summed over threads, so never less than the wait on a quiet machine."""
    spent = []

    def timed():
        start = time.process_time()
        call()
        spent.append(time.process_time() - start)

    call()
    benchmark.pedantic(timed, rounds=rounds)
    return statistics.median(spent)


@pytest.mark.parametrize(("mesh", "target"), [("fine", 0.5), ("coarse", 3.0)])
def test_full_map(benchmark, mesh, target):
    spacing, limits = MESHES[mesh]
    dataset = benchbed.dataset("cloud-simulator", spacing=spacing)
    recent, query = until(dataset.observations, 360), benchbed.Query(dataset.grid, [0.0])
    estimator = benchbed.estimator("wind-stv", **limits)
    estimator.fit(recent)
    gusts = itertools.count()

    def under_a_new_wind():
        wind = recent.covariates["wind"] + 0.001 * next(gusts)
        estimator.predict(replace(recent, covariates={"wind": wind}), query)

    fresh = median_seconds(benchmark, under_a_new_wind, rounds=5)
    estimator.predict(recent, query)
    start = time.process_time()
    estimator.predict(recent, query)
    reused = time.process_time() - start

    neighbours = estimator.weights_.neighbours
    covariance, noise = estimator.model_.under(recent.covariates["wind"][-1])
    start = time.process_time()
    dense_kriging(
        covariance,
        recent.xy,
        recent.values[::-1],
        10.0,
        neighbours[:, SAMPLE],
        query.xy[SAMPLE],
        [0.0],
        noise,
    )
    dense = (time.process_time() - start) * SAMPLE.step
    readings = (neighbours >= 0).sum(axis=2)
    print(
        f"\n{mesh} mesh, {readings.mean():.0f} readings a cell and at most {readings.max()}: "
        f"{fresh:.3f} s of CPU (target {target} s); {1e3 * reused:.1f} ms under a steady wind; "
        f"dense solves {dense:.1f} s; ratio {dense / fresh:.0f}"
    )
    assert fresh < target


def test_full_map_with_200_readings_in_every_cell(benchmark):
    """Table 3's discs hold fewer than its R_M = 200 readings on the coarse mesh, so widen them."""
    spacing, limits = MESHES["coarse"]
    dataset = benchbed.dataset("cloud-simulator", spacing=spacing)
    recent = until(dataset.observations, 360)
    estimator = benchbed.estimator("wind-stv", **limits | {"radius": 2500.0})
    estimator.fit(recent)
    grids = itertools.cycle([dataset.grid, dataset.grid + 1.0])
    fresh = median_seconds(
        benchmark, lambda: estimator.predict(recent, benchbed.Query(next(grids), [0.0])), rounds=3
    )
    assert np.all((estimator.weights_.neighbours >= 0).sum(axis=2) == 200)
    print(f"\ncoarse mesh, 200 readings in every cell: {fresh:.2f} s of CPU (target 3 s)")
    assert fresh < 3


def test_simulator(benchmark):
    day = benchbed.dataset("cloud-simulator", hours=11, step=600)
    times = itertools.cycle(day.observations.times)
    frame = median_seconds(benchmark, lambda: day.truth(day.grid, next(times)), rounds=66)
    peak = peak_bytes(["-c", WHOLE_DAY])
    print(f"\na frame: {1e3 * frame:.1f} ms (target 20 ms); 11 hours: {peak / 1e9:.2f} GB (target 1 GB)")
    assert frame < 0.02 and peak < 1e9
