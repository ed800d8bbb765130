"""Runs cells on dask.distributed. Data is prepared here and sent along, so no file system is shared."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._announce import Announcer
from .._errors import InputError, require
from .._files import cache_folder, write_atomically
from .._plugins.entry import Entry
from .._plugins.parcel import Parcel
from .._plugins.sources import trace
from .jobs import Answer, CellJob, Order
from .keys import Keys
from .workers import LocalWorkers

# Larger data files beside a plugin file are not sent with each job.
_LARGEST_SENT = 64 * 2**20
# A worker keeps a run's loaded code for this long after its last job.
_IDLE_SECONDS = 60.0
_CONNECT_SECONDS = 15
_WORKER_WAIT_SECONDS = 600


class ClusterWorkers:
    """`jobs` cells are in flight at once: by default, one for each thread of the cluster."""

    def __init__(self, address: str, jobs: int | None) -> None:
        self._distributed = require("distributed", "cluster")
        try:
            # A client that fails on the form of its address hangs when it is collected.
            comm = self._distributed.comm
            comm.registry.get_backend(comm.parse_address(address)[0])
            comm.get_address_host_port(address)
            self._client = self._distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            self._client.close()
            raise InputError(
                f"The scheduler at {address} has no worker. Run `dask worker {address}`."
            ) from None
        self.slots = jobs or sum(self._client.nthreads().values())
        # Loading data is the memory-hungry step, and this machine may be a small login node.
        self._local, self._preparing = LocalWorkers(1), threading.Lock()
        self._host, self._run = Keys().host, os.urandom(8).hex()
        self._announce = Announcer()
        self._code: dict[tuple[str, str], _Code] = {}

    def run(self, order: Order) -> Answer:
        if not isinstance(order.job, CellJob):
            with self._preparing:
                return self._local.run(order)
        code = [self._code_of(parcel) for parcel in (order.job.estimator, *order.job.metrics)]
        try:
            future = self._client.submit(_run_remotely, order, code, self._host, self._run, pure=False)
            answer: Answer
            answer, announced = future.result()
        except Exception as error:
            return Answer("failed", f"the cluster could not run it: {type(error).__name__}: {error}"[:300])
        for line in announced:
            self._announce(line)
        return answer

    def close(self) -> None:
        """The scheduler cancels the jobs of a client that has left, however it left."""
        self._local.close()
        self._client.close()

    def _code_of(self, parcel: Parcel) -> "_Code":
        key = (parcel.entry.kind, parcel.entry.name)
        if key not in self._code:
            self._code[key] = _Code.of(parcel)
        return self._code[key]


# Sending the task with each cell is deliberate: scattered data is lost with the worker that holds it.
warnings.filterwarnings("ignore", "Sending large graph", UserWarning)


@dataclass(frozen=True)
class _Code:
    """A plugin file with the helpers and data files beside it, or what an installed plugin must match."""

    # By their path from the plugin file's folder, with forward slashes.
    files: Mapping[str, bytes]
    digests: list[str]

    @classmethod
    def of(cls, parcel: Parcel) -> "_Code":
        file = parcel.entry.file
        if file is None:
            return cls({}, _digests(parcel.entry))
        sources = trace([file, *parcel.entry.source_files()])
        named = (Path(os.path.normpath(folder / name)) for folder, name in sources.file_names)
        data = [path for path in named if path.is_file() and path.stat().st_size <= _LARGEST_SENT]
        beside = [path for path in (*sources.files, *data) if path.is_relative_to(file.parent)]
        return cls({path.relative_to(file.parent).as_posix(): path.read_bytes() for path in beside}, [])

    def install(self, parcel: Parcel, run: str) -> Parcel:
        entry = parcel.entry
        if entry.file is None:
            if _digests_here(entry, run) != self.digests:
                raise InputError(f"the worker lacks this version of {entry.provider}; install it there too")
            return parcel
        listing = sorted((path, hashlib.sha256(content).digest()) for path, content in self.files.items())
        folder = cache_folder() / "received" / hashlib.sha256(repr(listing).encode()).hexdigest()[:16]
        for path, content in self.files.items():
            if not (folder / path).is_file() or (folder / path).read_bytes() != content:
                write_atomically(folder / path, content)
        return dataclasses.replace(parcel, entry=dataclasses.replace(entry, file=folder / entry.file.name))


def _digests(entry: Entry) -> list[str]:
    return sorted(trace(entry.source_files()).files.values()) if entry.module else []


@functools.lru_cache(256)
def _digests_here(entry: Entry, run: str) -> list[str]:
    return _digests(entry)


@functools.lru_cache(16)
def _host_here(run: str) -> str:
    return Keys().host


class _Visit:
    """One run's processes on a dask worker. Runs share none, since a plugin may be upgraded between them."""

    def __init__(self) -> None:
        self.announced: list[str] = []
        self.workers = LocalWorkers(1, self._note)
        self.jobs = 0
        self.leaving: threading.Timer | None = None

    def _note(self, line: str) -> None:
        if line not in self.announced:
            self.announced.append(line)


_visits: dict[str, _Visit] = {}
_visits_lock = threading.Lock()


@contextlib.contextmanager
def _visiting(run: str) -> Iterator[_Visit]:
    with _visits_lock:
        visit = _visits[run] = _visits.get(run) or _Visit()
        visit.jobs += 1
        if visit.leaving:
            visit.leaving.cancel()
    try:
        yield visit
    finally:
        with _visits_lock:
            visit.jobs -= 1
            if not visit.jobs:
                visit.leaving = threading.Timer(_IDLE_SECONDS, _leave, [run])
                visit.leaving.daemon = True
                visit.leaving.start()


def _leave(run: str) -> None:
    with _visits_lock:
        if run in _visits and not _visits[run].jobs:
            _visits.pop(run).workers.close()


def _run_remotely(order: Order, code: list[_Code], host: str, run: str) -> tuple[Answer, list[str]]:
    """Runs in a dask worker, under the same supervisor and limits as a local job."""
    import distributed

    job = order.job
    assert isinstance(job, CellJob)
    if _host_here(run) != host:
        return Answer("failed", "the worker has another version of benchbed; install the same one there"), []
    try:
        parcels = zip(code, (job.estimator, *job.metrics), strict=True)
        estimator, *metrics = (each.install(parcel, run) for each, parcel in parcels)
    except InputError as error:
        return Answer("failed", str(error)), []
    job = dataclasses.replace(job, estimator=estimator, metrics=tuple(metrics))
    worker: Any = distributed.get_worker()
    task = worker.get_current_task()

    def is_cancelled() -> bool:
        """dask cannot stop a running task; it only marks it."""
        return getattr(worker.state.tasks.get(task), "state", "cancelled") == "cancelled"

    with _visiting(run) as visit:
        return visit.workers.run(dataclasses.replace(order, job=job), is_cancelled), [*visit.announced]
