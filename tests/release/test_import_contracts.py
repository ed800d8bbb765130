"""Each rule of .importlinter, which `make lint` checks, really refuses an import."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click

ROOT = Path(__file__).parents[2]
# The file that is added, what it imports, and words from the name of the contract that must object.
FORBIDDEN = [
    ("benchbed/_cli/stray.py", "benchbed_plugins.metrics", "host imports no plugin"),
    ("benchbed/_protocol/stray.py", "benchbed._runner.store", "one way"),
    ("benchbed_plugins/metrics/stray.py", "benchbed._runner.store", "public names"),
    ("benchbed_plugins/numerics/stray.py", "benchbed_plugins.datasets.simulated", "only numerics"),
    ("benchbed_plugins/reproductions/stray.py", "benchbed_plugins.estimators.drift", "only numerics"),
    ("benchbed_plugins/estimators/stray.py", "benchbed_plugins.estimators.drift", "imports another"),
]


def test_a_forbidden_import_breaks_its_contract(tmp_path):
    for folder, package in (("benchbed", "benchbed"), ("plugins", "benchbed_plugins")):
        shutil.copytree(ROOT / folder, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file, module, _ in FORBIDDEN:
        (tmp_path / file).write_text(f"import {module}\n")
    program = shutil.which("lint-imports", path=Path(sys.executable).parent)
    done = subprocess.run(
        [program, "--no-cache", "--config", ROOT / ".importlinter"],
        cwd=tmp_path,
        env=os.environ | {"COLUMNS": "300", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 1
    # Older versions print in colour, even to a pipe.
    printed = click.unstyle(done.stdout)
    broken = " ".join(re.findall(r"(?m)^(.*) BROKEN", printed))
    for file, module, contract in FORBIDDEN:
        assert contract in broken
        assert f"{file.removesuffix('.py').replace('/', '.')} -> {module}" in printed
