"""A method that runs elsewhere: export the task, fill in the file, and submit it."""

import numpy as np
import pandas as pd
import pytest

from support.own_files import command

ENTRY = 'format = 1\nversion = "1.2"\nauthors = "A lab"\nsource = "its paper"\nlicence = "MIT"\n'


@pytest.fixture
def filled(desk):
    """What `last` predicts, worked out from the exported files alone."""
    desk.call("export", "toy.toml", "--out=task")
    wanted = pd.read_csv("task/predictions.csv")
    for (split, time), lines in wanted.groupby(["split", "time"]):
        sites, readings = (pd.read_csv(f"task/{split}/{name}.csv") for name in ("sites", "readings"))
        now = readings[readings.time == time].set_index("site").value
        apart = lines[["x", "y"]].to_numpy()[:, None] - sites[["x", "y"]].to_numpy()
        wanted.loc[lines.index, "mean"] = now[np.linalg.norm(apart, axis=2).argmin(axis=1)].to_numpy()
    return wanted


def assert_scored_as_last(desk, name):
    ours, theirs = (desk.rows(estimator=each, metric="rmse") for each in (name, "last"))
    assert [float(row["value"]) for row in ours] == pytest.approx([float(row["value"]) for row in theirs])
    assert all("unverified" in row["label"] for row in ours)


@pytest.mark.parametrize(
    "style", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16", "float_format": "%.15g", "na_rep": "NA"}]
)
def test_a_file_scores_as_the_method_that_made_it(desk, filled, style):
    filled.sample(frac=1, random_state=0).to_csv("mine.csv", index=False, **style)
    desk.enter("mine", "--predictions=mine.csv")
    assert_scored_as_last(desk, "mine")


def test_scenarios_with_the_same_sites_and_times_keep_their_own_lines(desk, filled):
    desk.scenario("twin")
    filled.to_csv("toy.csv", index=False)
    filled.assign(scenario="twin", mean=filled["mean"] + 100).to_csv("twin.csv", index=False)
    desk.enter("mine", "--scenario=twin.toml", "--predictions=toy.csv", "--predictions=twin.csv")
    errors = {row["scenario"]: float(row["value"]) for row in desk.rows(estimator="mine", metric="rmse")}
    assert errors == pytest.approx({"toy": 0, "twin": 100}, abs=1)


def test_a_split_holds_no_held_out_site(filled):
    for split, lines in filled.query("targets == 'held-out'").groupby("split"):
        assert not set(pd.read_csv(f"task/{split}/sites.csv").x) & set(lines.x)


@pytest.mark.parametrize(
    ("spoil", "message", "code"),
    [
        (lambda lines: lines[:-1], "Fill in every line", 1),
        (lambda lines: pd.concat([lines, lines[:1]]), "Two lines are for split", 2),
        (lambda lines: lines.assign(mean=np.nan), "no number in the column 'mean'", 2),
        (lambda lines: lines.assign(mean="high"), "line 2 has 'high' as its mean", 2),
        (lambda lines: lines.drop(columns="split"), "the column 'split' is missing", 2),
    ],
)
def test_a_faulty_file_is_explained(desk, filled, spoil, message, code):
    spoil(filled).to_csv("mine.csv", index=False)
    arguments = ("enter", "mine", "--predictions=mine.csv", "--scenario=toy.toml", "--against=published")
    assert message in command(*arguments, "--plugin=toy.py", "--jobs=1", code=code)


def test_an_export_never_overwrites_predictions(desk, filled):
    assert "would be overwritten" in desk.call("export", "toy.toml", "--out=task", code=2)


def test_submissions_join_with_their_provenance_and_are_checked(desk, filled):
    for name in ("damped", "elsewhere"):
        (desk.folder / "submissions" / name).mkdir(parents=True)
    (desk.folder / "new.py").rename("submissions/damped/method.py")
    desk.plugins.remove("new")
    desk.scenario(estimators=["last", "damped", "elsewhere"])
    filled.to_csv("submissions/elsewhere/toy.csv", index=False)
    (desk.folder / "submissions/damped/entry.toml").write_text(ENTRY + 'plugin = "method.py"')
    (desk.folder / "submissions/elsewhere/entry.toml").write_text(ENTRY + 'predictions = ["toy.csv"]')
    run = ("run", "--scenario=toy.toml", "--submissions=submissions")
    desk.call(*run)
    assert_scored_as_last(desk, "elsewhere")
    assert {row["label"] for row in desk.rows(estimator="damped")} == {"submitted, 1.2"}
    assert "damped 1.2 was submitted by A lab" in (desk.out / "boards" / "toy.md").read_text()
    desk.call(*run, "--check")
    filled.assign(mean=filled["mean"] + 1).to_csv("submissions/elsewhere/toy.csv", index=False)
    assert "elsewhere" in desk.call(*run, "--check", code=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ENTRY.replace('version = "1.2"\n', ""), "version"),
        (ENTRY + 'plugin = "absent.py"', "there is no file"),
        (ENTRY + 'plugins = "method.py"', "Did you mean 'plugin'"),
    ],
)
def test_a_faulty_submission_is_explained(desk, text, message):
    (desk.folder / "submissions" / "mine").mkdir(parents=True)
    (desk.folder / "submissions/mine/entry.toml").write_text(text)
    assert message in desk.call("run", "--scenario=toy.toml", "--submissions=submissions", code=2)
