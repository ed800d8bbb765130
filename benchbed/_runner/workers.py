"""Places where jobs run: isolated processes on this machine, or this process for debugging."""

import contextlib
import dataclasses
import os
import pickle
import queue
import socket
import subprocess
import sys
from multiprocessing.connection import Connection
from typing import Protocol

from .._announce import Announcer
from .._errors import NotApplicable
from .._machine import machine_name
from .._plugins.kernels import LOCATOR
from .jobs import Answer, Order

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Workers(Protocol):
    """`run` may be called from `slots` threads at once. With no slots, the caller's own thread runs it."""

    slots: int

    def run(self, order: Order) -> Answer: ...

    def close(self) -> None: ...


class InProcess:
    """No isolation and no limits; errors keep their tracebacks."""

    slots = 0

    def run(self, order: Order) -> Answer:
        try:
            return Answer("ok", value=order.job.run(strict=True), machine=machine_name())
        except NotApplicable as reason:
            return Answer("n/a", str(reason))

    def close(self) -> None:
        pass


class LocalWorkers:
    """Supervisor processes, each started when it is first needed."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._idle: queue.SimpleQueue[_Supervisor] = queue.SimpleQueue()
        self._started: list[_Supervisor] = []
        self._closed = False
        self._announce = Announcer()

    def run(self, order: Order) -> Answer:
        try:
            supervisor = self._idle.get_nowait()
        except queue.Empty:
            supervisor = _Supervisor(order.limits.threads)
            self._started.append(supervisor)
        try:
            if self._closed:
                raise EOFError
            answer = supervisor.run(order, self._announce)
        except (EOFError, OSError):
            supervisor.stop()
            return Answer("failed", "its worker process was killed")
        self._idle.put(supervisor)
        return answer

    def close(self) -> None:
        self._closed = True
        for supervisor in self._started:
            supervisor.hang_up()
        for supervisor in self._started:
            supervisor.stop()


class _Supervisor:
    def __init__(self, threads: int) -> None:
        self._socket, far_end = socket.socketpair()
        self._connection = Connection(os.dup(self._socket.fileno()))
        environment = {
            **os.environ,
            **dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            "NUMBA_CACHE_LOCATOR_CLASSES": LOCATOR,
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path),  # noqa: PTH100
        }
        with far_end:
            # Its own session keeps Ctrl-C away from it; it stops when the socket closes.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.supervisor", str(far_end.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                env=environment,
                start_new_session=True,
            )

    def run(self, order: Order, announce: Announcer) -> Answer:
        self._connection.send(order)
        while isinstance(ending := self._connection.recv(), str):
            announce(ending)
        if ending.status != "ok":
            return dataclasses.replace(ending, value=None)
        return dataclasses.replace(
            pickle.loads(ending.value), peak_bytes=ending.peak_bytes, machine=ending.machine
        )

    def hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def stop(self) -> None:
        self.hang_up()
        self._process.wait()
        self._socket.close()
