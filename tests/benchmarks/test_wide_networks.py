"""From 1,000 to 10,000 sensors, every built-in costs at most 15 times as much, or is n/a at a stated limit.

pytest tests/benchmarks/test_wide_networks.py -s
"""

import functools
import re
import time

import numba
import pytest
from threadpoolctl import threadpool_limits

import benchbed
from benchbed._model.estimator import traits_of, unmet_need
from benchbed._plugins.registry import Registry
from benchbed._timing.workload import Workload, simulated_task

BUILT_IN = [
    name for name, entry in Registry().entries("estimator").items() if entry.provider == "package benchbed"
]
FEW, MANY, TARGETS, STEPS = 1_000, 10_000, 500, 200
MOST_GROWTH = 15
# A ratio of costs as small as this is mostly the processor's cache.
SMALL_SECONDS = 0.02
ROUNDS, ENOUGH_SECONDS = 3, 1.0


@functools.cache
def workload(sensors):
    return Workload(simulated_task(sensors, TARGETS, STEPS))


def fit_and_forecast(name, sensors):
    """CPU seconds of a fit and the first forecast after it."""
    estimator, job = benchbed.estimator(name), workload(sensors)
    history, arguments = job.history(0), job.call(0, 0)
    if reason := unmet_need(traits_of(estimator), history):
        raise benchbed.NotApplicable(reason)
    start = time.process_time()
    estimator.fit(history)
    estimator.predict(*arguments)
    return time.process_time() - start


def least_seconds(name, sensors):
    seconds = [fit_and_forecast(name, sensors)]
    while len(seconds) < ROUNDS and sum(seconds) < ENOUGH_SECONDS:
        seconds.append(fit_and_forecast(name, sensors))
    return min(seconds)


@pytest.mark.parametrize("name", sorted(BUILT_IN))
def test_ten_times_the_sensors(name, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    try:
        if traits_of(benchbed.estimator(name)).on_request:
            pytest.skip("it runs only on request")
        with threadpool_limits(1):
            # The first call at each size may compile.
            fit_and_forecast(name, FEW)
            few, many = least_seconds(name, FEW), least_seconds(name, MANY)
            if many > MOST_GROWTH * few:
                many = min(many, fit_and_forecast(name, MANY))
    except benchbed.NotApplicable as reason:
        print(f"\n{name}: n/a, {reason}")
        assert re.search(r"\d|pip install", str(reason)), "n/a must state its limit"
        return
    print(f"\n{name}: {few:.3f} s to {many:.3f} s, {many / few:.1f}×")
    assert many <= max(MOST_GROWTH * few, SMALL_SECONDS)
