"""The overall number: one minus a geometric mean, in which each source is one witness."""

import numpy as np
import pytest
from scipy import stats

from benchbed._ranking.overall import Evidence, standings
from benchbed._ranking.verdicts import Entrant, Verdict


def evidence(source, ratios, simulated=False, purpose="map", shaped=()):
    """`ratios` holds each method's error as a share of the reference's."""
    entrants = [Entrant(name, 1, [1 - ratio, None, None], []) for name, ratio in ratios.items()]
    return Evidence(source, simulated, Verdict(purpose, "grid", [0], "idw", entrants), shaped)


def test_five_boards_of_one_source_are_one_witness():
    ratios = {"plant": [0.2, 0.3, 0.4, 0.5, 0.6], "wind": [0.9], "rain": [0.8]}
    (found,) = standings(evidence(source, {"a": ratio}) for source in ratios for ratio in ratios[source])
    logs = [np.log(own).mean() for own in ratios.values()]
    high, low = 1 - np.exp(stats.t.interval(0.95, 2, np.mean(logs), stats.sem(logs)))
    assert found.skill == pytest.approx(1 - np.exp(np.mean(logs)), rel=1e-5)
    assert (found.low, found.high) == pytest.approx((low, high), rel=0.02)
    assert (found.sources, found.scenarios) == (3, 7)


def test_real_and_simulated_data_and_each_purpose_have_their_own_table():
    found = standings(
        [
            evidence("sky", {"a": 0.1}, simulated=True),
            evidence("plant", {"a": 0.7}, purpose="forecast"),
            evidence("plant", {"a": 0.5}),
        ]
    )
    assert [(each.data, each.purpose, each.skill, each.low) for each in found] == [
        ("real", "map", 0.5, None),
        ("real", "forecast", 0.3, None),
        ("simulated", "map", 0.9, None),
    ]


def test_the_order_follows_the_number_and_a_picky_method_is_marked():
    hard = [evidence(f"hard{at}", {"good": 0.9 + at / 100, "poor": 1.3 + at / 50}) for at in range(4)]
    found = standings([*hard, evidence("easy", {"good": 0.4, "picky": 0.5, "poor": 0.6})])
    assert [(s.estimator, s.place, s.sources, s.all_sources, s.may_be_best) for s in found] == [
        ("picky", 1, 1, 5, None),
        ("good", 2, 5, 5, True),
        ("poor", 3, 5, 5, False),
    ]


def test_both_may_be_best_when_wins_alternate():
    found = standings(evidence(f"s{at}", {"a": 0.5 + at % 2 / 4, "b": 0.75 - at % 2 / 4}) for at in range(5))
    assert [each.may_be_best for each in found] == [True, True]


def test_a_setting_is_listed_only_if_it_ran_as_widely_as_its_method():
    found = standings(
        [
            evidence("one", {"a(k=1)": 0.1, "a(k=2)": 0.2, "a": 0.3}),
            evidence("two", {"a(k=2)": 0.2, "a": 0.3}),
        ]
    )
    assert [each.estimator for each in found] == ["a(k=2)", "a"]


def test_sources_that_shaped_a_method_are_also_left_out():
    (found,) = standings([evidence("seen", {"a": 0.1}, shaped=["a"]), evidence("new", {"a": 0.9})])
    assert (found.skill, found.shaped_sources, found.unseen_skill) == pytest.approx((0.7, 1, 0.1))
