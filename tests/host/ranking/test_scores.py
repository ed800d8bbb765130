"""From each cell's sums to the rows of a board."""

import numpy as np
import pytest
from scipy import stats

from benchbed._plugins.entry import Entry
from benchbed._protocol.scenario import Contender, Protocol, Scenario
from benchbed._protocol.task_info import EpisodeInfo, TaskInfo
from benchbed._ranking.bootstrap import Bootstrap
from benchbed._ranking.resampling import Resampling
from benchbed._ranking.scores import score
from benchbed._runner.plan import Cell, Plan
from benchbed._runner.result import CellResult
from benchbed_plugins.metrics import benchbed_metrics

BLOCKS, POINTS = 10, 4
WEATHER = np.random.default_rng(0).uniform(1, 2, BLOCKS)


def cell(points=POINTS, **mean_terms):
    """With the mean term of each metric in each block."""
    result, counts = CellResult(), np.full(BLOCKS, points)
    sums = {name: np.c_[counts, counts * terms][:, None] for name, terms in mean_terms.items()}
    result.put_sums("observed", sums)
    return result


def board(results, metrics, *, serial=False, unlisted=()):
    scenario = Scenario("toy", "", "toy", {}, Protocol("rolling", (10.0,)), reference={"observed": "usual"})
    episode = EpisodeInfo("", "", [-1], [list(range(BLOCKS))], None, {})
    info = TaskInfo("", "", "", "", "", [], episodes=[episode], serial=serial)
    entries = [Entry("metric", name, benchbed_metrics()[name], "") for name in metrics]
    cells = {
        name: Cell(Contender(name), None, name not in unlisted, result=results[name]) for name in results
    }
    return {(row.estimator, row.metric): row for row in score(Plan(scenario, None, entries, cells, info))}


def ranks(rows, metric):
    return {name: row.rank for (name, kind), row in rows.items() if kind == metric}


def test_blocks_give_students_interval_and_one_episode_that_of_the_bootstrap():
    results = {"a": cell(bias=WEATHER)}
    row = board(results, ["bias"])["a", "bias"]
    freedom = WEATHER.sum() ** 2 / (WEATHER**2).sum() - 1
    expected = stats.t.interval(0.95, freedom, WEATHER.mean(), stats.sem(WEATHER))
    assert row.value == pytest.approx(WEATHER.mean(), rel=1e-5)
    assert (row.low, row.high) == pytest.approx(expected, abs=0.01 * (row.high - row.value))
    row, bootstrap = board(results, ["bias"], serial=True)["a", "bias"], Bootstrap(BLOCKS)
    expected = bootstrap.interval(bootstrap.totals(WEATHER[:, None]) / BLOCKS)
    assert (row.low, row.high) == pytest.approx(np.ravel(expected), rel=1e-5)


def test_each_metric_is_ranked_toward_its_own_best_value():
    levels = {"a": (0.2, -3, 0.99), "b": (0.1, 2, 0.5), "c": (0.4, 1, 0.88)}
    results = {
        name: cell(mae=mae * WEATHER, bias=bias * WEATHER, coverage=coverage, width=WEATHER)
        for name, (mae, bias, coverage) in levels.items()
    }
    rows = board(results, ["mae", "bias", "coverage", "width"])
    assert ranks(rows, "mae") == {"a": 2, "b": 1, "c": 3}
    assert ranks(rows, "bias") == {"a": 3, "b": 2, "c": 1}
    assert ranks(rows, "coverage") == {"a": 2, "b": 3, "c": 1}
    assert set(ranks(rows, "width").values()) == {None}


def test_skill_needs_its_reference_which_takes_no_rank_unless_it_is_listed():
    results = {"a": cell(rmse=4 * WEATHER, skill=4 * WEATHER), "usual": cell(rmse=WEATHER, skill=WEATHER)}
    rows = board(results, ["rmse", "skill"], unlisted=["usual"])
    assert (rows["a", "skill"].value, ranks(rows, "rmse")) == (-1, {"a": 1})
    rows = board({"a": results["a"]}, ["rmse", "skill"])
    assert (rows["a", "rmse"].status, rows["a", "skill"].status) == ("ok", "n/a")


def test_only_whole_scores_are_ranked_and_the_others_say_why():
    results = {
        "sound": cell(rmse=WEATHER, mae=WEATHER),
        "slow": CellResult("timeout", "too slow"),
        "declined": CellResult(skipped={"observed": "maps only"}),
        "empty": cell(points=0, rmse=WEATHER),
        "odd": CellResult(metric_faults={"rmse": "it raised"}, columns={"observed": {}}),
    }
    rows = board(results, ["rmse", "mae", "crps"])
    assert {name: (row.status, row.rank) for (name, metric), row in rows.items() if metric == "rmse"} == {
        "sound": ("ok", 1),
        "slow": ("timeout", None),
        "declined": ("n/a", None),
        "empty": ("n/a", None),
        "odd": ("failed", None),
    }
    assert {metric for _, metric in rows} == {"rmse", "mae"}


def test_a_loss_and_a_skill_have_intervals_on_a_log_scale():
    results = {"a": cell(rmse=WEATHER, skill=WEATHER), "usual": cell(rmse=9.0, skill=9.0)}
    rows = board(results, ["rmse", "skill"])
    rmse, skill = rows["a", "rmse"], rows["a", "skill"]
    assert rmse.low * rmse.high == pytest.approx(WEATHER.mean(), rel=1e-4)
    expected = 1 - np.array([rmse.value, rmse.high, rmse.low]) / 3
    assert (skill.value, skill.low, skill.high) == pytest.approx(expected, rel=1e-4)


def test_the_highest_is_first_where_more_is_better():
    results = {name: CellResult() for name in "ab"}
    for result, hits in zip(results.values(), (1, 2), strict=True):
        result.put_sums("observed", {"ramp-f1": np.tile([POINTS, hits, POINTS], (BLOCKS, 1, 1))})
    assert ranks(board(results, ["ramp-f1"]), "ramp-f1") == {"a": 2, "b": 1}


def test_no_points_give_no_score_even_where_a_formula_would():
    result = CellResult()
    result.put_sums("observed", {"ramp-f1": np.zeros((BLOCKS, 1, 3))})
    assert board({"a": result}, ["ramp-f1"])["a", "ramp-f1"].status == "n/a"


@pytest.mark.parametrize(("targets", "kept"), [("observed", 5), ("held-out", 15)])
def test_units_that_are_added_together_leave_every_replicate_as_it_was(targets, kept):
    episodes = [EpisodeInfo("", "", [group], [[day]], None, {}) for day in range(5) for group in range(3)]
    resampling = Resampling(TaskInfo("", "", "", "", "", [], episodes=episodes, serial=False), targets)
    losses, added = np.random.default_rng(0).random(15), np.zeros(15)
    np.add.at(added, resampling.first_alike(), losses)
    assert np.count_nonzero(added) == kept
    assert resampling.totals(added) == pytest.approx(resampling.totals(losses))
