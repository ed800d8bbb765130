import numpy as np
import pytest

import benchbed
from benchbed._ranking.overall import standings
from benchbed._ranking.rows import Row


def noisy(size, seed):
    class Noisy:
        def fit(self, history):
            self.rng = np.random.default_rng(seed)

        def predict(self, recent, query):
            return benchbed.Prediction(self.rng.normal(0, size, (len(query.leads), len(query.xy))))

    return Noisy


@pytest.fixture
def zeros(bench):
    source = """
    @benchbed.hookimpl
    def benchbed_datasets():
        return {"zeros": lambda: benchbed.Observations(np.eye(10, 2), np.arange(400.0), np.zeros((400, 10)))}
    """
    bench.plugin("zeros", source)
    bench.scenario(
        dataset={"name": "zeros"},
        protocol={"kind": "rolling", "leads": [1]},
        reference={"observed": "two"},
        metrics=None,
    )
    return {"scenarios": bench.folder / "toy.toml", "plugins": bench.folder / "zeros.py", "debug": True}


def test_equal_methods_share_a_rank_and_skill_is_against_the_reference(zeros):
    estimators = {"one": noisy(1, 1), "twin": noisy(1, 2), "two": noisy(2, 3), "four": noisy(4, 4)}
    table = benchbed.run(estimators=estimators, **zeros).set_index(["metric", "estimator"]).sort_index()
    assert table.loc["rmse"]["rank"].to_dict() == {"one": 1, "twin": 1, "two": 3, "four": 4}
    assert table.loc["skill"]["rank"].to_dict() == table.loc["rmse"]["rank"].to_dict()
    for name, size in (("one", 1), ("four", 4)):
        rmse, skill = table.loc["rmse", name], table.loc["skill", name]
        assert rmse.low < size < rmse.high
        assert skill.low < 1 - size / 2 < skill.high
        assert skill.value == pytest.approx(1 - rmse.value / table.loc["rmse", "two"].value, rel=1e-4)


def test_a_truth_of_zero_gives_finite_scores(zeros):
    table = benchbed.run(estimators={"two": noisy(0, 0), "off": noisy(1, 0)}, **zeros)
    assert np.isfinite(table[table.status == "ok"].value).all()
    assert set(table[table.estimator == "two"].status) == {"ok"}
    assert set(table[table.status != "ok"].metric) == {"skill", "relative-rmse"}


def test_overall_gives_no_credit_for_running_only_on_easy_scenarios():
    rows = []
    for at in range(4):
        rows += [Row(f"hard{at}", "good", "grid", 0, "rmse", 100, rank=1)]
        rows += [Row(f"hard{at}", "poor", "grid", 0, "rmse", 200 + at, rank=2)]
        for rank, name in enumerate(["good", "picky", "poor"], 1):
            rows += [Row(f"easy{at}", name, "grid", 0, "rmse", rank + at / 100, rank=rank)]
    table = standings(rows, {row.scenario: "sky" for row in rows})
    assert [(s.estimator, s.rank, s.win_share, s.scenarios) for s in table] == [
        ("good", 1, 1, 8),
        ("picky", 2, 0.5, 4),
        ("poor", 3, 0, 8),
    ]


def test_overall_shares_the_rank_when_wins_alternate():
    rows = [
        Row(f"s{at}", name, "grid", 0, "rmse", 1 + (at + offset) % 2, rank=1 + (at + offset) % 2)
        for at in range(5)
        for offset, name in enumerate("ab")
    ]
    assert [s.rank for s in standings(rows, {row.scenario: "sky" for row in rows})] == [1, 1]


def test_overall_lists_a_setting_only_if_it_ran_as_widely_as_its_method():
    names = {"one": ["a(k=1)", "a(k=2)", "a"], "two": ["a(k=2)", "a"]}
    rows = [
        Row(scenario, name, "grid", 0, "rmse", rank, rank=rank)
        for scenario in names
        for rank, name in enumerate(names[scenario], 1)
    ]
    assert [s.estimator for s in standings(rows, dict.fromkeys(names, "sky"))] == ["a(k=2)", "a"]


def test_overall_puts_the_winner_of_every_meeting_first_whatever_its_win_share():
    weak = ["x", "y", "z"]
    rows = [
        Row(f"hard{at}", name, "grid", 0, "rmse", 1, rank=1) for at in range(5) for name in ["best", *weak]
    ]
    ranks = {"best": 1, "picky": 2} | dict.fromkeys(weak, 3)
    rows += [Row("easy", name, "grid", 0, "rmse", rank, rank=rank) for name, rank in ranks.items()]
    best, picky, *_ = standings(rows, {row.scenario: "sky" for row in rows})
    assert (best.estimator, best.rank, picky.estimator, picky.rank) == ("best", 1, "picky", 2)
    assert best.win_share < picky.win_share
