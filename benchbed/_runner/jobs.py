"""The two kinds of work that a worker does: preparing a task, and running one split of a cell."""

import pickle
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._plugins.entry import Entry
from .._plugins.factories import load_dataset
from .._plugins.parcel import Parcel
from .._protocol.prepare import prepare_all
from .._protocol.scenario import Protocol
from .._protocol.task_info import TaskInfo
from .cell import Evaluation
from .reads import READS, States
from .result import CellResult
from .tally import as_metric


@dataclass(frozen=True)
class Limits:
    seconds: float
    bytes: float
    threads: int


@dataclass(frozen=True)
class Prepared:
    info: TaskInfo
    # One pickled task for each episode.
    tasks: list[bytes]
    # The data files that were read. The stored task stands for as long as they are unchanged.
    files: list[str]

    @property
    def task(self) -> bytes:
        return self.tasks[0]


@dataclass(frozen=True)
class PrepareJob:
    dataset: Parcel
    params: Mapping[str, Any]
    protocol: Protocol
    seed: int

    def run(self, *, strict: bool) -> Prepared:
        if not strict:
            READS.watch()
        entry = self.dataset.open()
        dataset = load_dataset(entry, _seeded(entry, self.params, self.seed))
        tasks, info = prepare_all(dataset, self.protocol, self.seed)
        del dataset
        return Prepared(info, [pickle.dumps(task) for task in tasks], sorted(READS.read()))


@dataclass(frozen=True)
class CellJob:
    estimator: Parcel
    params: Mapping[str, Any]
    metrics: tuple[Parcel, ...]
    seed: int
    task: bytes
    fold: int = 0
    named: bool = True

    @property
    def parcels(self) -> tuple[Parcel, ...]:
        return (*self.metrics, self.estimator)

    def run(self, *, strict: bool) -> CellResult:
        if not strict:
            READS.watch()
        entry = self.estimator.open()
        params = _seeded(entry, self.params, self.seed)
        metrics = {parcel.entry.name: as_metric(parcel.open().load()) for parcel in self.metrics}
        split = Evaluation(pickle.loads(self.task), self.fold, metrics, self.seed, strict=strict)
        return split.run(entry.load, lambda: entry.build(params), named=self.named)


class Job(typing.Protocol):
    def run(self, *, strict: bool) -> Any: ...


@dataclass(frozen=True)
class Order:
    job: Job
    limits: Limits
    # Modules of installed libraries that the job will import.
    libraries: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Answer:
    """`status` is a cell status, or "input" for an `InputError`."""

    status: str
    reason: str = ""
    value: Any = None
    peak_bytes: float | None = None
    machine: str = ""
    # The data files that a cell read, and those that it wrote.
    read: States = field(default_factory=dict)
    written: frozenset[str] = frozenset()


def _seeded(entry: Entry, params: Mapping[str, Any], seed: int) -> dict[str, Any]:
    return {"seed": seed, **params} if "seed" in entry.parameters() else dict(params)
