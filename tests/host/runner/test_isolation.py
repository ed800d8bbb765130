"""A bad estimator costs its own cell and nothing else."""

import os

import pytest

from support.bench import is_gone, wait_until

FAULTY = """
import ctypes, subprocess, sys

class Raises(Mean):
    def fit(self, history): raise RuntimeError("no good")
class Exits(Mean):
    def fit(self, history): os._exit(0)
class Quits(Mean):
    def fit(self, history): sys.exit(0)
class Segfaults(Mean):
    def fit(self, history): ctypes.string_at(0)
class GivesNan(Mean):
    def predict(self, recent, query):
        answer = super().predict(recent, query)
        answer.mean[0, -1] = np.nan
        return answer
class WrongShape(Mean):
    def predict(self, recent, query): return benchbed.Prediction(np.zeros(3))
class Declines(Mean):
    def fit(self, history): raise benchbed.NotApplicable("not my field")
"""


def test_crashes_show_on_the_board_and_the_others_finish(bench):
    faults = {
        "Raises": "RuntimeError: no good",
        "Exits": "exited with code 0",
        "Quits": "SystemExit",
        "Segfaults": "signal 11",
        "GivesNan": "NaN",
        "WrongShape": "shape",
    }
    bench.plugin("faulty", FAULTY, **{name: name for name in [*faults, "Declines"]})
    bench.scenario(estimators=[*faults, "Declines", "mean", "last"])
    bench.run(code=1)
    assert bench.statuses() == dict.fromkeys(faults, "failed") | {
        "Declines": "n/a",
        "mean": "ok",
        "last": "ok",
    }
    for name, reason in faults.items():
        assert len(bench.rows(estimator=name)) == len(bench.rows(estimator="mean"))
        assert reason in bench.rows(estimator=name)[0]["reason"]


def test_debug_mode_shows_the_traceback(bench):
    bench.plugin("faulty", FAULTY, raises="Raises")
    output = bench.run("--estimator=raises", "--debug", code=1)
    assert "faulty.py" in output
    assert "RuntimeError: no good" in output


def test_hangs_are_killed_with_their_children(bench):
    source = """
    import subprocess

    class Sleeps(Mean):
        def fit(self, history):
            for own_session in (False, True):
                log(str(subprocess.Popen(["sleep", "600"], start_new_session=own_session).pid))
            time.sleep(600)
    class Spins(Mean):
        def fit(self, history):
            log(str(os.getpid()))
            sum(range(10**15))  # never returns to the interpreter
    """
    bench.plugin("slow", source, sleeps="Sleeps", spins="Spins")
    bench.scenario(estimators=["sleeps", "spins", "mean"])
    bench.run("--timeout=4", code=1)
    assert bench.statuses() == {"sleeps": "timeout", "spins": "timeout", "mean": "ok"}
    pids = [int(line) for line in bench.take_log() if line.isdigit()]
    assert len(pids) == 3
    wait_until(lambda: all(map(is_gone, pids)), 10)


def test_memory_is_capped_and_measured(bench):
    source = """
    class Hoards(Mean):
        def fit(self, history):
            self.kept = [np.ones(2**22) for _ in range(100)]
    class Impossible(Mean):
        def fit(self, history): np.ones(2**50)
    class Big(Mean):
        def fit(self, history): np.ones(2**24)
    """
    bench.plugin("hungry", source, hoards="Hoards", impossible="Impossible", big="Big")
    bench.scenario(estimators=["hoards", "impossible", "big", "mean"])
    bench.run("--memory=400M", code=1)
    assert bench.statuses() == {"hoards": "memory", "impossible": "memory", "big": "ok", "mean": "ok"}
    peak = {row["estimator"]: float(row["peak_mb"]) for row in bench.rows("timings.csv")}
    assert peak["big"] - peak["mean"] == pytest.approx(128, abs=30)


def test_writing_into_the_input_changes_nothing(bench):
    source = """
    class Vandal(Mean):
        def fit(self, history):
            history.values[:] = history.xy[:] = 0
        def predict(self, recent, query):
            self.answer = super().predict(recent, query)
            recent.values[:] = recent.times[:] = recent.xy[:] = query.xy[:] = query.leads[:] = -1
            return self.answer
    class Reuses(Mean):
        buffer = None
        def predict(self, recent, query):
            mean = super().predict(recent, query).mean
            self.buffer = mean if self.buffer is None else self.buffer
            self.buffer[:] = mean
            return benchbed.Prediction(self.buffer)
    """
    bench.plugin("vandal", source, vandal="Vandal", reuses="Reuses")
    bench.scenario(estimators=["vandal", "reuses", "mean"])
    bench.run("--debug")
    values = [[row["value"] for row in bench.rows(estimator=name)] for name in ("vandal", "reuses", "mean")]
    assert values[0] == values[1] == values[2] != []


def test_first_call_is_timed_apart_from_steady_calls(bench):
    source = """
    class Clocked(Mean):
        # A clock of its own, so that the test does not depend on the machine.
        def fit(self, history):
            self.now, self.costs = 0.0, iter([50.0, 3.0] + [1.0] * 999)
            time.perf_counter = lambda: self.now
        def predict(self, recent, query):
            self.now += next(self.costs)
            return super().predict(recent, query)
    """
    bench.plugin("clocked", source, clocked="Clocked")
    bench.run("--estimator=clocked")
    (timing,) = bench.rows("timings.csv")
    columns = ("first_call_s", "predict_median_s", "predict_p95_s", "predict_max_s")
    assert [float(timing[column]) for column in columns] == [50, 1, 1, 3]


def test_a_parallel_kernel_at_import_does_not_break_workers(bench):
    source = """
    import numba

    @numba.njit(parallel=True, cache=True)
    def total(values):
        result = 0.0
        for at in numba.prange(len(values)):
            result += values[at]
        return result

    total(np.ones(100))

    class Parallel(Mean):
        def fit(self, history): assert total(np.ones(100)) == 100
    """
    bench.plugin("parallel", source, parallel="Parallel")
    bench.run("--estimator=parallel", "--jobs=1")
    assert bench.statuses() == {"parallel": "ok"}


def test_kernels_run_when_no_cache_folder_is_writable(bench):
    source = """
    import numba

    ours = benchbed.kernel(lambda x: x + 1)

    class Compiled(Mean):
        def fit(self, history):
            assert ours(1) == numba.njit(cache=True)(lambda x: x + 1)(1) == 2
    """
    bench.plugin("compiled", source, compiled="Compiled")
    # A file where a folder should be stops even root from writing.
    (bench.folder / "__pycache__").touch()
    bench.env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "BENCHBED_CACHE"), f"{os.devnull}/x")
    bench.env["TMPDIR"] = str(bench.folder)
    bench.run("--estimator=compiled")
    assert bench.statuses() == {"compiled": "ok"}


def test_traits_give_n_a_with_the_reason(bench):
    source = """
    class Windy(Mean):
        traits = benchbed.Traits(needs=("wind",))
    class Small(Mean):
        traits = benchbed.Traits(max_sites=3)
    class Local(Mean):
        traits = benchbed.Traits(observed_only=True, label="reconstruction")
    class Optional(Mean):
        def fit(self, history): benchbed.require("no_such_library", "peers")
    """
    bench.plugin("picky", source, windy="Windy", small="Small", local="Local", optional="Optional")
    bench.scenario(estimators=["windy", "small", "local", "optional", "mean"], exclude={"mean": "too plain"})
    bench.run()
    reasons = {row["estimator"]: row["reason"] for row in bench.rows(targets="held-out", status="n/a")}
    assert "wind" in reasons["windy"]
    assert "at most 3" in reasons["small"]
    assert "sensor" in reasons["local"]
    assert 'pip install ".[peers]"' in reasons["optional"]
    assert reasons["mean"] == "too plain"
    assert bench.rows(estimator="local", targets="observed", status="ok", label="reconstruction")


def test_a_broken_metric_fails_only_its_own_rows(bench):
    source = """
    @benchbed.hookimpl
    def benchbed_metrics():
        return {"broken": lambda truth, mean: 1 / 0, "squared": lambda truth, mean: (truth - mean) ** 2}
    """
    bench.plugin("scores", source)
    bench.scenario(metrics=["rmse", "broken", "squared"])
    bench.run(code=1)
    assert {row["status"] for row in bench.rows(metric="broken")} == {"failed"}
    for rmse, squared in zip(bench.rows(metric="rmse"), bench.rows(metric="squared"), strict=True):
        assert float(squared["value"]) == pytest.approx(float(rmse["value"]) ** 2, rel=1e-4)
