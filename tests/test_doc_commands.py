"""The `benchbed` commands in the docs run as written, on small files with the names that they use."""

import itertools
import re
import shlex
from pathlib import Path

import pytest

from benchbed._timing.timing_file import write_timings
from support.own_files import command, passing_waves, save
from support.timings import timings

ROOT = Path(__file__).parents[1]
# The plugin guide and the tutorials are followed by tests of their own.
PAGES = [
    page
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))
    if not page.name.startswith("plugin") and page.parent.name != "tutorials"
]
# Downloads are tested against a server on loopback.
DOWNLOAD = ("data", "fetch")
PLUGIN = """
import functools, benchbed

@benchbed.hookimpl
def benchbed_estimators():
    return {"mine": functools.partial(benchbed.estimator, "nearest")}
"""
SCENARIO = '[dataset]\nname = "gaussian-field"\nsteps = 40\n[protocol]\nmax_issues = 6\n'


def commands():
    for page in PAGES:
        fenced = re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text(encoding="utf-8"))
        code = "\n".join(fenced + re.findall(r"(?m)^    (\S.*)", page.read_text(encoding="utf-8"))).replace(
            "\\\n", ""
        )
        for line in re.findall(r"(?m)^benchbed (.*)", code):
            if (words := tuple(shlex.split(line, comments=True)))[:2] != DOWNLOAD:
                yield words


def narrowed(words):
    """One cheap estimator stands for all, and two rounds for six."""
    estimator = ["--estimator=persistence"] * (words[0] in ("run", "time") and "--estimator" not in words)
    return [*words, *estimator, *["--rounds=2"] * (words[0] == "time")]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings, sites = passing_waves([f"S{number}" for number in range(8)], steps=240)
    save(tmp_path / "readings.csv", readings)
    save(
        tmp_path / "sites.csv", sites[["site"]].assign(lat=34.7 + sites.y / 111e3, lon=135.5 + sites.x / 91e3)
    )
    save(tmp_path / "mine.py", PLUGIN)
    save(tmp_path / "my-network.toml", SCENARIO)
    for name in ("before", "after", "laptop", "pi"):
        write_timings(tmp_path / f"{name}.json", timings(cpu="Cortex-A76") if name == "pi" else timings())
    return tmp_path


@pytest.mark.parametrize("words", sorted(set(commands())), ids=" ".join)
def test_the_command_succeeds_and_writes_what_it_names(words, desk):
    assert command(*narrowed(words)).strip()
    outputs = [name for flag, name in itertools.pairwise(words) if flag == "--out"]
    assert [name for name in outputs if not (desk / name).exists()] == []
