"""How costs grow when one size of the job is multiplied by ten."""

import functools
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .._model.estimator import traits_of
from .._plugins.parcel import Parcel
from .._runner.jobs import Answer, Limits
from .._runner.plan import Cell
from .record import Growth
from .session import libraries_of, new_worker, status_of
from .subject import Effort
from .trials import Measured, Trial
from .workload import simulated_task

FACTOR = 10
BASE = {"sensors": 100, "targets": 500, "steps": 200, "neighbours": 8}


@dataclass(frozen=True)
class _Inquiry:
    """Asked in a worker, since even importing an estimator may crash."""

    estimator: Parcel
    params: dict[str, object]

    def run(self, *, strict: bool) -> tuple[bool, bool]:
        entry = self.estimator.open()
        return "neighbours" in entry.parameters(), traits_of(entry.build(self.params)).observed_only


def measure_growth(
    cells: Sequence[Cell],
    limits: Limits,
    on_progress: Callable[[str], None],
    axes: Sequence[str] = tuple(BASE),
) -> list[Growth]:
    task = functools.cache(lambda **sizes: pickle.dumps(simulated_task(**sizes)))
    with new_worker(limits, libraries_of(cells)) as run:
        return [growth for cell in cells for growth in _grow(cell, axes, run, task, on_progress)]


def _grow(
    cell: Cell,
    axes: Sequence[str],
    run: Callable[..., Answer],
    task: Callable[..., bytes],
    on_progress: Callable[[str], None],
) -> Iterator[Growth]:
    title, parcel = cell.contender.title, Parcel.of(cell.entry)
    facts = run(_Inquiry(parcel, dict(cell.contender.params)))
    has_neighbours, at_sensors = facts.value or (False, False)

    def attempt(**changed: int) -> Answer:
        sizes = {axis: changed.get(axis, BASE[axis]) for axis in ("sensors", "targets", "steps")}
        params = {**cell.contender.params, **{k: v for k, v in changed.items() if k == "neighbours"}}
        return run(Trial(parcel, params, 0, task(**sizes, at_sensors=at_sensors), None, Effort(), weigh=True))

    usual = attempt() if facts.status == "ok" else facts
    for axis in axes:
        if axis == "neighbours" and not has_neighbours:
            continue
        if axis == "targets" and at_sensors:
            yield Growth(title, axis, "n/a", "predicts only where there is a sensor")
            continue
        on_progress(f"Growth with {axis}: {title}")
        small = attempt(neighbours=BASE[axis]) if axis == "neighbours" and usual.status == "ok" else usual
        large = attempt(**{axis: FACTOR * BASE[axis]}) if small.status == "ok" else small
        if large.status != "ok":
            yield Growth(title, axis, *status_of(large))
            continue
        before, after = _costs(small.value), _costs(large.value)
        yield Growth(title, axis, "ok", "", {name: after[name] / before[name] for name in after}, after)


def _costs(measured: Measured) -> dict[str, float]:
    times = {case: max(each.cpu, 1e-9) for case, each in measured.rounds.items()}
    return {**times, "memory": max(measured.heap_bytes, 1) / 2**20}
