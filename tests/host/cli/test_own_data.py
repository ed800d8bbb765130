"""`benchbed run --readings`: the scenario is chosen, printed, saved and run."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benchbed
from benchbed._protocol.automatic import choose_protocol
from benchbed._protocol.prepare import prepare
from support.own_files import command, passing_waves, save

FILES = ("--readings", "readings.csv", "--sites", "sites.csv")
CHEAP = ("--estimator", "idw", "--estimator", "persistence", "--debug")
SCENARIO = Path("results/own-data.toml")


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return write_network([f"S{number}" for number in range(1, 8)])


def write_network(names, change=lambda readings: readings):
    readings, sites = passing_waves(names)
    save(Path("readings.csv"), change(readings))
    save(Path("sites.csv"), sites)
    return readings


def scores(folder="results"):
    return pd.read_csv(f"{folder}/leaderboard.csv").set_index(["estimator", "targets", "lead_s", "metric"])


def test_two_files_give_a_ranking_whose_scenario_reruns_from_anywhere(network, monkeypatch):
    output = command("run", *FILES, "--leads", "0,10,30", *CHEAP[:-1], "--jobs", 1)
    for fact in ("7 sites", "120 steps of 10 s", "kind = held-out, leads = [0, 10, 30]", "57 issue times"):
        assert fact in output
    first = scores()
    observed = network.drop(columns=["time", "S5"]).to_numpy()
    rmse = np.sqrt(np.mean((observed[61:118] - observed[60:117]) ** 2))
    assert first.value["persistence", "observed", 10, "rmse"] == pytest.approx(rmse, rel=1e-4)
    monkeypatch.chdir("..")
    command("run", "--scenario", "work" / SCENARIO, *CHEAP, "--out", "again")
    pd.testing.assert_frame_equal(scores("again"), first)


def test_a_messy_file_scores_as_the_clean_one(network):
    command("run", *FILES, *CHEAP)
    rows = network.melt("time", var_name=" Site ").sample(frac=1, random_state=0)
    text = rows.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S")
    save(Path("readings.csv"), f"Messwerte Süd\n\n{text}".encode("utf-16"))
    command("run", *FILES, *CHEAP, "--out", "messy")
    pd.testing.assert_frame_equal(scores("messy"), scores())


def test_files_are_read_again_only_when_something_changes(network):
    assert "Read readings.csv" in command("run", *FILES, *CHEAP)
    again = command("run", *FILES, *CHEAP)
    assert "Read readings.csv" not in again
    assert "leads = [0, 10, 30, 60]" in again
    assert "leads = [20]" in command("run", *FILES, *CHEAP, "--leads", "20")
    save(Path("readings.csv"), network[:100])
    assert "100 steps" in command("run", *FILES, *CHEAP, "--leads", "20")


def test_an_edited_scenario_is_kept_and_runs():
    command("run", *FILES, *CHEAP)
    edited = SCENARIO.read_text().replace("max_issues = 200", "max_issues = 9")
    SCENARIO.write_text(edited)
    assert "own-data-2.toml" in command("run", *FILES, *CHEAP)
    assert SCENARIO.read_text() == edited
    assert "9 issue times, thinned" in command("run", "--scenario", SCENARIO, *CHEAP)


def test_a_single_series_needs_no_sites(network):
    save(Path("mains.csv"), pd.DataFrame({"time": network.time, "frequency": 50 + network.S1 / 1e4}))
    command("run", "--readings", "mains.csv", "--estimator", "persistence", "--debug", "--missing", "-1")
    saved = tomllib.loads(SCENARIO.read_text())
    assert (saved["protocol"]["kind"], saved["protocol"]["leads"]) == ("rolling", [10, 30, 60])
    assert saved["dataset"]["missing"] == ["-1"]
    assert set(scores().status) == {"ok"}


def test_names_stay_plain_text(tmp_path):
    names = ["<script>alert(1)</script>", "a|b", "../../escaped", "=SUM(A1)", "S5", "S6"]
    write_network(names, lambda readings: readings.assign(**{names[0]: 5.0, names[3]: 7.0}))
    output = command("run", *FILES, *CHEAP)
    assert all(name in output for name in names)
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.parent != Path.cwd()]
    assert all(path.is_relative_to(Path.cwd() / "results") and "escaped" not in path.name for path in written)
    pages = [path.read_text() for path in written if path.suffix in (".md", ".html")]
    assert any("alert(1)" in page for page in pages)
    assert not any("<script>alert" in page for page in pages)
    for path in written:
        if path.suffix == ".md":
            assert "a|b" not in path.read_text()
        if path.suffix == ".csv":
            assert not pd.read_csv(path, dtype=str).stack().str.startswith("=").any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sites", "sites.csv"], "--sites goes with --readings"),
        (["--readings", "absent.csv"], "no file"),
        (["--readings", "readings.csv"], "--sites"),
        ([*FILES, "--leads", "soon"], "--leads cannot be"),
        ([*FILES, "--leads", "-10"], "--leads cannot be"),
        ([*FILES, "--leads", "15"], "not a multiple of the time step, 10 s"),
        ([*FILES, "--leads", "9000"], "shorter leads"),
        (["--readings", "readings.csv", "--variable", "S1", "--leads", "0"], "only be forecast"),
    ],
)
def test_bad_usage_is_explained(arguments, message):
    assert message in command("run", *arguments, code=2)
    assert not SCENARIO.exists()


def record(sites, steps):
    generator = np.random.default_rng(0)
    return benchbed.Observations(
        generator.random((sites, 2)), np.arange(float(steps)), generator.random((steps, sites))
    )


@pytest.mark.parametrize(
    ("sites", "leads", "kind"),
    [
        (2, (0.0, 10.0), "rolling"),
        (3, (10.0,), "held-out"),
        (25, (0.0,), "leave-one-out"),
        (26, (0.0,), "held-out"),
    ],
)
def test_the_protocol_suits_the_network(sites, leads, kind):
    protocol = choose_protocol(benchbed.Dataset(record(sites, 100)), leads)
    assert (protocol.kind, protocol.train) == (kind, 0.5)


@pytest.mark.parametrize("at_night", [np.nan, 0.0])
def test_the_fit_does_not_fall_in_the_night(at_night):
    two_days = record(3, 2 * 86400)
    values = two_days.values.copy()
    values[np.abs(two_days.times % 86400 - 43200) > 6 * 3600] = at_night
    two_days = benchbed.Observations(two_days.xy, two_days.times, values)
    task = prepare(benchbed.Dataset(two_days), choose_protocol(benchbed.Dataset(two_days), None), seed=0)[0]
    assert (task.record.values[task.training] > 0).mean() > 0.6
