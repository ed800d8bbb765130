"""What `--check` lets pass, and what it reports."""

import pytest

from benchbed._ranking.differences import differences
from benchbed._ranking.rows import Row


def row(name="a", value=100.0, low=None, high=None, rank=1, metric="rmse", **changes):
    return Row("toy", name, "grid", 10.0, metric, value, low, high, rank)._replace(**changes)


def found(published, fresh, whole=True, **options):
    return list(differences(published, fresh, whole=whole, **options))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("fresh", "peers", "allowed"),
    [
        (row(), (), 0.5),
        (row(value=-100.0), (), 0.5),
        (row(), ("a",), 10),
        (row(low=50.0, high=150.0), (), 2),
        (row(value=0.8, metric="skill"), (), 0.001),
        (row(value=0.0), (), 1e-12),
    ],
)
def test_a_value_may_move_by_its_tolerance_and_no_more(fresh, peers, allowed, sign):
    for share, count in ((0.95, 0), (1.05, 1)):
        published = fresh._replace(value=fresh.value + sign * share * allowed)
        assert len(found([published], [fresh], peers=peers)) == count


@pytest.mark.parametrize("end", ["low", "high"])
def test_an_end_of_the_interval_may_move_five_times_as_far(end):
    fresh = row(low=99.0, high=101.0)
    assert not found([fresh._replace(**{end: getattr(fresh, end) + 2.4})], [fresh])
    assert found([fresh._replace(**{end: getattr(fresh, end) + 2.6})], [fresh])
    assert found([fresh._replace(**{end: None})], [fresh])
    assert found([fresh], [fresh._replace(**{end: None})])


def test_the_first_change_is_shown_and_the_others_are_counted():
    published = [row(), row(metric="mae"), row(metric="bias")]
    fresh = [row(value=2.0, low=1.0, high=3.0), row(metric="mae", value=2.0)]
    line = "a: rmse at grid, lead 10 s was 100, is 2 [1, 3]"
    assert found(published[:1], fresh[:1]) == [line]
    assert found(published[:2], fresh) == [f"{line} (and 1 more)"]
    assert found(published[2:], []) == ["a: on the board, but no longer run"]


def test_rows_that_come_go_or_fail_are_reported():
    unscored, failed = row(metric="crps", value=None, status="n/a"), row(value=None, status="failed")
    assert found([row()], [failed]) == ["a: rmse at grid, lead 10 s was ok, is failed"]
    assert found([row()], [row(), unscored]) == ["a: crps at grid, lead 10 s is missing from the board"]
    assert found([row()], [row(), row("b")]) == ["b: missing from the board"]
    assert found([row(), unscored], [row()]) == ["a: crps at grid, lead 10 s is no longer scored"]
    assert not found([unscored], [unscored])


def test_a_run_of_some_estimators_answers_only_for_their_scores():
    assert not found([row(), row("b"), row(metric="crps", status="n/a")], [row(rank=2)], whole=False)
    assert found([row(), row(metric="crps")], [row()], whole=False)


def test_ranks_are_compared_only_where_all_scores_are_identical():
    published = [row(), row("b", 101.0)]
    demoted = row("b", 101.0, rank=2)
    assert found(published, [row(), demoted]) == ["b: rank at grid, lead 10 s was 1, is 2"]
    assert not found(published, [row(), demoted], ranks=False)
    assert not found(published, [row(value=100.01), demoted])
    assert not found([row(metric="mae")], [row(metric="mae", rank=2)])
    for more in ([*published, row("c")], [row(), demoted]), (published, [row(), demoted, row("c")]):
        assert [line[0] for line in found(*more)] == ["c"]
