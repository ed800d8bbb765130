"""A rerun computes only what changed, and nothing finished is ever lost."""

import numpy as np
import pytest

from benchbed._runner.result import CellResult
from benchbed._runner.store import Store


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


def test_a_repeated_run_prints_the_same_answer_and_mends_its_report(bench):
    first = bench.run("--boards").splitlines()
    before = bench.snapshot()
    assert bench.run("--boards").splitlines()[:-1] == first[:-1]
    (bench.out / "index.html").write_text("spoilt")
    assert len(bench.run().splitlines()) < len(first)
    assert (bench.out / "index.html").read_bytes() == before[bench.out / "index.html"]
    bench.scenario(title="Renamed")
    assert "0 cells computed" in bench.run()
    assert "Renamed" in (bench.out / "boards" / "toy.md").read_text(encoding="utf-8")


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


def test_a_full_disk_loses_nothing(bench):
    resource = pytest.importorskip("resource")
    bench.run()
    before = bench.snapshot()
    bench.scenario(estimators=["mean", "last", {"name": "mean", "params": {"shift": 1}}])
    output = bench.run(code=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert "free space" in output
    assert bench.snapshot() == before
    assert "1 cells computed, 2 reused" in bench.run()


def test_a_damaged_cell_is_computed_again(bench):
    bench.run()
    damaged, _ = (bench.out / "store" / "cells").iterdir()
    damaged.write_bytes(damaged.read_bytes()[:300])
    assert "1 cells computed, 1 reused" in bench.run()


def test_no_damage_to_a_stored_file_goes_unseen(tmp_path):
    store, arrays = (
        Store(tmp_path),
        {"a": np.arange(6.0).reshape(2, 3).T, "none": np.empty((0, 2), np.float32)},
    )
    store.put_cell("key", CellResult(label="peer", arrays=arrays))
    assert store.cell("key").label == "peer"
    np.testing.assert_equal(store.cell("key").arrays, arrays)
    (file,) = (tmp_path / "cells").iterdir()
    sound = file.read_bytes()
    file.with_stem("other").write_bytes(sound)
    assert store.cell("other") is None
    for at in range(len(sound)):
        for damaged in (sound[:at], sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :]):
            file.write_bytes(damaged)
            assert store.cell("key") is None


def test_a_cell_is_recomputed_when_a_file_that_it_depends_on_changes(bench):
    source = """
    import shutil
    AT_IMPORT = float((HERE / "early").read_text())

    class Reads(Mean):
        def fit(self, history):
            self.shift = AT_IMPORT + sum(float(file.read_text()) for file in (HERE / "models").iterdir())
            # Native code opens its files unseen, but the plugin has to name them.
            self.shift += (HERE / "native.onnx").stat().st_size
            if os.path.exists("optional.txt"):
                self.shift += 1000
            (HERE / "progress.txt").write_text(str(time.time()))
    """
    (bench.folder / "models").mkdir()
    for name in ("early", "models/a", "native.onnx"):
        (bench.folder / name).write_text("0")
    bench.plugin("reads", source, reads="Reads")
    bench.scenario(estimators=["reads", "last"], metrics=["bias"])
    bench.run()
    first = float(bench.rows(estimator="reads")[0]["value"])
    (bench.folder / "models/a").write_text("0")
    assert "0 cells computed" in bench.run()
    changes = {"early": "1", "models/a": "2", "models/b": "4", "native.onnx": "123456789", "optional.txt": ""}
    for name, content in changes.items():
        (bench.folder / name).write_text(content)
        assert "1 cells computed, 1 reused" in bench.run(), name
    assert float(bench.rows(estimator="reads")[0]["value"]) - first == pytest.approx(1015, abs=0.1)


def test_a_cell_depends_on_the_code_of_an_estimator_that_it_uses_by_name(bench):
    source = """
    class Borrows(Mean):
        def fit(self, history): benchbed.estimator("persistence")
    """
    bench.plugin("borrows", source, borrows="Borrows")
    bench.run("--estimator=borrows")
    stored = b"".join(file.read_bytes() for file in (bench.out / "store" / "cells").iterdir())
    assert b"baselines" in stored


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


def test_more_episodes_and_a_resumed_run_compute_only_what_is_new(bench):
    protocol = {"leads": [0, 10], "episodes": 3, "refit": 200, "fit_on": 200}
    bench.scenario(format=2, estimators=["last"], dataset={"name": "waves", "steps": 400}, protocol=protocol)
    bench.run()
    fits = bench.take_log().count("fit Last")
    bench.run("--episodes=6")
    added, stored = bench.take_log().count("fit Last"), sorted((bench.out / "store" / "cells").iterdir())
    grown = bench.rows()
    for file in stored[:2]:
        file.unlink()
    assert f"2 fits computed and {fits + added - 2} reused" in bench.run("--episodes=6")
    assert bench.take_log() == ["fit Last", "fit Last", "load"]
    assert bench.rows() == grown
    bench.run("--episodes=6", "--force")
    assert bench.take_log().count("fit Last") == fits + added > fits >= 3
    assert bench.rows() == grown
