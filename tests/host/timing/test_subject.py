import numpy as np
import pytest

import benchbed
from benchbed._runner.cell import BadPrediction
from benchbed._timing.subject import Effort, Subject
from benchbed._timing.workload import simulated_task


class Fixture:
    """The part of pytest-benchmark's fixture that is used; the real one is off under xdist."""

    stats = None

    def __init__(self, log):
        self.log, self.timed = log, []

    def pedantic(self, target, setup, rounds):
        for _ in range(rounds):
            arguments, _ = setup()
            seen = len(self.log)
            target(*arguments)
            self.timed += self.log[seen:]


def watched(issues=12, nan_from=np.inf, **traits):
    log = []

    class Spy:
        def fit(self, history):
            self.calls = 0
            log.append({"xy": history.xy})

        def predict(self, recent, query):
            log.append({"call": self.calls, "xy": recent.xy, "targets": query.xy, "time": recent.times[-1]})
            self.calls += 1
            level = np.nan if self.calls > nan_from else 0.0
            return benchbed.Prediction(np.full((len(query.leads), len(query.xy)), level))

    Spy.traits = benchbed.Traits(**traits)
    task = simulated_task(9, 5, 20)
    object.__setattr__(task, "issues", task.issues[:issues])
    return Subject(Spy, task, Effort(60, 60, 60)), Fixture(log)


def test_every_first_map_is_a_first_call_on_distances_never_seen():
    subject, fixture = watched()
    subject.time_first_map(fixture)
    assert len(fixture.timed) > 1
    assert {call["call"] for call in fixture.timed} == {0}
    calls = [fixture.log[1], *fixture.timed]
    assert len({np.linalg.norm(call["xy"][0] - call["targets"][0]) for call in calls}) == len(calls)


@pytest.mark.parametrize("issues", [1, 2, 3, 12])
def test_a_steady_call_is_never_a_first_one_and_time_never_runs_back(issues):
    subject, fixture = watched(issues)
    subject.time_fit(fixture)
    fixture.timed.clear()
    subject.time_steady(fixture)
    assert len(fixture.timed) >= 4
    assert all(call["call"] > 0 for call in fixture.timed)
    for before, call in zip(fixture.log, fixture.log[1:], strict=False):
        if call.get("call"):
            assert np.array_equal(call["targets"], before["targets"])
            assert call["time"] > before["time"] or issues == 1


def test_an_answer_that_goes_wrong_later_is_a_failure():
    subject, fixture = watched(nan_from=4)
    with pytest.raises(BadPrediction, match="NaN"):
        subject.time_steady(fixture)


@pytest.mark.parametrize("traits", [{"max_sites": 3}, {"needs": ("input",)}, {"observed_only": True}])
def test_declared_limits_give_not_applicable(traits):
    with pytest.raises(benchbed.NotApplicable):
        watched(**traits)
