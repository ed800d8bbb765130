"""Solvers against the clock, on the problems that forecasts of the simulated grid really pose."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import benchbed

from ...estimators.k_admm.admm import Admm
from ...estimators.k_admm.estimators import KAdmm
from ...estimators.k_admm.problem import Problems, Solver, System
from ...estimators.k_admm.zone import Zone
from ...numerics.readings import Array
from .workspaces import WARM_STARTED, kept_solver

K_ADMM = "k-admm"
# As in the scenario grid-frequency.
STRIDES = 40
_FORECASTS = 8
_WINDOW = 600

# One zone's problems, singly and in the order in which they arose. The first is only for warming up.
Run = tuple[System, Sequence[Problems]]


class _Recorder(KAdmm):
    posed: dict[Zone, list[Array]]

    def _weigh(self, zone: Zone, points: Array) -> tuple[Array, Array]:
        self.posed[zone].append(points)
        return super()._weigh(zone, points)


class Course:
    """The problems of a few forecasts spread over the scored half of `record`, with zones of `points`."""

    def __init__(self, record: benchbed.Observations, points: int) -> None:
        def rows(start: int, stop: int) -> benchbed.Observations:
            part = slice(start, stop)
            return benchbed.Observations(
                record.xy, record.times[part], record.values[part], {"input": inputs[part]}
            )

        inputs, half = record.covariates["input"], len(record.times) // 2
        recorder = _Recorder(zone_size=points)
        recorder.posed = defaultdict(list)
        recorder.fit(rows(0, half))
        self.points, self.step = points, recorder.network_.step
        seconds = []
        for now in np.linspace(half, len(inputs) - STRIDES, _FORECASTS).astype(int):
            recent = rows(now - _WINDOW, now)
            query = benchbed.Query(
                record.xy, np.array([STRIDES * self.step]), {"input_path": inputs[now : now + STRIDES]}
            )
            began = time.process_time()
            recorder.predict(recent, query)
            seconds.append(time.process_time() - began)
        # A whole forecast by k-admm, from readings to prediction.
        self.forecast_seconds = float(np.median(seconds))
        self.runs: list[Run] = [
            (zone.system, [zone.problems(query, recorder.penalty) for query in queries])
            for zone, queries in sorted(recorder.posed.items(), key=lambda item: -len(item[1]))
            if len(queries) > 1
        ]

    def sample(self, count: int) -> list[Run]:
        """About `count` timed problems, from the most visited zones."""
        zones = min(math.ceil(count / 4), len(self.runs))
        return [(system, problems[: 1 + count // zones]) for system, problems in self.runs[:zones]]


@dataclass(frozen=True, eq=False)
class Result:
    """`set_up` has seconds for each zone. The rest have one entry for each problem."""

    set_up: Array
    seconds: Array
    iterations: Array
    finishing_rounds: Array
    objective: Array
    gap: Array
    residual: Array
    zeros: Array
    solved: Array


def prepare(name: str, run: Run) -> tuple[Solver, float]:
    """A solver that is set up and, if that helps it, warm; and the time of the set-up alone."""
    system, problems = run
    began = time.process_time()
    solver = Admm(system) if name == K_ADMM else kept_solver(system, name)
    set_up = time.process_time() - began
    if name == K_ADMM or name in WARM_STARTED:
        solver.solve(problems[0])
    return solver, set_up


def race(name: str, runs: Sequence[Run]) -> Result:
    """Times are CPU seconds, so the caller must hold BLAS to one thread."""
    set_ups, rows = [], []
    for run in runs:
        solver, set_up = prepare(name, run)
        set_ups.append(set_up)
        system, problems = run
        for problem in problems[1:]:
            began = time.process_time()
            answer = solver.solve(problem)
            seconds = time.process_time() - began
            audit = system.audit(problem, answer)
            rounds = [np.nan] if answer.finishing_rounds is None else answer.finishing_rounds
            # Interior-point solvers leave no weight at exactly zero.
            zeros = (np.abs(answer.weights) < 1e-6).mean(axis=1)
            parts = (audit.objective, audit.gap, audit.residual, zeros, audit.solved)
            rows.append(np.concatenate([[seconds], answer.iterations, rounds, *parts]))
    return Result(np.array(set_ups), *np.transpose(rows))
