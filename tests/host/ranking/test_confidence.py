"""Intervals and ranks over episodes keep their promises, in simulation and beside `arch`."""

import numpy as np
import pytest
from arch.bootstrap import MCS

from benchbed._ranking.confidence_set import Contest
from benchbed._ranking.jackknife import Jackknife

EPISODES, GROUPS, POINTS = 24, 5, 40
# Standard deviations of the logarithm of the RMSE: between days, episodes and groups of held-out sites,
# and of what a day does to one method alone.
DAYS, HOURS, SITES, OWN = 0.25, 0.15, 0.08, 0.04
TRUE_RMSE = np.exp(DAYS**2 + HOURS**2 + SITES**2 + OWN**2)


class Study:
    """Mean squared errors of methods on 24 episodes, as the host would hold them."""

    def __init__(self, days):
        self.days, self.groups = np.arange(EPISODES) * days // EPISODES, np.arange(EPISODES) % GROUPS
        self.jackknife = Jackknife(self.days.tolist(), self.groups.tolist())

    def losses(self, rng, sizes):
        """(episodes, methods)."""
        shared = rng.normal(0, DAYS, EPISODES)[self.days] + rng.normal(0, SITES, GROUPS)[self.groups]
        shared += rng.normal(0, HOURS, EPISODES)
        own = rng.normal(0, OWN, (EPISODES, len(sizes)))[self.days]
        errors = rng.normal(size=(POINTS, EPISODES, 1)) + 0.5 * rng.normal(size=(POINTS, *own.shape))
        return (errors**2).mean(axis=0) / 1.25 * np.exp(2 * (shared[:, None] + own)) * np.square(sizes)

    def rmse(self, losses):
        counts = self.jackknife.totals(np.ones((EPISODES, 1)))
        return np.sqrt(self.jackknife.totals(losses) / counts), self.jackknife.freedom(losses)

    def contest(self, losses):
        return Contest.of_losses(*self.rmse(losses), self.jackknife, as_ratios=True)


@pytest.mark.parametrize("days", [6, 12, 24])
def test_intervals_cover_93_to_97_per_cent(days):
    study, rng, covered = Study(days), np.random.default_rng(days), []
    for _ in range(2000):
        draws, freedom = study.rmse(study.losses(rng, [1, 2]))
        low, high = study.jackknife.ratio_interval(np.array([draws[0], draws[0] / draws[1]]), freedom[0])
        covered.append((low < [TRUE_RMSE, 0.5]) & (high > [TRUE_RMSE, 0.5]))
    print(days, "days: RMSE and skill covered", np.mean(covered, axis=0))
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("days", [6, 24])
def test_few_of_20_equal_methods_are_demoted(days):
    study, rng = Study(days), np.random.default_rng(0)
    kept = [len(study.contest(study.losses(rng, np.ones(20))).first_group(range(20))) for _ in range(100)]
    print(days, "days: demoted", 1 - np.mean(kept) / 20)
    assert np.mean(kept) / 20 > 0.97


@pytest.mark.parametrize("methods", [2, 30])
def test_the_first_group_holds_the_best_and_not_the_clearly_worse(methods):
    study, rng, sizes = Study(12), np.random.default_rng(1), [1, *[1.001] * (methods - 1), 1.15]
    groups = [study.contest(study.losses(rng, sizes)).first_group(range(methods + 1)) for _ in range(100)]
    assert np.mean([0 in group for group in groups]) >= 0.95
    assert np.mean([methods in group for group in groups]) < 0.05


def test_the_smallest_separated_difference_is_where_the_verdict_turns():
    study = Study(12)
    losses = study.losses(np.random.default_rng(2), [1, 1])
    losses /= losses.mean(axis=0)
    needed = study.contest(losses).resolution(1, 0, [0, 1])
    assert 0.01 < needed < 0.1
    for share, group in ((0.98, [0, 1]), (1.02, [0])):
        assert study.contest(losses * [1, np.exp(2 * share * needed)]).first_group([0, 1]) == group


def test_the_first_group_is_nearly_that_of_arch():
    """arch bootstraps the mean loss, and takes the same risk of 5 % for all together."""
    rng, blocks, sizes = np.random.default_rng(3), 60, np.array([1, 1, 1, 1.02, 1.05, 1.1, 1.2, 1.4])
    jackknife, ours, theirs = Jackknife(range(blocks)), [], []
    for seed in range(25):
        losses = (3 + rng.normal(0, 0.3, (blocks, 1)) + rng.normal(0, 0.3, (blocks, len(sizes)))) * sizes
        means = jackknife.totals(losses) / jackknife.totals(np.ones((blocks, 1)))
        contest = Contest.of_losses(means, jackknife.freedom(losses), jackknife, as_ratios=True)
        peer = MCS(losses, size=0.05, reps=500, block_size=1, method="R", seed=seed)
        peer.compute()
        ours.append(np.isin(range(len(sizes)), contest.first_group(range(len(sizes)))))
        theirs.append(np.isin(range(len(sizes)), peer.included))
    print("agreement", np.mean(np.equal(ours, theirs)), "sizes", np.sum(ours) / 25, np.sum(theirs) / 25)
    assert np.mean(np.equal(ours, theirs)) > 0.95
    assert np.sum(ours) / 25 == pytest.approx(np.sum(theirs) / 25, abs=0.3)
