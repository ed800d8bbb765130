"""`drift` on 221 sites. Targets: a fit in 20 s, and an update with all leads in 20 ms."""

import functools
import itertools
import time

import numpy as np
import pytest

import benchbed
from benchbed_plugins.datasets.simulated.gaussian_field.network import gaussian_field

STEP, HISTORY, CALLS = 10.0, 180, 120
LEADS = [0, 10, 30, 60]
# The sites that report; the query always asks for all 221.
SPLITS = {"all observed": np.ones(221, bool), "every fifth held out": np.arange(221) % 5 < 4}


@functools.cache
def plant():
    """A simulated hour with the size, spacing and step of the real plant."""
    sky = {"velocity": (9.0, 4.0), "a": 1 / 300, "b": 1 / 200, "c": 1 / 600, "noise": 0.005}
    return gaussian_field(sites=221, spacing=45.0, steps=HISTORY + CALLS + 1, step=STEP, **sky).observations


def first(steps, split):
    record, sites = plant(), SPLITS[split]
    return benchbed.Observations(record.xy[sites], record.times[:steps], record.values[:steps, sites])


def started(name, split):
    """Fitted and asked once, since the first call builds the conditioning sets."""
    estimator, history = benchbed.estimator(name), first(HISTORY, split)
    estimator.fit(history)
    estimator.predict(history, benchbed.Query(plant().xy, LEADS))
    return estimator


def clocked(spent, call, *arguments):
    start = time.process_time()
    call(*arguments)
    spent.append(time.process_time() - start)


def test_fit(benchmark):
    ours, theirs = [], []
    benchmark.pedantic(clocked, (ours, started, "drift", "all observed"), rounds=2)
    for _ in range(2):
        clocked(theirs, started, "inoue", "all observed")
    print(f"\nfit and first call: {min(ours):.1f} s of CPU (target 20 s); inoue {min(theirs):.1f} s")
    assert min(ours) < 20


@pytest.mark.parametrize("split", SPLITS)
def test_update_with_all_leads(benchmark, split):
    """Each update includes its share of the refitting, 23 quantiles and 32 trajectories."""
    estimator, query = started("drift", split), benchbed.Query(plant().xy, LEADS)
    stops, spent = itertools.count(HISTORY + 1), []

    def next_step():
        return (spent, estimator.predict, first(next(stops), split), query), {}

    benchmark.pedantic(clocked, setup=next_step, rounds=CALLS)
    median, high = 1e3 * np.percentile(spent, [50, 95])
    mean = 1e3 * np.mean(spent)
    print(f"\n{split}: median {median:.1f} ms of CPU (target 20 ms), mean {mean:.1f} ms, p95 {high:.1f} ms")
    assert median < 20
