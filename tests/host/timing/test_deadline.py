import numpy as np
import pytest

from benchbed import InputError
from benchbed._ranking.rows import Row
from benchbed._timing.deadline import Choice, parse_deadline
from benchbed._timing.record import Round
from support.timings import rounds, timings

SECONDS = {"best": 0.5, "good": 0.05, "equal": 0.005, "poor": 0.0001}
SCORES = {"best": (0.1, 1), "good": (0.2, 2), "equal": (0.21, 2), "poor": (0.5, 4)}
ROWS = [
    Row("timing", name, targets, 30.0, "rmse", value, rank=rank)
    for name, (value, rank) in SCORES.items()
    for targets in ("observed", "grid")
]


def answer(deadline, run=None, rows=ROWS):
    return Choice(run or timings(SECONDS), rows, deadline).report("computed here").partition("\n\n")[2]


@pytest.mark.parametrize(("text", "seconds"), [("100ms", 0.1), (" 2 S", 2), ("250µs", 25e-5), (".5min", 30)])
def test_deadlines_are_read(text, seconds):
    assert parse_deadline(text) == pytest.approx(seconds)


@pytest.mark.parametrize("text", ["100", "0ms", "-1s", "soon", "1,5s", "1e999s", ""])
def test_a_bad_deadline_is_refused(text):
    with pytest.raises(InputError, match="100ms"):
        parse_deadline(text)


@pytest.mark.parametrize(
    ("deadline", "winner"), [(1, "best"), (0.1, "good"), (0.01, "equal"), (0.001, "poor")]
)
def test_the_most_accurate_in_time_wins(deadline, winner):
    assert f": {winner} (p95" in answer(deadline).splitlines()[0]


def test_ties_are_named():
    assert "Tied" not in answer(1)
    tie = answer(0.1).splitlines()[1]
    assert "equal" in tie and "poor" not in tie


def test_when_none_is_in_time_the_fastest_is_named():
    assert "No method meets 1.00 µs. The fastest is poor" in answer(1e-6)


def test_the_tail_decides_and_not_the_median():
    run = timings(SECONDS)
    run.estimators["good"].cases["steady"] = [Round([0.001] * 9 + [0.3], 0.001, 0.001, 0, 1e-4)] * 6
    assert ": equal (p95" in answer(0.1, run)


def test_a_slow_first_map_is_pointed_out():
    run = timings(SECONDS)
    run.estimators["good"].cases["first"] = rounds(np.random.default_rng(0), 2.0)
    assert "often change, take equal" in answer(0.1, run)


def test_a_method_that_does_part_of_the_job_cannot_win():
    rows = [row for row in ROWS if (row.estimator, row.targets) != ("best", "grid")]
    rows.append(Row("timing", "best", "grid", 30.0, "rmse", status="n/a", reason="only at sensors"))
    report = Choice(timings(SECONDS), rows, 1).report("computed here")
    assert "best takes no part: n/a: only at sensors" in report
    assert ": good (p95" in report
