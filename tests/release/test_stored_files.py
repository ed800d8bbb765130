"""A results folder, scenario files and a timing file that a release wrote open whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benchbed
from benchbed._timing.timing_file import read_timings
from support.own_files import command

FOLDERS = sorted(Path(__file__).parent.glob("*/stored"))
KEY = ["scenario", "estimator", "targets", "lead_s", "metric"]


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.parent.name)
def stored(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))
    return request.param


def table(folder, name="leaderboard.csv", key=KEY):
    rows = pd.read_csv(Path(folder, "results", name), keep_default_na=False, na_values=[""])
    return rows.drop(columns="format").set_index(key).sort_index()


def test_a_run_into_the_folder_keeps_every_score_and_timing(stored):
    Path("newer.toml").write_text(
        '[dataset]\nname = "gaussian-field"\nsteps = 40\n[protocol]\nmax_issues = 6\n'
    )
    command("run", "--scenario=newer.toml", "--estimator=idw")
    for name, key in (("leaderboard.csv", KEY), ("timings.csv", KEY[:2])):
        before, after = table(stored, name, key), table(".", name, key)
        assert set(after.index.get_level_values(0)) == {"newer", *before.index.get_level_values(0)}
        kept = after.drop(index="newer", level=0)[before.columns]
        pd.testing.assert_frame_equal(kept, before, check_dtype=False, check_exact=True)
    report = Path("results/index.html").read_text(encoding="utf-8")
    titles = [json.loads(file.read_bytes())["title"] for file in stored.glob("results/boards/*.json")]
    assert [title for title in titles if title not in report] == []


@pytest.mark.parametrize(
    "scenario", ["held-out", "leave-one-out", "layouts", "grid", "rolling", "results/own-data"]
)
def test_a_scenario_file_still_gives_the_stored_scores(scenario, stored):
    own = {"estimators": ["persistence", "idw"]} if "own-data" in scenario else {}
    now = benchbed.run(scenarios=f"{scenario}.toml", debug=True, **own).set_index(KEY)
    then = table(stored).loc[[Path(scenario).name]]
    assert list(now.status.reindex(then.index)) == list(then.status)
    # The file holds six significant digits.
    np.testing.assert_allclose(now.value.reindex(then.index), then.value, rtol=2e-5, atol=1e-9)


def test_the_stored_cells_of_a_release_do_not_disturb_a_run(stored):
    command("run", "--scenario=rolling.toml")
    before, after = table(stored), table(".")
    np.testing.assert_allclose(after.value.reindex(before.index), before.value, rtol=2e-5, atol=1e-9)


def test_the_timing_file_gives_every_call(stored):
    timings = read_timings(stored / "timing.json")
    calls = {
        (name, case): [wall for each in rounds for wall in each.wall]
        for name, timed in timings.estimators.items()
        for case, rounds in timed.cases.items()
    }
    benchmarks = json.loads((stored / "timing.json").read_bytes())["benchmarks"]
    assert len(benchmarks) == 12
    assert calls == {(each["param"], each["group"]): each["stats"]["data"] for each in benchmarks}
    assert "idw(power=3)" in command("compare", "timing.json", "timing.json", "--no-gate")
