"""What one run of `benchbed time` found."""

import math
import statistics
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._machine import machine_name

CASES = {"fit": "fit", "first": "first map", "steady": "steady"}
# A machine is called noisy beyond these shares.
_MOST_QUEUED = 0.05
_MOST_DRIFT = 0.10


@dataclass(frozen=True)
class Round:
    """One case in one process. Times are seconds."""

    wall: list[float]
    # Medians over the calls. `own` is wall time less the wait for a core, so it still counts a sleep.
    own: float
    cpu: float
    # The share of wall time spent waiting for a core.
    queued: float
    yardstick: float


@dataclass
class Timed:
    """One estimator. `status` is that of a leaderboard cell; only "ok" has figures."""

    status: str = "ok"
    reason: str = ""
    compile_s: float | None = None
    start_s: float | None = None
    peak_mb: float | None = None
    heap_mb: float | None = None
    cases: dict[str, list[Round]] = field(default_factory=dict)

    def calls(self, case: str) -> list[float]:
        return [seconds for each in self.cases[case] for seconds in each.wall]

    def percentile(self, case: str, level: float) -> float:
        return float(np.percentile(self.calls(case), level))


@dataclass(frozen=True)
class Growth:
    """Costs at ten times the size on one axis, as multiples of those at the base size."""

    estimator: str
    axis: str
    status: str
    reason: str = ""
    # By case, in CPU time, and "memory".
    factors: dict[str, float] = field(default_factory=dict)
    # The same costs at the larger size, in seconds and MB.
    costs: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    scenario: str
    sensors: int
    targets: int
    leads: int
    steps: int

    def __str__(self) -> str:
        return (
            f"{self.scenario} ({self.sensors} sensors, {self.targets} targets, {self.leads} leads, "
            f"{self.steps} steps of history)"
        )


@dataclass
class Timings:
    job: Job
    cpu: str
    cores: int
    threads: int
    date: str
    estimators: dict[str, Timed]
    growth: list[Growth] = field(default_factory=list)
    commit: str = ""
    system: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    thread_pools: list[dict[str, Any]] = field(default_factory=list)

    @property
    def machine(self) -> str:
        return machine_name(self.cpu, self.cores)

    def noise(self) -> str:
        """Why the machine was too noisy for these figures to be trusted; empty if it was not."""
        rounds = [
            each for timed in self.estimators.values() for case in timed.cases.values() for each in case
        ]
        if len(rounds) < 2:
            return ""
        queued = statistics.fmean(each.queued for each in rounds)
        drift = statistics.stdev(math.log(each.yardstick) for each in rounds)
        reasons = [f"{queued:.0%} of the time went in waiting for a core"] * (queued > _MOST_QUEUED)
        reasons += [f"its speed varied by ±{drift:.0%}"] * (drift > _MOST_DRIFT)
        return " and ".join(reasons)
