"""Times every estimator of a scenario, each in processes of its own."""

import contextlib
import datetime
import math
import pickle
import platform
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .._errors import InputError
from .._machine import cpu_model, usable_cores
from .._plugins.parcel import Parcel
from .._runner.jobs import Answer, Limits, Order, Prepared, PrepareJob
from .._runner.keys import Keys
from .._runner.plan import Cell, Plan
from .._runner.result import NOT_REQUESTED
from .._runner.workers import LocalWorkers
from . import environment
from .record import Job, Timed, Timings
from .subject import Effort
from .trials import Measured, Trial
from .workload import Workload

_LOADING_LIMITS = Limits(3600.0, math.inf, 1)
# The scenario's every issue time, so that a rare slow call is seen, unless that takes longer than this.
_WHOLE_PASS = Effort(steady=10.0)

Runner = Callable[[Trial], Answer]


def prepare_task(plan: Plan) -> Prepared:
    scenario = plan.scenario
    job = PrepareJob(Parcel.of(plan.dataset), scenario.dataset_params, scenario.protocol, scenario.seed)
    with contextlib.closing(LocalWorkers(1)) as workers:
        answer = workers.run(Order(job, _LOADING_LIMITS))
    if answer.status != "ok":
        raise InputError(f"Scenario '{scenario.name}' cannot be loaded: {answer.reason}")
    prepared: Prepared = answer.value
    plan.info = prepared.info
    return prepared


def libraries_of(cells: Sequence[Cell]) -> frozenset[str]:
    keys = Keys()
    return frozenset(name for cell in cells for name in keys.sources(cell.entry).libraries)


@contextlib.contextmanager
def new_worker(limits: Limits, libraries: frozenset[str]) -> Iterator[Runner]:
    """Every trial starts with the same libraries loaded, so the order of estimators does not matter."""
    with contextlib.closing(LocalWorkers(1)) as workers:
        yield lambda trial: workers.run(Order(trial, limits, libraries))


def status_of(answer: Answer) -> tuple[str, str]:
    return "failed" if answer.status == "input" else answer.status, environment.anonymous(answer.reason)


def measure(
    plan: Plan, limits: Limits, rounds: int, *, whole_pass: bool, on_progress: Callable[[str], None]
) -> Timings:
    """One cold start for each estimator, then `rounds` passes over all of them.

    Speed differs more between processes, and between minutes, than between calls. So each pass has a new
    worker, and an estimator's rounds are spread over the whole run.
    """
    on_progress(f"Loading {plan.scenario.name}")
    task = prepare_task(plan).task
    cells = {title: cell for title, cell in sorted(plan.cells.items()) if cell.listed}
    libraries = libraries_of(list(cells.values()))
    answers: dict[str, list[Answer]] = {
        title: [Answer(cell.result.status, cell.result.reason)] if cell.result else []
        for title, cell in cells.items()
    }
    efforts = [None, _WHOLE_PASS if whole_pass else Effort(), *[Effort()] * (rounds - 1)]
    with tempfile.TemporaryDirectory(prefix="benchbed-kernels-") as caches:
        for number, effort in enumerate(efforts):
            with new_worker(limits, libraries) as run:
                for place, (title, cell) in enumerate(cells.items()):
                    if any(answer.status != "ok" for answer in answers[title]):
                        continue
                    on_progress(f"Round {number} of {rounds}: {title}" if number else f"Cold start: {title}")
                    parcel, cache = Parcel.of(cell.entry), Path(caches, str(place))
                    trial = Trial(
                        parcel, cell.contender.params, plan.scenario.seed, task, cache, effort, not effort
                    )
                    answers[title].append(run(trial if effort else replace(trial, named=cell.named)))
    answers = {title: found for title, found in answers.items() if found[0].reason != NOT_REQUESTED}
    cold = [found[0].value for found in answers.values() if found[0].status == "ok"]
    pools = {str(pool): pool for measured in cold for pool in measured.thread_pools}
    providers = {
        cell.entry.provider.removeprefix("package ") for cell in cells.values() if not cell.entry.file
    }
    return Timings(
        job=Job(plan.scenario.name, **Workload(pickle.loads(task)).sizes()),
        cpu=cpu_model(),
        cores=usable_cores(),
        threads=limits.threads,
        date=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        estimators={title: _summed_up(found) for title, found in answers.items()},
        commit=environment.commit(),
        system=f"{platform.system()} {platform.machine()}",
        versions=environment.versions(libraries, providers),
        thread_pools=[pools[key] for key in sorted(pools)],
    )


def _summed_up(answers: Sequence[Answer]) -> Timed:
    if answers[-1].status != "ok":
        return Timed(*status_of(answers[-1]))
    cold: Measured = answers[0].value
    warm: list[Measured] = [answer.value for answer in answers[1:]]
    return Timed(
        compile_s=cold.compile_s,
        start_s=statistics.median(each.start_s for each in warm),
        peak_mb=max(answer.peak_bytes or 0 for answer in answers[1:]) / 2**20,
        heap_mb=cold.heap_bytes / 2**20,
        cases={case: [each.rounds[case] for each in warm] for case in warm[0].rounds},
    )
