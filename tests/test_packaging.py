"""A wheel and an install from git each work from an empty folder."""

import ast
import csv
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

import benchbed

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "benchbed": "benchbed",
    "plugins": "benchbed_plugins",
    "datasets": "benchbed_scenarios",
    "leaderboards/totals": "benchbed_totals",
}


def call(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "setup.py", "README.md", "LICENSE", "CITATION.cff", "MANIFEST.in"):
        shutil.copy(ROOT / file, copy)
    call("git", "init", "-q", cwd=copy)
    call("git", "add", ".", cwd=copy)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "All", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # The wheel is built from the source archive, so it also shows what that lacks.
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=source)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_and_no_generic_name(source, wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
        assert any(name.endswith("/CITATION.cff") for name in archive.namelist())
    assert packed == {
        f"{package}/{file.relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for file in (source / folder).rglob("*")
        if file.is_file()
    }


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_runs_from_an_empty_folder(origin, source, wheel, tmp_path):
    venv.create(home := tmp_path / "venv")
    # Libraries are borrowed, to stay offline. A .pth file does not bring along the editable benchbed.
    paths = sysconfig.get_paths("venv", {"base": str(home)})
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, program = Path(paths["scripts"], "python"), Path(paths["scripts"], "benchbed")
    requirement = wheel if origin == "wheel" else f"git+{source.as_uri()}"
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *options, requirement, cwd=tmp_path)
    (empty := tmp_path / "empty").mkdir()
    where = call(python, "-c", "import benchbed_plugins as p; print(p.__file__)", cwd=empty)
    assert Path(where.strip()).is_relative_to(home)
    call(program, "run", "--estimator=idw", cwd=empty)
    with (empty / "results/leaderboard.csv").open(encoding="utf-8") as file:
        assert len({row["scenario"] for row in csv.DictReader(file) if row["status"] == "ok"}) >= 2
    assert "Who wins where" in (empty / "results/index.html").read_text(encoding="utf-8")


def imported(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{'.' * node.level}{node.module or ''}.{alias.name}" for alias in node.names)


def test_plugins_use_only_public_names():
    used = {name.split(".")[1] for name in imported("plugins") if name.startswith("benchbed.")}
    assert used <= set(benchbed.__all__)
