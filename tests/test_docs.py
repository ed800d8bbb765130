"""The examples in the docs run, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import benchbed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The plugin guide and the tutorials are followed by tests of their own.
PLAIN = [page for page in PAGES if not page.name.startswith("plugin") and page.parent.name != "tutorials"]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize(
    "page", [page for page in PLAIN if blocks(page, "python")], ids=lambda page: page.stem
)
def test_python_examples_run(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_scenario_runs(tmp_path):
    (tmp_path / "radii.toml").write_text(blocks(ROOT / "docs" / "scenarios.md", "toml")[0])
    table = benchbed.run(scenarios=tmp_path / "radii.toml")
    assert set(table.status) == {"ok"}
    assert table.estimator.nunique() == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_resolve(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#\s]+)[^)]*\)",
        re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8")),
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []
