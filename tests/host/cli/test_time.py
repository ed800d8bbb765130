import getpass
import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchbed._cli import main
from benchbed._files import cache_folder
from benchbed._timing.timing_file import read_timings
from support import timed_plugins

SCENARIO = """
[dataset]
name = "gaussian-field"
steps = 40
[protocol]
max_issues = 6
"""


def benchbed(command, names, *options):
    chosen = [f"--estimator={name}" for name in names.split()]
    rounds = ["--rounds=2"] * (command == "time")
    arguments = [
        command,
        "--plugin",
        timed_plugins.__file__,
        "--scenario=small.toml",
        *rounds,
        *chosen,
        *options,
    ]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    """A folder whose pytest settings would stop any run that read them."""
    folder = tmp_path_factory.mktemp("time")
    (folder / "small.toml").write_text(SCENARIO)
    (folder / "conftest.py").write_text("raise SystemExit('conftest was read')")
    (folder / "pytest.ini").write_text("[pytest]\naddopts = --benchmark-skip\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("PYTEST_ADDOPTS", "--no-such-option")
        patch.setenv("BENCHBED_CACHE", str(folder / "cache"))
        cache_folder.cache_clear()
        yield folder
    cache_folder.cache_clear()


@pytest.fixture(scope="module")
def run(folder):
    result = benchbed("time", "cached compiled crash lateerror tiny", "--out=all.json")
    return result, read_timings(folder / "all.json")


def test_a_failure_costs_one_estimator_and_is_shown(run):
    result, timings = run
    statuses = {name: timed.status for name, timed in timings.estimators.items()}
    assert statuses == {
        "cached": "ok",
        "compiled": "ok",
        "crash": "failed",
        "lateerror": "failed",
        "tiny": "n/a",
    }
    assert result.exit_code == 1
    for reason in ("exited with code 3", "no weights in timed_plugins.py", "takes at most 2 sites"):
        assert reason in result.output


def test_a_hang_is_stopped():
    result = benchbed("time", "hang", "--timeout=0.5", "--out=hang")
    assert result.exit_code == 1
    assert read_timings(Path("hang/timing.json")).estimators["hang"].status == "timeout"


def test_a_cache_of_weights_does_not_pass_for_solver_speed(run):
    cached = run[1].estimators["cached"]
    assert min(cached.calls("first")) >= 0.1 > cached.percentile("steady", 50)
    assert all(each.cpu < 0.05 < each.own for each in cached.cases["first"])


def test_compilation_and_memory_are_measured_apart(run, folder):
    cached, compiled = (run[1].estimators[name] for name in ("cached", "compiled"))
    assert cached.compile_s == 0 < compiled.compile_s
    assert cached.heap_mb < 1 and 64 <= compiled.heap_mb < 70
    assert compiled.peak_mb > cached.peak_mb + 50
    assert not (folder / "cache" / "kernels").exists()


def test_threads_and_versions_are_recorded(run):
    assert {pool["num_threads"] for pool in run[1].thread_pools} <= {1}
    assert {"python", "numpy", "numba", "benchbed"} <= set(run[1].versions)


def test_the_file_names_no_host_user_or_path(run, folder):
    text = (folder / "all.json").read_text()
    assert not re.search(r"[\s\"']/\w", text)
    assert not {socket.gethostname(), getpass.getuser()} & set(re.findall(r"[\w.-]+", text))
    assert json.loads(text)["benchbed"]["format"] == 1


def test_pytest_benchmark_reads_the_file(run, folder, tmp_path):
    command = [sys.executable, "-m", "pytest_benchmark", "compare", folder / "all.json", "--csv=table.csv"]
    subprocess.run([*command, "--columns=median"], cwd=tmp_path, check=True, capture_output=True)
    medians = dict(line.split(",")[::2] for line in (tmp_path / "table.csv").read_text().splitlines())
    median = run[1].estimators["cached"].percentile("first", 50)
    assert float(medians["benchbed::first[cached]"]) == pytest.approx(median, rel=1e-3)


def test_growth_is_measured_on_each_axis():
    result = benchbed("time", "square", "--growth", "--out=growth.json")
    growth = {each.axis: each for each in read_timings(Path("growth.json")).growth}
    assert growth["sensors"].factors["memory"] == pytest.approx(100, rel=0.1)
    assert growth["neighbours"].factors["memory"] == pytest.approx(10, rel=0.1)
    assert growth["targets"].factors["memory"] < 3
    assert growth["steps"].status == "n/a" and "takes at most 1000 steps" in result.output


def test_a_deadline_takes_scores_from_a_board_only_while_it_is_of_the_same_job(folder):
    assert benchbed("run", "careful zero", "--out=boards").exit_code == 0
    result = benchbed("time", "careful zero", "--deadline=1min", "--leaderboard=boards")
    assert result.exit_code == 0
    assert "from boards/leaderboard.csv" in result.output and "within 60.0 s: careful" in result.output

    (folder / "small.toml").write_text(f"seed = 1\n{SCENARIO}")
    result = benchbed("time", "careful zero", "--deadline=200ms", "--leaderboard=boards")
    assert "computed here" in result.output and "within 200 ms: zero" in result.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--estimator=zer"], "Did you mean 'zero'"),
        (["--deadline=100"], "100ms"),
        (["--out=small.toml"], "overwritten"),
        (["--scenario=sarah"], "Choose from: sarah-"),
        (["--leaderboard=."], "goes with --deadline"),
    ],
)
def test_bad_usage_is_refused_before_any_work(options, message):
    result = benchbed("time", "zero", *options)
    assert result.exit_code == 2
    assert message in result.stderr
