"""A bad estimator costs its own cell and nothing else."""

import functools
import os
import signal
import subprocess
import sys

import psutil
import pytest

from support.bench import HEEDS_CTRL_C, is_gone, wait_until

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses signals or limits that Windows lacks")

FAULTY = """
import faulthandler, sys

class Raises(Mean):
    def fit(self, history): raise RuntimeError("no good")
class Exits(Mean):
    def fit(self, history): os._exit(0)
class Quits(Mean):
    def fit(self, history): sys.exit(0)
class Segfaults(Mean):
    def fit(self, history): faulthandler._sigsegv()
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


@pytest.fixture(params=["fork", "spawn"] if sys.platform == "linux" else ["spawn"])
def start_method(request, bench):
    bench.env["BENCHBED_START_METHOD"] = request.param


@pytest.mark.usefixtures("start_method")
def test_crashes_show_on_the_board_and_the_others_finish(bench):
    faults = {
        "Raises": "RuntimeError: no good",
        "Exits": "exited with code 0",
        "Quits": "SystemExit",
        "Segfaults": "exited with code" if sys.platform == "win32" else "signal 11",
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


@pytest.mark.usefixtures("start_method")
def test_hangs_are_killed_with_their_children(bench):
    source = """
    import subprocess, sys

    class Sleeps(Mean):
        def fit(self, history):
            for own_session in (False, True):
                log(str(subprocess.Popen(SLEEPER, start_new_session=own_session).pid))
            time.sleep(600)
    class Spins(Mean):
        def fit(self, history):
            log(str(os.getpid()))
            sum(range(10**15))  # never returns to the interpreter
    """
    bench.plugin("slow", source, sleeps="Sleeps", spins="Spins")
    bench.scenario(estimators=["sleeps", "spins", "mean"])
    bench.run("--timeout=2", code=1)
    assert bench.statuses() == {"sleeps": "timeout", "spins": "timeout", "mean": "ok"}
    pids = [int(line) for line in bench.take_log() if line.isdigit()]
    assert len(pids) == 3
    wait_until(lambda: all(map(is_gone, pids)), 10)


@pytest.mark.usefixtures("start_method")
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


@pytest.mark.skipif(sys.platform != "linux", reason="the pool is forked")
@pytest.mark.usefixtures("start_method")
def test_a_pool_is_charged_once_for_shared_pages_and_fully_for_its_own(bench):
    source = """
    import multiprocessing

    def idle(size):
        kept = np.ones(size)
        time.sleep(0.8 if size == 1 else 60)
    class Shares(Mean):
        size = 1
        def fit(self, history):
            self.kept = np.ones(2**24)
            with multiprocessing.get_context("fork").Pool(3) as pool:
                pool.map(idle, [self.size] * 3, 1)
    class Hoards(Shares):
        size = 2**24
    """
    bench.plugin("pools", source, shares="Shares", hoards="Hoards")
    bench.run("--estimator=shares", "--estimator=hoards", "--memory=350M", code=1)
    assert bench.statuses() == {"shares": "ok", "hoards": "memory"}


@pytest.mark.usefixtures("start_method")
def test_nothing_passes_from_one_fit_to_the_next(bench):
    source = """
    import builtins, random
    FITS = []

    class Remembers(Mean):
        def fit(self, history):
            import lazy
            FITS.append(1); lazy.FITS.append(1)
            log(f"seen {len(FITS)} {len(lazy.FITS)} {hasattr(builtins, 'mark')}")
            builtins.mark = True
    class Draws(Mean):
        def fit(self, history):
            import drawing
            log(f"drew {random.random()} {np.random.random()}")
    """
    (bench.folder / "lazy.py").write_text("FITS = []")
    (bench.folder / "drawing.py").write_text("import numpy\nnumpy.random.random()")
    bench.plugin("remembers", source, remembers="Remembers", draws="Draws")
    thrice = [{"name": name, "sweep": {"shift": [1, 2, 3]}} for name in ("remembers", "draws")]
    bench.scenario(estimators=thrice)
    bench.run("--jobs=1")
    lines = bench.take_log()
    assert [line for line in lines if line.startswith("seen")] == ["seen 1 1 False"] * 3
    draws = [line for line in lines if line.startswith("drew")]
    assert draws == draws[:1] * 3


@pytest.mark.usefixtures("start_method")
def test_no_reading_passes_between_folds_or_episodes(bench):
    source = """
    SEEN = []

    class Remembers(Last):
        kept = []
        def fit(self, history):
            log(f"fit after {len(self.kept)} {len(SEEN)}")
        def predict(self, recent, query):
            self.kept.append(recent); SEEN.append(recent)
            return super().predict(recent, query)
    """
    bench.plugin("remembers", source, remembers="Remembers")
    shared = {"estimators": ["remembers"], "reference": {"held-out": "remembers", "observed": "remembers"}}
    folds = {"leads": [0], "kind": "random-layouts", "layouts": 2, "observed_share": 0.5}
    bench.scenario(**shared, protocol=folds)
    bench.scenario("long", format=2, **shared, protocol=folds | {"episodes": 2, "refit": 200, "fit_on": 200})
    bench.run("--scenario=long.toml", "--jobs=1")
    fits = [line for line in bench.take_log() if line != "load"]
    assert len(fits) >= 4 and set(fits) == {"fit after 0 0"}


def test_episodes_run_side_by_side(bench):
    source = """
    class Meets(Last):
        def fit(self, history):
            (HERE / f"{os.getpid()}.arrived").touch()
            while len(list(HERE.glob("*.arrived"))) < 2:
                time.sleep(0.01)
    """
    bench.plugin("meets", source, meets="Meets")
    bench.scenario(
        format=2,
        estimators=["meets"],
        reference={"held-out": "meets", "observed": "meets"},
        protocol={"leads": [0], "episodes": 2, "refit": 200, "fit_on": 200},
    )
    bench.run("--jobs=2", "--timeout=60")
    assert bench.statuses() == {"meets": "ok"}


@pytest.mark.usefixtures("start_method")
def test_a_plugin_file_can_use_pools_and_start_another_python(bench):
    source = """
    import multiprocessing, subprocess, sys, sysconfig
    from concurrent.futures import ProcessPoolExecutor

    def double(number): return 2 * number
    class Pooled(Mean):
        def fit(self, history):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                assert list(pool.map(double, [1, 2])) == [2, 4]
            folders = os.environ["PYTHONPATH"].split(os.pathsep)
            assert not {sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")} & set(folders)
            subprocess.run([sys.executable, "-P", "-c", "import beside"], check=True)
    """
    (bench.folder / "beside.py").touch()
    bench.plugin("pooled", source, pooled="Pooled")
    bench.run("--estimator=pooled")
    assert bench.statuses() == {"pooled": "ok"}


@posix_only
@pytest.mark.usefixtures("start_method")
def test_endless_output_and_high_descriptors_stop_nothing(bench):
    import resource

    source = """
    class Shouts(Mean):
        def fit(self, history):
            for _ in range(50):
                print("x" * 2**20)
    class Dies(Mean):
        def fit(self, history):
            print("noise\\n" * 10**5, "last words \\u00e9")
            os._exit(3)
    """
    bench.plugin("loud", source, shouts="Shouts", dies="Dies")
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    held = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]
    try:
        # Output that went to a file would pass this limit.
        small_files = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (2**22, 2**22))
        bench.run("--estimator=shouts", "--estimator=dies", code=1, pass_fds=held, preexec_fn=small_files)
    finally:
        for descriptor in held:
            os.close(descriptor)
    assert bench.statuses() == {"shouts": "ok", "dies": "failed"}
    assert bench.rows(estimator="dies")[0]["reason"].endswith("last words \u00e9")


@pytest.mark.usefixtures("start_method")
@pytest.mark.parametrize("how", [pytest.param("Ctrl-C", marks=posix_only), "kill"])
def test_an_interrupted_run_leaves_no_process_and_resumes(bench, how):
    source = """
    import subprocess, sys

    class Waits(Mean):
        def fit(self, history):
            if not (HERE / "go").exists():
                subprocess.Popen(SLEEPER, start_new_session=True)
                (HERE / "waiting").touch()
                sum(range(10**15))
    """
    bench.plugin("waits", source, waits="Waits")
    bench.scenario(estimators=["mean", "last", "waits"])
    process = bench.start("--jobs=1", **(HEEDS_CTRL_C if how == "Ctrl-C" else {}))
    wait_until((bench.folder / "waiting").exists)
    started = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT) if how == "Ctrl-C" else process.kill()
    assert "Traceback" not in process.communicate(timeout=60)[0]
    wait_until(lambda: all(is_gone(each.pid) for each in started), 20)
    (bench.folder / "go").touch()
    assert "1 cells computed, 2 reused" in bench.run()


@pytest.mark.usefixtures("start_method")
def test_a_class_from_a_script_without_a_main_guard_runs_apart(bench):
    """As from a notebook: no other process can import the class, or may run the script again."""
    script = """
import os, numpy as np, benchbed
PARENT = os.getpid()
class Typed:
    def fit(self, history): assert os.getpid() != PARENT
    def predict(self, recent, query): return benchbed.Prediction(np.ones((len(query.leads), len(query.xy))))
print("started")
print(set(benchbed.run(scenarios=["toy.toml"], plugins=["toy.py"], estimators=[Typed]).status))
"""
    done = subprocess.run(
        [sys.executable, "-"], input=script, cwd=bench.folder, env=bench.env, capture_output=True, text=True
    )
    assert done.stdout.split() == ["started", "{'ok'}"], done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="there is one start method here")
def test_both_start_methods_give_the_same_scores(bench):
    bench.scenario(estimators=["mean", "last", "idw"], metrics=None)
    boards = []
    for method in ("fork", "spawn"):
        bench.env["BENCHBED_START_METHOD"] = method
        bench.run(f"--out={method}")
        boards.append((bench.folder / method / "leaderboard.csv").read_bytes())
    assert boards[0] == boards[1]
    bench.env["BENCHBED_START_METHOD"] = "thread"
    assert "fork or spawn" in bench.run(code=2)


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
