"""Follows the pages on plugins word for word, in a new virtual environment and with no network."""

import os
import re
import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import pandas as pd

CHECKOUT = Path(__file__).parents[3]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.(?:py|toml))\n")


def clean_environment(folder):
    """Variables that activate an environment with benchbed freshly installed, and its libraries borrowed."""
    home, borrowed, source = folder / "environment", folder / "borrowed", folder / "source"
    venv.create(home, symlinks=True)
    borrowed.mkdir()
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if "benchbed" not in library.name:
            (borrowed / library.name).symlink_to(library)
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(f"{borrowed}\n")
    for name in ("benchbed", "plugins", "datasets", "leaderboards/totals"):
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, source)
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "PYTHON", "PYTEST"))
    }
    variables = inherited | {
        "PATH": os.pathsep.join([str(home / "bin"), os.defpath]),
        "BENCHBED_CACHE": str(folder / "cache"),
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",
        "PIP_NO_CACHE_DIR": "1",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        # pip reads this one inverted: 0 turns isolation off, so that it builds with the borrowed setuptools.
        "PIP_NO_BUILD_ISOLATION": "0",
    }
    run([home / "bin/python", "-m", "pip", "install", "--no-deps", "--no-compile", source], folder, variables)
    return variables


def run(command, folder, variables):
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def test_the_guide_works_as_written(tmp_path):
    variables, desk = clean_environment(tmp_path), tmp_path / "desk"
    desk.mkdir()
    where = run(["python", "-c", "import benchbed; print(benchbed.__file__)"], desk, variables)
    assert Path(where.strip()).is_relative_to(tmp_path / "environment")

    printed, boards = "", []
    guide = "".join(page.read_text(encoding="utf-8") for page in sorted(CHECKOUT.glob("docs/plugin*.md")))
    for language, text in BLOCK.findall(guide):
        if named := FILE_NAME.match(text):
            (desk / named[1]).write_text(text, encoding="utf-8")
            continue
        command = {"sh": ["sh", "-e", "-c", text], "python": ["python", "-c", text]}[language]
        printed += run(command, desk, variables)
        if "benchbed run" in text:
            boards.append(pd.read_csv(desk / "results/leaderboard.csv"))

    scored = pd.concat(boards).query("status == 'ok'").dropna(subset="value")
    assert {"network-mean", "ridge"} <= set(scored.estimator)
    assert "l4" in set(scored.query("scenario == 'wave'").metric)
    assert set(scored.query("scenario == 'survey'").estimator) == {"idw", "nearest"}
    assert "the estimator 'my-method' of package benchbed-my-method" in printed
    assert re.search(r"\bmine +held-out +0(\.0)? +0\.\d+", printed)
