"""Who is held out, when predictions are issued, and what a view holds."""

import numpy as np
import pytest

import benchbed
from benchbed._protocol import splits, views
from benchbed._protocol.scenario import Protocol
from benchbed._protocol.task import Fold, Task

NAMES = "abcdefgh"
TIMES = 1000 + 10.0 * np.arange(12)


def held_out(usable, **settings):
    return [fold.tolist() for fold in splits.held_out_sites(Protocol(**settings), np.array(usable), NAMES, 0)]


def test_who_is_held_out():
    assert held_out([1, 3], kind="rolling") == [[]]
    assert held_out([1, 3]) == [[3]]
    assert held_out(range(1, 8), hold_out_every=3) == [[3, 6]]
    assert held_out([1, 3], hold_out=("a", "b")) == [[1]]
    for share, left in ((0.01, 4), (0.99, 1)):
        assert {len(fold) for fold in held_out(range(5), observed_share=share)} == {left}


@pytest.mark.parametrize(("usable", "named"), [([1], ()), ([1, 3], ("a",)), ([1, 3], ("b", "d"))])
def test_some_sites_must_be_observed_and_some_held_out(usable, named):
    with pytest.raises(benchbed.InputError):
        held_out(usable, hold_out=named)


def test_a_lead_points_at_a_reading_less_than_half_a_step_away():
    times = np.array([0, 10, 20, 34, 45, 60, 70, 80.0])
    found = splits.lead_steps(times, np.array([0]), np.array([20.0, 30, 40, 90]))
    assert found.tolist() == [[2, 3, -1, -1]]


def test_leads_must_be_within_one_per_cent_of_whole_steps():
    splits.check_leads([0, 9.91, 10.09, 1004], 10.0)
    for lead in (0.05, 9.85, 10.15, 203):
        with pytest.raises(benchbed.InputError, match="not a multiple"):
            splits.check_leads([lead], 10.0)


def issued(candidates=range(12), has_truth=(True,) * 12, times=TIMES, **settings):
    return splits.issue_steps(Protocol(**settings), times, np.array(candidates), np.array(has_truth))[
        0
    ].tolist()


def test_predictions_are_issued_where_every_lead_is_in_the_record_and_one_has_truth():
    assert issued(leads=(10.0, 30.0)) == list(range(9))
    assert issued(has_truth=np.arange(12) == 3, leads=(10.0, 30.0)) == [0, 2]
    assert issued(has_truth=np.arange(12) == 0) == [0]
    assert issued(times=TIMES - 4 * (np.arange(12) == 11), leads=(10.0,))[-1] == 10


def test_issue_times_are_spaced_from_the_first_despite_jitter_and_thinned_evenly():
    assert issued(range(1, 12), every=30) == [1, 4, 7, 10]
    assert issued(range(1, 12), times=TIMES - 4 * (np.arange(12) == 4), every=30) == [1, 4, 7, 10]
    assert issued(max_issues=4) == [0, 4, 7, 11]
    all_fit = splits.issue_steps(Protocol(max_issues=12), TIMES, np.arange(12), np.ones(12, bool))
    assert all_fit[1] == "12 issue times."


def network():
    values = np.arange(24.0).reshape(12, 2)
    covariates = {"clear_sky": 100 + values, "extraterrestrial": TIMES / 2, "wind": -values}
    return benchbed.Observations(np.eye(2), TIMES, values, covariates)


def test_a_view_takes_its_sites_from_what_is_given_per_site_but_not_from_the_wind():
    view = views.cut(network(), slice(1, 2), np.array([1]))
    np.testing.assert_equal(
        dict(view.covariates), {"clear_sky": [[103]], "extraterrestrial": [505], "wind": [[-2, -3]]}
    )


def test_a_query_has_each_targets_covariates_at_each_lead():
    record, leads = network(), np.array([10.0, 30.0])
    query = views.query_at(record, 2, leads, np.zeros((3, 2)), np.array([1, 0, 1]))
    expected = {"clear_sky": [[107, 106, 107], [111, 110, 111]], "extraterrestrial": [515, 525]}
    np.testing.assert_equal(dict(query.covariates), expected)
    assert not np.shares_memory(query.leads, leads)
    assert views.nearest_sites(record.xy, np.array([[0, 2], [2, 0]])).tolist() == [1, 0]
    assert [views.time_step(TIMES[:count]) for count in (1, 2)] == [1, 10]


def test_windows_end_at_the_issue_time_and_hide_what_was_stuck():
    fold = Fold(np.arange(2), {}, (np.array([1, 5, 9]), np.array([0, 1, 1])))
    task = Task(network(), slice(2, 6), np.array([7, 8]), np.zeros(1), 4, [fold], 0.0, 1.0, False)
    np.testing.assert_equal(task.recent(fold, 1).values, [[0, 1], [np.nan, 3]])
    np.testing.assert_equal(task.recent(fold, 7).values[:, 1], [9, np.nan, 13, 15])
    np.testing.assert_equal(task.history(fold).times, TIMES[2:6])
    np.testing.assert_equal(task.stream(fold).times, TIMES[:9])
