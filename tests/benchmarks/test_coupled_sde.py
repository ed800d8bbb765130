"""`coupled-sde` on 221 sites, beside a plain dense filter. Targets: fit 30 s, update with forecast 20 ms."""

import functools
import itertools
import statistics
import time

import numpy as np
import pytest

import benchbed
from support.sde_reference import DenseFilter, lattice, lattice_drift, simulate

STEP, HISTORY, CALLS = 10.0, 180, 40
SIGMA, NOISE = 0.002, 0.01
XY, DRIFT = lattice(17, 13, (50.0, 50.0)), lattice_drift(17, 13, (9.0, 4.0), 1.0, 0.5, spacing=50.0)
LEADS = {"4 leads": [0, 1, 3, 6], "24 leads": range(1, 25)}
DROPOUTS = pytest.mark.parametrize("dropout", [0.0, 0.02], ids=["complete", "random dropouts"])


@functools.cache
def readings(dropout):
    values = simulate(DRIFT, STEP, SIGMA, NOISE, HISTORY + CALLS + 1)
    return np.where(np.random.default_rng(0).random(values.shape) < dropout, np.nan, values)


def first(steps, dropout):
    return benchbed.Observations(XY, STEP * np.arange(steps), readings(dropout)[:steps])


def processor_seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


@DROPOUTS
def test_fit(benchmark, dropout):
    estimator, history, spent = benchbed.estimator("coupled-sde"), first(HISTORY, dropout), []
    benchmark.pedantic(lambda: spent.append(processor_seconds(lambda: estimator.fit(history))), rounds=1)
    assert not estimator.diagnostics_

    def one_dense_pass():
        dense = DenseFilter(DRIFT, STEP, SIGMA, NOISE)
        for row in history.values:
            dense.update(row)

    dense = processor_seconds(one_dense_pass)
    print(f"\nfit: {spent[0]:.1f} s of CPU (target 30 s), as much as {spent[0] / dense:.1f} dense passes")
    assert spent[0] < 30


@DROPOUTS
@pytest.mark.parametrize("leads", LEADS)
def test_update_with_forecast(benchmark, dropout, leads):
    """Ours also gives 32 trajectories and 7 quantiles; the dense filter only means and spreads."""
    estimator = benchbed.estimator("coupled-sde", velocity=(9, 4), theta=1, mu=0.5, sigma=SIGMA, noise=NOISE)
    query = benchbed.Query(XY, STEP * np.array(LEADS[leads]))
    estimator.fit(first(HISTORY, dropout))
    estimator.predict(first(HISTORY, dropout), query)
    stops, ours = itertools.count(HISTORY + 1), []

    def update(recent):
        ours.append(processor_seconds(lambda: estimator.predict(recent, query)))

    benchmark.pedantic(update, setup=lambda: ((first(next(stops), dropout),), {}), rounds=CALLS)
    dense = DenseFilter(DRIFT, STEP, SIGMA, NOISE)
    theirs = statistics.median(
        processor_seconds(lambda row=row: (dense.update(row), dense.forecast(max(LEADS[leads]))))
        for row in readings(dropout)[:5]
    )
    median = statistics.median(ours)
    print(
        f"\n{leads}: {1e3 * median:.1f} ms of CPU (target 20 ms); "
        f"dense filter {1e3 * theirs:.0f} ms; ratio {theirs / median:.1f}"
    )
    assert median < 0.02
