"""Solvers against the clock, on the problems that forecasts of the simulated grid really pose.

Times are CPU seconds, so the caller must hold BLAS to one thread.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import benchbed

from ...numerics.readings import Array

FINISHED, PLAIN = "ADMM with our finish", "plain ADMM"
RIVALS = ("quadprog", "piqp", "osqp", "daqp", "clarabel", "scipy")
# As in the scenario grid-frequency.
STRIDES = 40
_FORECASTS = 8
_WINDOW = 600
# Seconds, about a hundred times what the back-test takes.
_DWARFING = 3.0
# These start from their previous answer, or have code to load, so a zone's first problem is not timed.
_WARMED = (FINISHED, PLAIN, "osqp", "daqp")

# A zone's system, and its problems: singly, and in the order in which they arose.
Run = tuple[Any, Sequence[Any]]


def contestant(name: str, points: int) -> Any:
    if name in (FINISHED, PLAIN):
        return benchbed.estimator("k-admm", zone_size=points, finish=name == FINISHED)
    return benchbed.estimator("kriging-qp", zone_size=points, solver=name, keep_workspace=True)


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return call(), time.process_time() - began


@dataclass(frozen=True, eq=False)
class Solves:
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


@dataclass(frozen=True, eq=False)
class Forecasts:
    """One entry for each forecast."""

    seconds: Array
    means: Array
    stds: Array


class Course:
    """A few forecasts spread over the second half of `record`, with zones of `points`."""

    def __init__(self, record: benchbed.Observations, points: int) -> None:
        def rows(start: int, stop: int) -> benchbed.Observations:
            part = slice(start, stop)
            return benchbed.Observations(
                record.xy, record.times[part], record.values[part], {"input": inputs[part]}
            )

        inputs, half = record.covariates["input"], len(record.times) // 2
        self.points, self.step = points, float(record.times[1] - record.times[0])
        self.history, lead = rows(0, half), np.array([STRIDES * self.step])
        self.calls = [
            (
                rows(now - _WINDOW, now),
                benchbed.Query(record.xy, lead, {"input_path": inputs[now:][:STRIDES]}),
            )
            for now in np.linspace(half, len(inputs) - STRIDES, _FORECASTS).astype(int)
        ]
        poser = contestant(FINISHED, points)
        posed: dict[Any, list[Any]] = defaultdict(list)
        poser.fit(self.history)
        for call in self.calls:
            poser.predict(*call)
            for system, problems in poser.posed_.items():
                posed[system] += problems
        self._runs: list[Run] = sorted(
            (run for run in posed.items() if len(run[1]) > 1), key=lambda run: -len(run[1])
        )

    def solves(self, name: str, count: int) -> Solves:
        """About `count` problems from the most visited zones. The same count gives the same problems."""
        maker, zones = contestant(name, self.points), min(math.ceil(count / 4), len(self._runs))
        set_ups, rows = [], []
        for system, problems in self._runs[:zones]:
            solver, set_up = timed(partial(maker.solver_for, system))
            set_ups.append(set_up)
            if name in _WARMED:
                solver.solve(problems[0])
            for problem in problems[1 : 1 + count // zones]:
                answer, seconds = timed(partial(solver.solve, problem))
                audit = system.audit(problem, answer)
                # Interior-point solvers leave no weight at exactly zero.
                zeros = (np.abs(answer.weights) < 1e-6).mean(axis=1)
                work = [seconds], answer.iterations, answer.finishing_rounds
                rows.append(
                    np.concatenate([*work, audit.objective, audit.gap, audit.residual, zeros, audit.solved])
                )
        return Solves(np.array(set_ups), *np.transpose(rows))

    def forecasts(self, name: str, budget: float = math.inf) -> Forecasts:
        """Whole calls of `predict`, in order, until they have taken `budget` seconds."""
        estimator = contestant(name, self.points)
        rows: list[Any] = []
        estimator.fit(self.history)
        # The first call also runs the model's back-test, so it is made again, unless it dwarfs that.
        first = timed(partial(estimator.predict, *self.calls[0]))
        for call in self.calls:
            slow = not rows and first[1] > _DWARFING
            prediction, seconds = first if slow else timed(partial(estimator.predict, *call))
            rows.append((seconds, prediction.mean.item(), prediction.std.item()))
            if sum(row[0] for row in rows) >= budget:
                break
        return Forecasts(*np.transpose(rows))
