"""A run says which method to use, how surely, and how to apply it."""

import shlex
import time

import numpy as np
import pandas as pd
import pytest

import benchbed
from benchbed._report.folder import read_boards
from benchbed._report.summary import summary
from support.changing_weather import changing_weather
from support.own_files import command, passing_waves, save

HOUR = 3600
FILES = ("--readings=readings.csv", "--sites=sites.csv", "--debug")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_own_data_gets_a_short_answer_whose_commands_run(tmp_path):
    readings, sites = changing_weather(days=2, sites=8)
    save(tmp_path / "readings.csv", readings.reset_index())
    save(tmp_path / "sites.csv", sites)
    names = ("persistence", "idw", "nearest", "climatology", "autoregression", "autoregression-all-sites")
    output = command("run", *FILES, "--episodes=6", *(f"--estimator={name}" for name in names))
    assert len(output.splitlines()) <= 50
    assert output.count("8 sites:") == 1
    assert "fitted every 1 h on up to 3 h before" in output
    assert "Forecast at sensors, 10 s to 60 s ahead: use autoregression-all-sites." in output
    assert "use autoregression-all-sites" not in output.partition("Forecast at")[0]
    assert (
        "autoregression-all-sites"
        in (tmp_path / "results" / "index.html").read_text().partition("Boards and charts</h2>")[0]
    )
    for line in [line for line in output.splitlines() if "benchbed predict" in line]:
        command(*shlex.split(line)[1:])
    assert len(pd.read_csv("forecast.csv")) == 8 * 3
    assert len(pd.read_csv("map.csv")) > 1000

    # The groups of every breakdown add up to the score on the board.
    parts = pd.read_csv("results/breakdowns.csv").query("estimator == 'nearest' and purpose == 'map'")
    whole = pd.read_csv("results/leaderboard.csv").query("estimator == 'nearest' and lead_s == 0")
    assert {"variability", "episode", "site"} <= set(parts.by)
    for _, groups in parts.groupby("by"):
        pooled = np.sqrt(np.average(groups.rmse**2, weights=groups.points))
        assert pooled == pytest.approx(whole.query("metric == 'rmse'").value.item(), rel=1e-3)


def test_one_map_is_cross_validated(tmp_path):
    readings, sites = passing_waves([f"S{number}" for number in range(20)])
    values = readings.iloc[0, 1:].to_numpy(float)
    save(tmp_path / "map.csv", sites.assign(value=values))
    output = command("run", "--readings=map.csv", "--estimator=nearest", "--estimator=idw", "--debug")
    assert "cross-validated in 20 folds" in output
    apart = np.hypot(*(np.subtract.outer(each, each) for each in sites[["x", "y"]].to_numpy().T))
    errors = values[(apart + 1e9 * np.eye(20)).argmin(axis=1)] - values
    scores = pd.read_csv("results/leaderboard.csv").query("estimator == 'nearest' and metric == 'rmse'")
    assert scores.value.item() == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-4)


class Level:
    """The mean of what it was fitted on."""

    def fit(self, history):
        self.level = np.nanmean(history.values)

    def predict(self, recent, query):
        return benchbed.Prediction(np.full((len(query.leads), len(query.xy)), self.level))


class SlowLevel(Level):
    def predict(self, recent, query):
        time.sleep(0.003)
        return benchbed.Prediction(super().predict(recent, query).mean + 1e-7)


class Repeater(Level):
    def predict(self, recent, query):
        return benchbed.Prediction(np.tile(recent.values[-1], (len(query.leads), 1)))


def answer_on_a_rising_level(tmp_path, **estimators):
    """Noise about a rising level: a fresh mean beats persistence, and a stale one loses."""
    steps = np.arange(2 * 24 * 360)
    values = np.random.default_rng(0).normal(100 + 0.4 * steps * 10 / HOUR, 1.5)
    readings = pd.DataFrame(
        {"time": pd.date_range("2024-06-03", periods=len(steps), freq="10s"), "v": values}
    )
    table = benchbed.run(readings=readings, leads=[10], estimators=estimators, out="results", debug=True)
    return summary(list(read_boards(tmp_path / "results").values()), 40), table


def test_the_user_learns_when_rarer_fits_change_the_winner(tmp_path):
    text, _ = answer_on_a_rising_level(tmp_path, level=Level, persistence="persistence")
    assert "use level." in text
    assert "Fitted every 6 h on 18 h instead" in text
    assert "the winner changes to persistence" in text


def test_a_cheaper_method_that_is_as_good_is_named(tmp_path):
    text, _ = answer_on_a_rising_level(tmp_path, costly=SlowLevel, level=Level)
    assert "use costly." in text
    assert "Simpler, and not shown to be worse: level" in text


def test_repeating_the_last_reading_of_one_series_is_no_entry(tmp_path):
    _, table = answer_on_a_rising_level(tmp_path, repeater=Repeater, persistence="persistence")
    assert table.groupby("estimator").status.unique().map(list).to_dict() == {
        "persistence": ["ok"],
        "repeater": ["n/a"],
    }
