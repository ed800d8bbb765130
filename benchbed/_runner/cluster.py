"""Runs cells on dask.distributed. Data is prepared here and sent along, so no file system is shared."""

import dataclasses
import hashlib
import os
import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError, require
from .._files import cache_folder, write_atomically
from .._plugins.parcel import Parcel
from .._plugins.sources import trace
from .jobs import Answer, CellJob, Order
from .keys import Keys
from .workers import LocalWorkers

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
        self._host = Keys().host

    def run(self, order: Order) -> Answer:
        if not isinstance(order.job, CellJob):
            with self._preparing:
                return self._local.run(order)
        code = [_Code.of(parcel) for parcel in (order.job.estimator, *order.job.metrics)]
        try:
            future = self._client.submit(_run_remotely, order, code, self._host, pure=False)
            answer: Answer = future.result()
        except Exception as error:
            return Answer("failed", f"the cluster could not run it: {type(error).__name__}: {error}"[:300])
        return answer

    def close(self) -> None:
        self._client.close()
        self._local.close()


# Sending the task with each cell is deliberate: scattered data is lost with the worker that holds it.
warnings.filterwarnings("ignore", "Sending large graph", UserWarning)


@dataclass(frozen=True)
class _Code:
    """A plugin file with its helper modules, or the digests that an installed plugin must match."""

    files: Mapping[Path, bytes]
    digests: list[str]

    @classmethod
    def of(cls, parcel: Parcel) -> "_Code":
        file = parcel.entry.file
        if file is None:
            return cls({}, _digests(parcel))
        sources = trace([file, *parcel.entry.source_files()]).files
        beside = [path for path in sources if path.is_relative_to(file.parent)]
        return cls({path.relative_to(file.parent): path.read_bytes() for path in beside}, [])

    def install(self, parcel: Parcel) -> Parcel:
        entry = parcel.entry
        if entry.file is None:
            if _digests(parcel) != self.digests:
                raise InputError(f"the worker lacks this version of {entry.provider}; install it there too")
            return parcel
        name = hashlib.sha256(repr(sorted(self.files.items())).encode()).hexdigest()[:16]
        folder = cache_folder() / "received" / name
        for path, content in self.files.items():
            if not (folder / path).exists():
                write_atomically(folder / path, content)
        return dataclasses.replace(parcel, entry=dataclasses.replace(entry, file=folder / entry.file.name))


def _digests(parcel: Parcel) -> list[str]:
    return [] if parcel.pickled else sorted(trace(parcel.entry.source_files()).files.values())


_remote_workers = LocalWorkers(os.cpu_count() or 1)


def _run_remotely(order: Order, code: list[_Code], host: str) -> Answer:
    """Runs in a dask worker, under the same supervisor and limits as a local cell."""
    job = order.job
    assert isinstance(job, CellJob)
    if Keys().host != host:
        return Answer("failed", "the worker has another version of benchbed; install the same one there")
    try:
        estimator, *metrics = map(_Code.install, code, (job.estimator, *job.metrics))
    except InputError as error:
        return Answer("failed", str(error))
    job = dataclasses.replace(job, estimator=estimator, metrics=tuple(metrics))
    # A supervisor here outlives the run, so it must not keep plugin code that may be upgraded.
    return _remote_workers.run(dataclasses.replace(order, job=job, plugins=frozenset()))
