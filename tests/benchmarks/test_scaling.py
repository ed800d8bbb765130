"""CPU time and memory grow no faster than the job, for every built-in and for the runner.

pytest tests/benchmarks/test_scaling.py -s
"""

import re
import resource
import sys

import pytest

from benchbed._model.estimator import traits_of
from benchbed._plugins.registry import Registry
from benchbed._protocol.scenario import Contender
from benchbed._runner.limits import make_limits
from benchbed._runner.plan import Cell
from benchbed._timing.growth import FACTOR, measure_growth
from benchbed._timing.tables import growth_report
from support.peak_memory import peak_bytes

BUILT_IN = {
    name: entry
    for name, entry in Registry().entries("estimator").items()
    if entry.provider == "package benchbed"
}
SIZES = ("sensors", "targets", "steps")
READERS_LIMIT = 10_000
# Room for a logarithm, for leaving a CPU cache, and for noise. A power of 1.25 would give 17.8.
MOST_TIME, MOST_MEMORY = 1.5 * FACTOR, 1.2 * FACTOR
# A ratio of costs as small as these is mostly overhead.
SMALL_SECONDS, SMALL_MB = 0.002, 1.0

NO_OP = """
import numpy as np
import benchbed

class NoOp:
    def __init__(self, number=0): ...
    def fit(self, history): ...
    def predict(self, recent, query):
        return benchbed.Prediction(np.zeros((len(query.leads), len(query.xy))))

@benchbed.hookimpl
def benchbed_estimators():
    return {"no-op": NoOp}
"""
SWEEP = """
estimators = [{{ name = "no-op", sweep = {{ number = {numbers} }} }}]
[dataset]
name = "gaussian-field"
steps = 40
[protocol]
max_issues = 10
"""


@pytest.fixture(scope="module")
def table():
    found = []
    yield found
    print(f"\n{growth_report(found)}")


def too_fast(growths):
    return {
        (growth.estimator, growth.axis, name): f"x{factor:.0f}, to {growth.costs[name]:.3g} (s or MB)"
        for growth in growths
        for name, factor in growth.factors.items()
        if factor > (MOST_MEMORY if name == "memory" else MOST_TIME)
        and growth.costs[name] > (SMALL_MB if name == "memory" else SMALL_SECONDS)
    }


@pytest.mark.parametrize("name", sorted(BUILT_IN))
def test_estimator_grows_no_faster_than_the_job(name, table):
    if traits_of(BUILT_IN[name].build({})).on_request:
        pytest.skip("it runs only on request")
    cell = Cell(Contender(name), BUILT_IN[name])
    found = measure_growth(
        [cell], make_limits(300, "4G", jobs=sys.maxsize), lambda activity: None, axes=SIZES
    )
    table.extend(found)
    assert [growth.axis for growth in found] == [*SIZES]
    for growth in found:
        assert growth.status in ("ok", "n/a"), growth.reason
        if growth.status == "n/a":
            assert re.search(r"\d|only where", growth.reason), f"n/a must state its limit: {growth.reason}"
    # A stated limit on the sensors is the other way to meet the target.
    limited = (traits_of(BUILT_IN[name].build({})).max_sites or READERS_LIMIT) < READERS_LIMIT
    held = [growth for growth in found if not (limited and growth.axis == "sensors")]
    excess = too_fast(held)
    if name == "polys" and [key[1:] for key in excess] == [("sensors", "first")]:
        pytest.xfail("among 1,000 sensors every system is indefinite, and is solved again; among 100 none is")
    assert excess == {}


def run_cells(folder, cells):
    """CPU seconds and peak memory of a whole `benchbed run`."""
    (folder / "no_op.py").write_text(NO_OP)
    (folder / "sweep.toml").write_text(SWEEP.format(numbers=list(range(cells))))
    run = [
        "-m",
        "benchbed",
        "run",
        "--plugin",
        "no_op.py",
        "--scenario",
        "sweep.toml",
        "--out",
        f"out-{cells}",
    ]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    peak = peak_bytes(run, folder)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def test_runner_grows_no_faster_than_the_cells(tmp_path):
    # Large enough for the cells, and not starting Python, to be most of the larger run.
    (small_cpu, small_peak), (cpu, peak) = (run_cells(tmp_path, cells) for cells in (100, 100 * FACTOR))
    print(
        f"\nRunner, 100 to 1000 cells: CPU {small_cpu:.1f} s to {cpu:.1f} s, memory x{peak / small_peak:.1f}"
    )
    assert cpu <= FACTOR * small_cpu
    assert peak <= FACTOR * small_peak
