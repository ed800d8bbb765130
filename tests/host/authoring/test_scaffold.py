import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchbed._cli import main


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new(*arguments):
    return CliRunner().invoke(main, ["new", *arguments])


@pytest.mark.parametrize(
    ("name", "kind"), [("none", "estimator"), ("my-site_2", "dataset"), ("class", "metric")]
)
def test_tests_pass_as_generated(name, kind):
    assert new(name, "--kind", kind).exit_code == 0
    tests = subprocess.run(
        [sys.executable, "-m", "pytest", "-W", "error"], cwd=name, capture_output=True, text=True
    )
    assert "2 passed" in tests.stdout, tests.stdout


def test_pip_is_never_asked_to_fetch_benchbed():
    new("mine")
    settings = tomllib.loads(Path("mine/pyproject.toml").read_text())
    project = settings["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    assert not [name for name in wanted + settings["build-system"]["requires"] if "benchbed" in name]
    assert project["entry-points"] == {"benchbed": {"mine": "benchbed_mine"}}


@pytest.mark.parametrize("make", [Path.mkdir, Path.touch, lambda path: path.symlink_to("nowhere")])
def test_never_overwrites(make):
    make(Path("mine"))
    result = new("mine")
    assert result.exit_code == 2
    assert "already exists" in result.output
    assert list(Path().rglob("*")) == [Path("mine")]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("My Method", "such as 'my-method'"),
        ("../up", "such as 'up'"),
        ("<script>", "such as 'script'"),
        ("=1|2", "cannot name"),
        ("3d", "Start with a letter"),
        ("", "cannot name"),
        ("mine\n", "cannot name"),
        ("größe", "cannot name"),
        ("x" * 300, "at most 40"),
        ("benchbed", "used by benchbed itself"),
        ("plugins", "used by benchbed itself"),
        ("idw", "already exists in package benchbed"),
    ],
)
def test_odd_names_get_a_clear_error(name, words):
    result = new(name)
    assert result.exit_code == 2
    assert words in result.output
    assert not list(Path().iterdir())
