"""The two kinds of work that a worker does: preparing a task, and running one split of a cell."""

import contextlib
import os
import pickle
import sys
import sysconfig
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._files import cache_folder
from .._plugins.entry import Entry
from .._plugins.factories import load_dataset
from .._plugins.parcel import Parcel
from .._protocol.prepare import prepare_all
from .._protocol.scenario import Protocol
from .._protocol.task_info import TaskInfo
from .cell import Evaluation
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
        entry = self.dataset.open()
        with _watching_reads() as files:
            dataset = load_dataset(entry, _seeded(entry, self.params, self.seed))
            tasks, info = prepare_all(dataset, self.protocol, self.seed)
            del dataset
        return Prepared(info, [pickle.dumps(task) for task in tasks], sorted(files))


@dataclass(frozen=True)
class CellJob:
    estimator: Parcel
    params: Mapping[str, Any]
    metrics: tuple[Parcel, ...]
    seed: int
    task: bytes
    fold: int = 0
    named: bool = True

    def run(self, *, strict: bool) -> CellResult:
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
    # Plugin modules that are safe to import before forking.
    plugins: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Answer:
    """`status` is a cell status, or "input" for an `InputError`."""

    status: str
    reason: str = ""
    value: Any = None
    peak_bytes: float | None = None
    machine: str = ""


def _seeded(entry: Entry, params: Mapping[str, Any], seed: int) -> dict[str, Any]:
    return {"seed": seed, **params} if "seed" in entry.parameters() else dict(params)


@contextlib.contextmanager
def _watching_reads() -> Iterator[set[str]]:
    """Collects the data files that Python code opens."""
    opened: list[Any] = []
    watching = True

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if watching and event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
            opened.append(arguments[0])

    sys.addaudithook(on_event)
    files: set[str] = set()
    try:
        yield files
    finally:
        watching = False
    system = (
        "/proc",
        "/sys",
        "/dev",
        "/etc",
        "/usr/share",
        "/usr/lib",
        sysconfig.get_path("purelib"),
        str(cache_folder()),
    )
    for name in opened:
        path = Path(os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else "").absolute()
        if (
            path.is_file()
            and path.suffix not in (".py", ".pyc")
            and not any(map(path.is_relative_to, system))
        ):
            files.add(str(path))
