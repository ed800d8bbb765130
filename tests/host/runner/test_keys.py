"""Each thing that a score depends on changes its key, and the store gives back only what still holds."""

import dataclasses
import os

import numpy as np
import pytest

from benchbed._plugins.entry import Entry
from benchbed._protocol.scenario import Contender, Protocol, Scenario
from benchbed._protocol.task_info import TaskInfo
from benchbed._runner import store
from benchbed._runner.jobs import Answer
from benchbed._runner.keys import Keys
from benchbed._runner.reads import stamps, states
from benchbed._runner.result import CellResult

SCENARIO = Scenario("toy", "Toy", "toy", {}, Protocol())


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BENCHBED_CACHE", str(tmp_path / "cache"))

    def write(name, source="", kind="estimator", folder="code"):
        file = tmp_path / folder / f"{name}.py"
        file.parent.mkdir(exist_ok=True)
        file.write_text(source)
        return Entry(kind, name, None, f"file {file.name}", module=name, file=file)

    return write


def test_a_task_key_follows_the_dataset_its_files_the_protocol_and_the_seed(plugin, tmp_path):
    (tmp_path / "days").mkdir()
    files = [tmp_path / name for name in ("a.csv", "days/b.csv", "code/c.csv")]
    dataset = plugin("toy", 'FILE = "c.csv"', "dataset")
    scenario = dataclasses.replace(SCENARIO, dataset_params={"read": ["a.csv", {"in": str(files[1].parent)}]})

    def key(**changes):
        return Keys().task(dataclasses.replace(scenario, **changes), dataset)

    keys = [key(), key(seed=1), key(protocol=Protocol(night=0.1)), key(dataset_params={"size": 2})]
    assert key(title="Another") == keys[0]
    for content in ("1", "22"):
        for file in files:
            file.write_text(content)
            keys.append(key())
    plugin("toy", 'FILE = "c.csv"  # edited', "dataset")
    keys.append(key())
    assert len(set(keys)) == len(keys)


def test_a_folder_counts_only_when_named_by_its_whole_path(plugin, tmp_path):
    dataset, scenario = plugin("toy"), dataclasses.replace(SCENARIO, dataset_params={"kind": "code"})
    before = Keys().task(scenario, dataset)
    (tmp_path / "code" / "notes.txt").touch()
    assert Keys().task(scenario, dataset) == before


def test_a_cell_key_follows_the_task_the_parameters_the_seed_and_all_code(plugin):
    usual = {"scenario": SCENARIO, "task": "one", "contender": Contender("mine", {"a": 1, "b": 2})}
    usual |= {"estimator": plugin("mine"), "metrics": [plugin("error", kind="metric")]}

    def key(**changes):
        return Keys().cell(**usual | changes)

    keys = [
        key(),
        key(task="two"),
        key(contender=Contender("mine", {"a": 1, "b": 3})),
        key(scenario=dataclasses.replace(SCENARIO, seed=1)),
        key(estimator=dataclasses.replace(usual["estimator"], name="other")),
        key(estimator=plugin("mine", folder="copy")),
        key(metrics=[]),
    ]
    assert key(contender=Contender("mine", {"b": 2, "a": 1})) == keys[0]
    for name in ("mine", "error"):
        plugin(name, "EDITED = True")
        keys.append(key())
    assert len(set(keys)) == len(keys)
    assert key(estimator=Entry("estimator", "handed-over", object, "Python")) is None


def test_a_cell_depends_on_files_that_are_named_or_read_but_not_on_its_output(plugin, tmp_path):
    for name in ("given.npy", "named.onnx", "output.txt"):
        (tmp_path / name).write_text("0")
    entry = plugin("mine", 'FILES = "named.onnx", "output.txt", "absent.bin"')
    contender, keys = Contender("mine", {"weights": "given.npy"}), Keys()
    keys.cell(SCENARIO, "task", contender, entry, [])
    before = states(stamps(["given.npy"]))
    (tmp_path / "given.npy").write_text("changed while the cell ran")
    answer = Answer("ok", read={"read.csv": (None, "absent")}, written={str(tmp_path / "output.txt")})
    files = keys.files(contender, [entry], answer)
    from_working_folder = {name for name in files if not os.path.isabs(name)}  # noqa: PTH117
    assert from_working_folder == {"given.npy", "named.onnx", "absent.bin", "read.csv"}
    assert files["given.npy"] == before["given.npy"]


def test_a_stored_cell_stands_while_its_files_and_its_missing_module_do(tmp_path):
    kept, model = store.Store(tmp_path / "store"), tmp_path / "model"
    model.write_text("1")
    arrays = {"first": np.arange(3.0), "second": np.arange(4).reshape(2, 2)}
    kept.put_cell("key", CellResult(arrays=arrays), states(stamps([str(model)])))
    np.testing.assert_equal(kept.cell("key").arrays, arrays)
    assert kept.cell("key").arrays["first"].flags.writeable
    model.write_text("22")
    assert kept.cell("key") is None
    for module, stands in (("not_installed_here.part", True), ("numpy.part", False)):
        kept.put_cell("key", CellResult("n/a", missing_module=module))
        assert (kept.cell("key") is not None) == stands


def test_a_stored_task_stands_while_its_files_do(tmp_path):
    kept, data = store.Store(tmp_path / "store"), tmp_path / "data"
    data.write_text("1")
    info = TaskInfo("digest", "irradiance", "GHI", "W/m²", "", [])
    kept.put_task("key", info, [str(data)])
    assert kept.task("key") == info
    data.write_text("22")
    assert kept.task("key") is None


def test_another_format_is_not_read_and_a_read_only_store_is_not_written(tmp_path, monkeypatch):
    store.Store(tmp_path, read_only=True).put_cell("key", CellResult())
    assert not list(tmp_path.iterdir())
    store.Store(tmp_path).put_cell("key", CellResult())
    monkeypatch.setattr(store, "FORMAT", store.FORMAT + 1)
    assert store.Store(tmp_path).cell("key") is None
