"""The code in a release's docs, and the packages that its `benchbed new` wrote, run unchanged."""

import csv
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from support.own_files import command

FOLDERS = sorted(Path(__file__).parent.glob("*/examples"))
SHORT = 'metrics = ["rmse"]\n[dataset]\nname = "gaussian-field"\nsteps = 60\n[protocol]\nmax_issues = 6\n'


def each(pattern):
    paths = [path for folder in FOLDERS for path in sorted(folder.glob(pattern))]
    # What several releases share runs once.
    paths = {path.read_bytes() if path.is_file() else path: path for path in paths}.values()
    return pytest.mark.parametrize(
        "path", list(paths), ids=lambda path: f"{path.parents[1].name}-{path.stem}"
    )


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDERS[0], tmp_path / "desk"))


def scored():
    with Path("results/leaderboard.csv").open(encoding="utf-8") as file:
        return {(row["estimator"], row["metric"]) for row in csv.DictReader(file) if row["status"] == "ok"}


@each("page-*.py")
def test_a_page_s_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Its class stands for one in a notebook: the module has no file that a worker could import.
    exec(compile(path.read_text(encoding="utf-8"), path.name, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert printed or "print(" not in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(("file", "name"), [("mine.py", "network-mean"), ("ridge.py", "ridge")])
def test_an_estimator_of_the_guide_is_ranked(file, name, desk):
    Path("short.toml").write_text(SHORT)
    command("run", "--plugin", file, "--scenario=short.toml", "--estimator", name, "--estimator=idw")
    assert {(name, "rmse"), ("idw", "rmse")} <= scored()


@pytest.mark.parametrize(
    ("file", "name"), [("mine.py", "network-mean"), ("extras.py", "wave"), ("extras.py", "l4")]
)
def test_a_plugin_of_the_guide_conforms(file, name, desk):
    assert name in command("check", name, "--plugin", file)


def test_the_dataset_metric_and_reproduction_of_the_guide_run(desk):
    command("run", "--plugin=extras.py", "--scenario=wave.toml", "--estimator=idw")
    assert scored() == {("idw", "rmse"), ("idw", "l4")}
    assert "holds" in command("reproduce", "wave-height", "--plugin=extras.py")


@each("new-*")
def test_a_package_from_benchbed_new_passes_its_own_tests(path, monkeypatch):
    monkeypatch.syspath_prepend(path / "src")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = runpy.run_path(str(next(path.glob("tests/test_*.py"))))
    tests = [function for name, function in names.items() if name.startswith("test_")]
    assert tests
    for test in tests:
        test()
