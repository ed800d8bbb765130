"""One estimator on one workload, taken through a pytest-benchmark fixture."""

import itertools
import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._errors import NotApplicable
from .._model.arrays import Observations, Query
from .._model.estimator import prediction_fault, traits_of, unmet_need
from .._protocol.task import Task
from .._runner.cell import BadPrediction
from .clocks import queued_seconds, yardstick
from .record import Round
from .workload import Workload

_MOST_FITS = 15
_FEWEST_STEADY_CALLS = 4
_YARDSTICKS_PER_CASE = 30
_Arguments = tuple[Any, ...]


@dataclass(frozen=True)
class Effort:
    """Seconds to spend on each case in one process. A slow case still gets its few calls."""

    fit: float = 0.1
    first: float = 0.1
    steady: float = 0.2


class Subject:
    """Building one is the warm-up: a fit and two predictions, which load or compile whatever is needed."""

    def __init__(self, build: Callable[[], Any], task: Task, effort: Effort) -> None:
        self._build, self._effort = build, effort
        self._geometries = itertools.count()
        self.rounds: dict[str, Round] = {}
        self._fresh()
        traits = traits_of(self._estimator)
        self.workload = Workload(task, traits.observed_only)
        if not self.workload.targets():
            raise NotApplicable("predicts only where there is a sensor")
        history = self.workload.history(self._geometry)
        if unmet := unmet_need(traits, history):
            raise NotApplicable(unmet)
        self._fit(history)
        self._checked_call()
        self.first_answer_at = time.perf_counter()
        self._checked_call()

    def time_fit(self, benchmark: Any) -> None:
        """`fit` of a new estimator on sensors that have moved."""

        def setup() -> _Arguments:
            self._fresh()
            return (self.workload.history(self._geometry),)

        self._measure("fit", benchmark, setup, self._fit, self._repeats(self._effort.fit, self._fit_cost))

    def time_first_map(self, benchmark: Any) -> None:
        """The first `predict` of a new estimator, with sensors and targets that have moved."""

        def setup() -> _Arguments:
            if self._position:
                self._refit()
            return self._next_call()

        repeats = self._repeats(self._effort.first, self._fit_cost + self._call_cost)
        self._measure("first", benchmark, setup, self._predict, repeats)

    def time_steady(self, benchmark: Any) -> None:
        """Later `predict` calls: the same geometry, and new readings at every call."""

        def setup() -> _Arguments:
            if not self._calls_left():
                self._refit()
            if not self._position:
                self._checked_call()
            return self._next_call()

        wanted = min(self._effort.steady / self._call_cost, len(self.workload.task.issues) - 1)
        self._measure("steady", benchmark, setup, self._predict, max(int(wanted), _FEWEST_STEADY_CALLS))

    def heap_bytes(self) -> int:
        """The most that Python, NumPy and numba hold at once for a fit and two calls, beyond their inputs."""
        self._fresh()
        history, calls = self.workload.history(self._geometry), [self._next_call(), self._next_call()]
        tracemalloc.start()
        try:
            self._fit(history)
            for arguments in calls:
                self._predict(*arguments)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    def _measure(
        self,
        case: str,
        benchmark: Any,
        setup: Callable[[], _Arguments],
        work: Callable[..., None],
        calls: int,
    ) -> None:
        cpu: list[float] = []
        queued: list[float] = []
        paces: list[float] = []

        def take_pace() -> None:
            # A shared core changes speed within milliseconds, so this is done between the calls.
            paces.extend(yardstick() for _ in range(1 + _YARDSTICKS_PER_CASE // (calls + 1)))

        def before() -> tuple[_Arguments, dict[str, Any]]:
            after()
            arguments = setup()
            take_pace()
            queued.append(-queued_seconds())
            return arguments, {}

        def timed(*arguments: Any) -> None:
            started = time.process_time()
            work(*arguments)
            cpu.append(time.process_time() - started)

        def after() -> None:
            if queued:
                queued[-1] += queued_seconds()
                self._check()

        benchmark.group = case
        benchmark.pedantic(timed, setup=before, rounds=calls)
        after()
        take_pace()
        if benchmark.stats is None:  # --benchmark-disable
            return
        wall = benchmark.stats.stats.data
        own = [
            max(spent - waited, min(spent, used))
            for spent, waited, used in zip(wall, queued, cpu, strict=True)
        ]
        median, waiting = statistics.median, max(1 - sum(own) / sum(wall), 0.0)
        self.rounds[case] = Round(wall, median(own), median(cpu), waiting, median(paces))

    def _repeats(self, seconds: float, cost: float) -> int:
        return min(max(int(seconds / cost), 1), _MOST_FITS)

    def _fresh(self) -> None:
        self._answer: tuple[object, Query] | None = None
        self._estimator = self._build()
        self._geometry, self._position = next(self._geometries), 0

    def _refit(self) -> None:
        self._fresh()
        self._fit(self.workload.history(self._geometry))

    def _fit(self, history: Observations) -> None:
        started = time.perf_counter()
        self._estimator.fit(history)
        self._fit_cost = max(time.perf_counter() - started, 1e-6)

    def _predict(self, recent: Observations, query: Query) -> None:
        started = time.perf_counter()
        self._answer = self._estimator.predict(recent, query), query
        self._call_cost = max(time.perf_counter() - started, 1e-6)

    def _calls_left(self) -> int:
        """A task with one issue time can only repeat it."""
        issues = len(self.workload.task.issues)
        return issues - self._position if issues > 1 else 1

    def _next_call(self) -> tuple[Observations, Query]:
        self._position += 1
        return self.workload.call(self._geometry, min(self._position, len(self.workload.task.issues)) - 1)

    def _checked_call(self) -> None:
        self._predict(*self._next_call())
        self._check()

    def _check(self) -> None:
        """A wrong answer may be quick, but its time means nothing."""
        if self._answer and (fault := prediction_fault(*self._answer)):
            raise BadPrediction(fault)
        self._answer = None
