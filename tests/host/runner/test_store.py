"""A rerun computes only what changed, and nothing finished is ever lost."""

import resource
import signal

import numpy as np
import pytest

from support.bench import is_gone, wait_until


def test_rerun_with_nothing_changed_loads_no_data_and_changes_no_file(bench):
    bench.run()
    assert bench.take_log() == ["fit Last", "fit Mean", "load"]
    before = bench.snapshot()
    assert "0 cells computed, 2 reused" in bench.run()
    assert bench.take_log() == []
    assert bench.snapshot() == before
    bench.run("--force")
    assert bench.take_log() == ["fit Last", "fit Mean", "load"]
    assert (bench.out / "leaderboard.csv").read_bytes() == before[bench.out / "leaderboard.csv"]


def test_parameters_seed_and_protocol_are_in_the_key(bench):
    bench.run()
    bench.take_log()
    sweep = ["last", "mean", {"name": "mean", "sweep": {"shift": [1, 2]}}]
    bench.scenario(estimators=sweep)
    bench.run()
    assert bench.take_log() == ["fit Mean", "fit Mean", "load"]
    assert set(bench.statuses()) == {"last", "mean", "mean(shift=1)", "mean(shift=2)"}
    for change in ({"seed": 1}, {"protocol": {"leads": [0, 20]}}):
        bench.scenario(**change)
        assert "2 cells computed" in bench.run()


def test_a_changed_data_file_is_noticed_and_a_touched_one_costs_no_cell(bench):
    source = """
    def stored():
        values = np.load(HERE / "values.npy")
        return benchbed.Observations(np.arange(12.0).reshape(6, 2), np.arange(30.0) * 10, values)

    @benchbed.hookimpl
    def benchbed_datasets():
        return {"stored": stored}
    """
    bench.plugin("data", source)
    bench.scenario(dataset={"name": "stored"})
    for seed, computed in ((0, 2), (0, 0), (1, 2)):
        np.save(bench.folder / "values.npy", np.random.default_rng(seed).random((30, 6)))
        assert f"{computed} cells computed" in bench.run()


def test_an_edit_to_a_helper_recomputes_its_cells_with_a_fresh_kernel(bench):
    source = """
    import numba
    from helper import offset

    @numba.njit(cache=True)
    def shifted(): return offset()

    class Helped(Mean):
        def fit(self, history): self.shift = shifted()
    """
    bench.plugin("helped", source, helped="Helped")
    bench.scenario(estimators=["helped", "last"], metrics=["bias"])
    biases = []
    for offset in (100.0, 200.0):
        (bench.folder / "helper.py").write_text(f"import numba\n@numba.njit\ndef offset(): return {offset}\n")
        output = bench.run()
        biases.append(float(bench.rows(estimator="helped")[0]["value"]))
    assert "1 cells computed, 1 reused" in output
    assert biases[1] - biases[0] == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_no_worker_and_resumes(bench, how):
    source = """
    class Waits(Mean):
        def fit(self, history):
            if not (HERE / "go").exists():
                (HERE / "pid").write_text(str(os.getpid()))
                time.sleep(600)
    """
    bench.plugin("waits", source, waits="Waits")
    bench.scenario(estimators=["mean", "last", "waits"])
    process = bench.start("--jobs=1", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    pid = bench.folder / "pid"
    wait_until(lambda: pid.exists() and pid.read_text())
    process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=60)[0]
    wait_until(lambda: is_gone(int(pid.read_text())), 20)
    (bench.folder / "go").touch()
    assert "1 cells computed, 2 reused" in bench.run()


def test_a_full_disk_loses_nothing(bench):
    bench.run()
    before = bench.snapshot()
    bench.scenario(estimators=["mean", "last", {"name": "mean", "params": {"shift": 1}}])
    output = bench.run(code=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert "free space" in output
    assert bench.snapshot() == before
    assert "1 cells computed, 2 reused" in bench.run()


def test_a_damaged_cell_is_computed_again_and_none_is_a_pickle(bench):
    bench.run()
    damaged, sound = (bench.out / "store" / "cells").iterdir()
    with np.load(sound, allow_pickle=False) as file:
        assert b'"format": 1' in file["json"].tobytes()
    damaged.write_bytes(damaged.read_bytes()[:300])
    assert "1 cells computed, 1 reused" in bench.run()


def test_two_runs_share_a_folder(bench):
    bench.scenario("other", seed=5)
    processes = [bench.start(scenario=name) for name in ("toy", "other", "toy")]
    outputs = [process.communicate(timeout=240)[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0, 0], outputs
    assert {row["scenario"] for row in bench.rows(status="ok")} == {"toy", "other"}


def test_somebody_elses_readme_is_not_overwritten(bench):
    (bench.folder / "README.md").write_text("mine")
    assert "would be overwritten" in bench.run("--out=.", code=2)
    assert (bench.folder / "README.md").read_text() == "mine"
