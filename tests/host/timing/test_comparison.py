import pytest

from benchbed._timing.comparison import Comparison
from benchbed._timing.record import Timed
from support.timings import timings

MANY = {f"method-{number}": 0.001 * (number + 1) for number in range(22)}


def compare(baseline, later):
    return Comparison(baseline, later, tolerance=0.15)


def test_an_injected_30_percent_is_caught_among_many_cases():
    for seed in range(20):
        slowed = timings(MANY | {"method-3": 1.3 * MANY["method-3"]}, seed=100 + seed)
        found = compare(timings(MANY, seed=seed), slowed)
        assert {name for name, _ in found.called("slower")} == {"method-3"}


@pytest.mark.parametrize(("drift", "most_alarms"), [(0.04, 0), (0.3, 2)])
def test_identical_code_is_quiet_however_much_processes_drift(drift, most_alarms):
    runs = [timings(MANY, seed=seed, drift=drift) for seed in range(40)]
    alarms = sum(bool(compare(*runs[at : at + 2]).called("slower")) for at in range(0, 40, 2))
    assert alarms <= most_alarms


def test_intervals_cover_the_true_ratio_95_times_in_100():
    doubled = {name: 2 * seconds for name, seconds in MANY.items()}
    ratios = [
        ratio
        for seed in range(15)
        for ratio in compare(timings(MANY, seed=seed), timings(doubled, seed=50 + seed)).ratios.values()
    ]
    assert 0.93 < sum(ratio.low < 2 < ratio.high for ratio in ratios) / len(ratios) < 0.97


@pytest.mark.parametrize("asleep", [False, True])
@pytest.mark.parametrize("pace", [0.7, 1.4])
def test_a_machine_that_changed_speed_is_not_a_change_in_the_code(pace, asleep):
    found = compare(timings(asleep=asleep), timings(seed=1, pace=pace, asleep=asleep))
    assert {ratio.verdict for ratio in found.ratios.values()} == {"same"}


def test_waiting_for_a_core_is_not_a_slowdown_but_a_sleep_is():
    assert not compare(timings(), timings(seed=1, queued=0.5)).called("slower")
    assert compare(timings({"a": 0.01}, asleep=True), timings({"a": 0.013}, seed=1, asleep=True)).called(
        "slower"
    )


def test_a_new_python_that_slows_the_yardstick_too_is_a_slowdown():
    later = timings(seed=1, pace=1.4)
    later.versions["python"] = "3.12.0"
    assert len(compare(timings(), later).called("slower")) == 6


def test_microseconds_are_not_judged():
    assert not compare(timings({"a": 2e-6}), timings({"a": 6e-6})).called("slower")


def test_noise_that_could_hide_a_slowdown_is_not_called_the_same():
    found = compare(timings(MANY, drift=0.5), timings(MANY, seed=1, drift=0.5))
    assert len(found.called("unclear")) > len(found.ratios) / 2


def test_a_speed_up_is_named():
    assert len(compare(timings({"a": 0.02}), timings({"a": 0.01})).called("faster")) == 3


def test_cases_that_vanish_fail_or_appear_are_listed():
    later = timings({"slow": 0.2, "new": 0.1})
    del later.estimators["slow"].cases["fit"]
    later.estimators["broken"] = Timed("timeout", "too long")
    found = compare(timings(), later)
    assert set(found.lost) == {"quick", "slow", "broken"}
    assert found.new == ["new"]


@pytest.mark.parametrize(
    ("options", "noise"), [({}, ""), ({"queued": 0.2}, "20% of the time went in waiting for a core")]
)
def test_a_busy_machine_is_called_noisy(options, noise):
    assert timings(**options).noise() == noise


def test_a_machine_that_changes_speed_is_called_noisy():
    run = timings()
    run.estimators["slow"] = timings(pace=1.5).estimators["slow"]
    assert "speed varied" in run.noise()
