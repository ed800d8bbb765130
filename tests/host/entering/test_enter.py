"""A newcomer that is computed alone gets the ranks of a whole run."""

import pandas as pd
import pytest

import benchbed

ALL = ("--estimator=mean", "--estimator=last", "--estimator=damped")


def table(folder, name="leaderboard.csv"):
    return pd.read_csv(f"{folder}/{name}")


@pytest.mark.parametrize("single_fit", [False, True])
def test_it_gets_the_board_of_a_whole_run(desk, single_fit):
    if single_fit:
        desk.scenario(format=1, protocol={"leads": [0, 10]})
        desk.call("run", "--scenario=toy.toml", "--out=published")
        desk.take_log()
    output = desk.enter("damped")
    assert set(desk.take_log()) == {"load", "fit Damped"}
    desk.call("run", "--scenario=toy.toml", *ALL, "--out=whole")
    for name in ("leaderboard.csv", "overall.csv"):
        pd.testing.assert_frame_equal(table("results", name), table("whole", name), rtol=1e-4, atol=1e-5)
    assert all(words in output for words in ("of 3", "It beats", "It is beaten by", "It is weakest on toy"))


def test_the_rivals_timings_are_not_set_beside_local_ones(desk):
    desk.enter("damped")
    assert set(table("results", "timings.csv").dropna(subset="fit_s").estimator) == {"damped"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"protocol": {"leads": [0, 10], "episodes": 6, "max_issues": 4}}, "its splits or leads differ"),
        ({"dataset": {"name": "waves", "seed": 1}}, "its data differs"),
        ({"metrics": ["rmse", "skill"]}, "the metric 'crps' differs"),
        ({"estimators": ["last"]}, "list of estimators differ"),
    ],
)
def test_a_changed_scenario_is_noticed_and_the_rivals_are_computed(desk, change, reason):
    desk.scenario(**change)
    assert reason in desk.enter("damped")
    assert "fit Last" in desk.take_log()
    assert {"damped", "last"} <= set(desk.statuses())


@pytest.mark.parametrize(("factor", "noticed"), [("(1 + 1e-14)", False), ("1.001", True)])
def test_another_cpus_rounding_is_no_change(desk, factor, noticed):
    toy = desk.folder / "toy.py"
    toy.write_text(toy.read_text().replace("times, values)", f"times, values * {factor})"))
    assert ("its data differs" in desk.enter("damped")) == noticed


def test_damaged_totals_are_named_and_the_rivals_are_computed(desk):
    totals = desk.folder / "published" / "totals" / "toy.zip"
    totals.write_bytes(totals.read_bytes()[:200])
    assert "toy.zip is damaged" in desk.enter("damped")
    assert set(desk.statuses()) == {"damped", "last", "mean"}


def test_check_notices_totals_of_another_run(desk):
    check = ("run", "--scenario=toy.toml", "--out=published", "--check")
    assert "1 scenario(s) match" in desk.call(*check)
    desk.scenario(dataset={"name": "waves", "seed": 1})
    desk.call("run", "--scenario=toy.toml")
    desk.scenario()
    (desk.out / "totals" / "toy.zip").replace(desk.folder / "published" / "totals" / "toy.zip")
    assert "its totals cannot be used" in desk.call(*check, code=1)


def test_run_says_when_it_drops_entries(desk):
    output = desk.call("run", "--scenario=toy.toml", "--estimator=damped", "--out=published")
    assert "dropped last and mean from 1 board" in output
    assert "benchbed enter" in output


def test_from_python_with_a_class(desk, capsys):
    class Zero:
        def fit(self, history):
            pass

        def predict(self, recent, query):
            return benchbed.Prediction(0 * query.leads[:, None] * query.xy[:, 0])

    rows = benchbed.enter(Zero, scenarios="toy.toml", plugins="toy.py", against="published", debug=True)
    assert set(rows.query("estimator == 'Zero' and metric == 'rmse'")["rank"]) == {3}
    assert "It beats none." in capsys.readouterr().out
