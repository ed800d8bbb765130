"""An estimator that needs a large download runs only where someone names it."""

import subprocess

import pytest

from benchbed._plugins.registry import Registry
from benchbed._timing.timing_file import read_timings

HEAVY = """
class Heavy(Mean):
    traits = benchbed.Traits(on_request=True)
"""


@pytest.fixture(autouse=True)
def all_estimators(bench):
    bench.plugin("heavy", HEAVY, heavy="Heavy")
    bench.scenario(estimators=["*"], exclude=dict.fromkeys(Registry().entries("estimator"), "not needed"))


def test_a_run_leaves_it_out_until_it_is_named(bench):
    bench.run()
    assert "heavy" not in bench.statuses()
    assert {"fit Mean", "fit Heavy"} & set(bench.take_log()) == {"fit Mean"}
    bench.run("--estimator=heavy")
    assert bench.statuses() == {"heavy": "ok"}


def test_a_timing_leaves_it_out_until_it_is_named(bench):
    def timed(*options):
        command = ["time" if word == "run" else word for word in bench.command("--rounds=2", *options)]
        subprocess.run(command, cwd=bench.folder, env=bench.env, check=True)
        return read_timings(bench.out / "timing.json").estimators

    assert {"mean", "heavy"} & set(timed()) == {"mean"}
    assert "fit Heavy" not in bench.take_log()
    assert timed("--estimator=heavy")["heavy"].status == "ok"
