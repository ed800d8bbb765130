"""One run against a baseline: ratios with intervals, and what the gate makes of them."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from .._runner.result import FAILURES
from .record import Round, Timings

# The chance that any of the cases, however many, is called slower by luck.
_FALSE_ALARMS = 0.025
# Below this, a difference is the cost of calling and timing, not of the method.
_SMALLEST_CHANGE = 25e-6


@dataclass(frozen=True)
class Ratio:
    """The later time over the baseline's, with its 95 % interval."""

    value: float
    low: float
    high: float
    cpu: float | None
    # "slower", "faster", "same", or "unclear" where noise could hide a slowdown.
    verdict: str


class Comparison:
    def __init__(self, baseline: Timings, later: Timings, tolerance: float) -> None:
        self.obstacles = _obstacles(baseline, later)
        before, after = _cases(baseline), _cases(later)
        shared = [key for key in before if key in after]
        # The yardstick tells how fast a machine ran only while its own code is the same.
        same_yardstick = all(
            baseline.versions.get(name) == later.versions.get(name) for name in ("python", "numpy")
        )
        self.steadied = same_yardstick and baseline.machine == later.machine
        self.ratios = {
            key: _ratio(before[key], after[key], tolerance, len(shared), steadied=self.steadied)
            for key in shared
        }
        self.lost = {name: _absence(later, name, case) for name, case in before if (name, case) not in after}
        self.lost |= {
            name: f"{timed.status}: {timed.reason}"
            for name, timed in later.estimators.items()
            if timed.status in FAILURES
        }
        self.new = list(dict.fromkeys(name for name, case in after if (name, case) not in before))
        if not before:
            self.obstacles.append("the baseline holds no timing")

    def called(self, verdict: str) -> list[tuple[str, str]]:
        return [key for key, ratio in self.ratios.items() if ratio.verdict == verdict]


def _obstacles(baseline: Timings, later: Timings) -> list[str]:
    """Why a difference between the two says nothing about the code."""
    facts = {
        "from another machine": (baseline.machine, later.machine),
        "from another number of threads": (baseline.threads, later.threads),
        "of another job": (baseline.job, later.job),
    }
    return [
        f"the baseline is {what}: {old}, against {new}" for what, (old, new) in facts.items() if old != new
    ]


def _cases(timings: Timings) -> dict[tuple[str, str], list[Round]]:
    return {
        (name, case): rounds
        for name, timed in timings.estimators.items()
        for case, rounds in timed.cases.items()
    }


def _absence(timings: Timings, name: str, case: str) -> str:
    timed = timings.estimators.get(name)
    if timed is None:
        return "it is not in the file"
    return (
        f"its case '{case}' is not in the file" if timed.status == "ok" else f"{timed.status}: {timed.reason}"
    )


def _ratio(
    before: Sequence[Round], after: Sequence[Round], tolerance: float, cases: int, *, steadied: bool
) -> Ratio:
    """Student's interval on logarithms. A process counts once, since its calls share its luck."""
    from scipy.special import stdtrit

    usual_pace = statistics.geometric_mean(each.yardstick for each in (*before, *after))
    old, new = (
        [math.log(_at_pace(r, usual_pace) if steadied else r.own) for r in side] for side in (before, after)
    )
    change = statistics.fmean(new) - statistics.fmean(old)
    error = math.sqrt(statistics.variance(old) / len(old) + statistics.variance(new) / len(new))
    freedom = 2 * min(len(old), len(new)) - 2
    half, sure = (error * float(stdtrit(freedom, level)) for level in (0.975, 1 - _FALSE_ALARMS / cases))

    # The clock itself must agree, or a yardstick that alone sped up would fail the gate.
    plain_old, plain_new = (statistics.geometric_mean(each.own for each in side) for side in (before, after))
    plain, margin = math.log(plain_new / plain_old), math.log1p(tolerance)
    is_large = abs(plain_new - plain_old) > _SMALLEST_CHANGE
    if is_large and change > max(margin, sure) and plain > margin / 2:
        verdict = "slower"
    elif is_large and -change > max(margin, sure) and -plain > margin / 2:
        verdict = "faster"
    else:
        worst = plain_old * math.expm1(change + half)
        verdict = "unclear" if worst > max(2 * tolerance * plain_old, _SMALLEST_CHANGE) else "same"
    cpu_old, cpu_new = (statistics.median(each.cpu for each in side) for side in (before, after))
    ends = (math.exp(change + shift) for shift in (0, -half, half))
    return Ratio(next(ends), next(ends), next(ends), cpu_new / cpu_old if cpu_old else None, verdict)


def _at_pace(each: Round, pace: float) -> float:
    """Had the machine run at this pace. Time spent asleep does not depend on it."""
    working = min(each.cpu, each.own)
    return each.own - working + working * pace / each.yardstick
