"""Intervals and ranks against textbook formulas, on cases small enough to follow by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from benchbed._ranking.bootstrap import Bootstrap
from benchbed._ranking.confidence_set import Contest
from benchbed._ranking.jackknife import Jackknife
from benchbed._ranking.overall import Evidence, standings
from benchbed._ranking.verdicts import Entrant, Verdict

# Of our approximation to Student's t.
T_ERROR = 0.01


def means(resampling, values):
    values = np.asarray(values, float)
    return resampling.totals(values) / resampling.totals(np.ones_like(values))


def test_the_jackknife_of_a_mean_is_students_interval():
    values, jackknife = np.array([[3.0], [5], [4], [9], [6]]), Jackknife(range(5))
    expected = stats.t.interval(0.95, 4, values.mean(), stats.sem(values[:, 0]))
    draws, freedom = means(jackknife, values), np.array([4.0])
    assert np.ravel(jackknife.interval(draws, freedom)) == pytest.approx(expected, rel=T_ERROR)
    low, high = jackknife.ratio_interval(draws, freedom)
    assert low * high == pytest.approx(values.mean() ** 2)
    np.testing.assert_equal(jackknife.ratio_interval(0 * draws, freedom), [[0], [0]])


@pytest.mark.parametrize(
    ("losses", "freedom"),
    [([1] * 6, 5), ([1, 1, -1, 1, 0, 0], 3), ([9, 0, 0, 0, 0, 0], 2), ([0] * 6, 5), ([9, 0], 1), ([9], 1)],
)
def test_blocks_count_as_far_as_they_share_the_loss(losses, freedom):
    assert Jackknife(range(len(losses))).freedom(np.array(losses, float)) == pytest.approx(freedom)


@pytest.mark.parametrize("count", [2, 3])
def test_held_out_groups_add_their_own_variance_with_satterthwaites_freedom(count):
    table = (np.random.default_rng(0).normal(size=(8, count)) + 3 * np.arange(count)) / 100
    blocks, groups = (labels.ravel().tolist() for labels in np.indices(table.shape))
    jackknife = Jackknife(blocks, groups)
    by_block = stats.sem(table.mean(axis=1)) ** 2
    extra = stats.sem(table.mean(axis=0)) ** 2 - stats.sem(table.ravel()) ** 2
    pooled = (by_block + extra) ** 2 / (by_block**2 / 7 + extra**2 / (count - 1))
    found = jackknife.error(means(jackknife, table.reshape(-1, 1)), np.array([7.0]))
    assert np.ravel(found) == pytest.approx([math.sqrt(by_block + extra), pooled])


@pytest.mark.parametrize("groups", [(0, 0, 0, 0), (0, 1, 2, 3), (-1, -1, 0, 0)])
def test_groups_that_never_come_back_or_never_change_add_nothing(groups):
    values = np.arange(4.0)[:, None]
    np.testing.assert_equal(Jackknife(range(4), groups).totals(values), Jackknife(range(4)).totals(values))


def test_a_bootstrap_draws_five_whole_blocks_around_a_circle():
    counts = Bootstrap(10).totals(np.eye(10))
    assert (counts[:, 0] == 1).all()
    assert (counts.sum(axis=0) == 10).all()
    assert (counts[::2].sum(axis=0) == 5).all()
    assert counts.mean(axis=1) == pytest.approx(1, abs=0.1)
    assert np.corrcoef(counts[0], counts[9])[0, 1] > 0.3 > np.corrcoef(counts[0], counts[2])[0, 1]


def test_a_bootstrap_interval_is_the_stretched_percentiles_of_the_defined_draws():
    stretch = math.sqrt(5 / 4) * stats.t.ppf(0.975, 4) / stats.norm.ppf(0.975)
    draws = np.r_[10, np.inf, np.nan, np.arange(41.0)][None]
    expected = [10 - 9 * stretch, 10 + 29 * stretch]
    assert np.ravel(Bootstrap(10).interval(draws)) == pytest.approx(expected, rel=T_ERROR)
    draws = np.r_[10, np.arange(41.0)][None]
    assert np.ravel(Bootstrap(10).ratio_interval(draws)) == pytest.approx(expected, rel=T_ERROR)
    assert np.isfinite(Bootstrap(2).interval(draws)).all()


def contest(losses, as_ratios):
    """From (blocks, methods)."""
    jackknife, freedom = Jackknife(range(len(losses))), np.full(losses.shape[1], len(losses) - 1.0)
    return Contest.of_losses(means(jackknife, losses), freedom, jackknife, as_ratios=as_ratios)


@pytest.mark.parametrize(("p_value", "ranks"), [(0.045, {0: 1, 1: 2}), (0.055, {0: 1, 1: 1})])
def test_two_methods_are_told_apart_as_by_a_paired_t_test(p_value, ranks):
    weather, noise = np.random.default_rng(0).normal(size=(2, 10))
    worse_by = noise - noise.mean() + stats.t.isf(p_value / 2, 9) * stats.sem(noise)
    losses = 1000 + np.c_[weather, weather + worse_by]
    assert stats.ttest_rel(*losses.T).pvalue == pytest.approx(p_value)
    assert contest(losses, as_ratios=False).ranks([0, 1]) == ranks


@pytest.mark.parametrize("as_ratios", [True, False])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_steady_difference_counts_unless_it_is_mere_rounding(unit, as_ratios):
    losses = unit * np.arange(1.0, 9)[:, None] * [1, 1 + 0.9e-4, 1 + 2.1e-4, 2]
    assert contest(losses, as_ratios).ranks(range(4)) == {0: 1, 1: 1, 2: 3, 3: 4}


def test_one_wild_block_does_not_earn_a_share_of_first_place():
    losses = np.ones((8, 2))
    losses[0, 1] = 10
    assert contest(losses, as_ratios=True).first_group([0, 1]) == [0]


def test_a_perfect_method_is_first_alone():
    assert contest(np.arange(5.0, 13)[:, None] * [1, 0], as_ratios=True).ranks([0, 1]) == {1: 1, 0: 2}


def test_each_score_has_its_own_interval_even_one_that_never_varies():
    jackknife = Jackknife((0, 0, 1, 1, 2, 2), (0, 1) * 3)
    values = np.ones((6, 2, 2))
    values[:, 0, 0], values[:, 0, 1] = np.arange(1, 7), np.arange(-3, 3)
    draws, freedom = means(jackknife, values), np.full((2, 2), 2.0)
    low, high = jackknife.ratio_interval(draws, freedom)
    assert (low[0, 0] * high[0, 0], low[0, 1] + high[0, 1]) == pytest.approx((3.5**2, -1))
    np.testing.assert_allclose([low[1], high[1]], 1)


def test_copies_of_one_rival_are_no_harder_to_lose_to_than_it_is():
    own, rival = np.random.default_rng(0).normal(size=(2, 12))
    losses = 1000 + np.c_[own, np.tile(rival[:, None], 9)]
    needed = contest(losses, as_ratios=False).resolution(0, 1, range(10))
    assert 1000 * needed == pytest.approx(stats.t.isf(0.015, 11) * stats.sem(own - rival), rel=0.05)


@pytest.mark.parametrize(("p_value", "first"), [(0.045, [True, False]), (0.055, [True, True])])
def test_over_sources_two_methods_are_also_told_apart_as_by_a_paired_t_test(p_value, first):
    noise = np.random.default_rng(0).normal(0, 0.1, 8)
    worse_by = noise - noise.mean() + stats.t.isf(p_value / 2, 7) * stats.sem(noise)
    entrants = ([Entrant("a", 1, [0.0], []), Entrant("b", 1, [-math.expm1(gap)], [])] for gap in worse_by)
    verdicts = (Verdict("map", "grid", [0], "idw", each) for each in entrants)
    found = standings(Evidence(f"s{at}", False, verdict) for at, verdict in enumerate(verdicts))
    assert [each.may_be_best for each in found] == first


def test_a_twin_that_differs_by_rounding_does_not_raise_the_bar():
    random, jackknife = np.random.default_rng(0), Jackknife(range(12))
    losses = random.uniform(1, 2, (12, 3))
    twin = losses[:, 0] * (1 + 1e-8 * random.standard_normal(12))
    totals = jackknife.totals(np.column_stack([losses, twin]))
    exact = np.vstack([totals[:3], totals[:1]])
    found, expected = (
        Contest.of_losses(each, np.full(4, 11.0), jackknife, as_ratios=True).resolution(0, 1, range(4))
        for each in (totals, exact)
    )
    assert found == pytest.approx(expected, rel=1e-6)
