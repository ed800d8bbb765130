"""A worker process: it forks a child for each job, and kills it at the limits.

The supervisor imports well-known libraries and plain metrics once, so that each child starts in
milliseconds. It runs no estimator or dataset, so it has no threads and is safe to fork.
"""

import contextlib
import functools
import gc
import importlib
import os
import pickle
import select
import signal
import sys
import tempfile
import time
from collections.abc import Iterable
from multiprocessing.connection import Connection
from typing import IO, NoReturn

import psutil

from .._announce import listen
from .._errors import InputError, NotApplicable
from .._machine import machine_name
from .cell import BadPrediction
from .jobs import Answer, Order

_PRELOADED = ("numpy", "scipy", "numba")
_POLL_SECONDS = 0.02
# Looking for a job's own child processes is slow, so it is done at every tenth poll.
_POLLS_PER_SEARCH = 10
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
_attempted: set[str] = set()


def serve(descriptor: int) -> None:
    host = Connection(descriptor)
    importlib.import_module("numpy.random")
    importlib.import_module("numpy.ma")
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            order: Order = host.recv()
            _preload(order.libraries)
            for name in order.plugins:
                with contextlib.suppress(Exception):
                    importlib.import_module(name)
            # Otherwise each child's garbage collector would touch, and so copy, all of these pages.
            gc.freeze()
            host.send_bytes(_supervise(order, host))


def _preload(libraries: Iterable[str]) -> None:
    for name in sorted(set(libraries) - _attempted):
        _attempted.add(name)
        parts = name.split(".")
        if parts[0] in _PRELOADED:
            # The last part may be a function, not a module.
            with contextlib.suppress(ImportError):
                importlib.import_module(name)
        if parts[0] == "numba" and "numba.targets" not in _attempted:
            _attempted.add("numba.targets")
            with contextlib.suppress(ImportError, AttributeError):
                importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()


def _supervise(order: Order, host: Connection) -> bytes:
    """How the child ended, pickled. Its value is the child's own pickled answer, if it left one."""
    with tempfile.TemporaryFile() as output:
        reader, writer = os.pipe()
        pid = os.fork()
        if pid == 0:
            os.close(reader)
            host.close()
            _be_child(order, Connection(writer), output)
        os.close(writer)
        with Connection(reader) as child:
            watch = _Watch(pid, order)
            try:
                verdict, answer = watch.wait(child, host)
            finally:
                watch.kill()
                _, code, usage = os.wait4(pid, 0)
        peak = max(usage.ru_maxrss * _MAXRSS_UNIT, watch.peak)
        if verdict == "ok" and peak > order.limits.bytes:
            verdict = "memory"
        reasons = {
            "ok": "",
            "timeout": f"stopped at the limit of {order.limits.seconds:g} s; raise it with --timeout",
            "memory": f"went past the limit of {order.limits.bytes / 2**20:.0f} MB; raise it with --memory",
            "failed": _crash_reason(os.waitstatus_to_exitcode(code), output),
        }
    return pickle.dumps(Answer(verdict, reasons[verdict], answer, peak, machine_name()))


class _Watch:
    def __init__(self, pid: int, order: Order) -> None:
        self._pid, self._limits = pid, order.limits
        self._descendants: set[psutil.Process] = set()
        self.peak = 0

    @functools.cached_property
    def _process(self) -> psutil.Process:
        """A quick job ends before this is needed."""
        return psutil.Process(self._pid)

    def wait(self, child: Connection, host: Connection) -> tuple[str, bytes | None]:
        deadline = time.monotonic() + self._limits.seconds
        polls = 0
        while True:
            ready = select.select([child, host], [], [], _POLL_SECONDS)[0]
            if host in ready:
                raise EOFError  # The host is gone, or has been interrupted.
            if child in ready:
                try:
                    message = child.recv_bytes()
                    if not message.startswith(b"!"):
                        return "ok", message
                    host.send(message[1:].decode())
                except (EOFError, OSError):
                    self._await_exit()
                    return "failed", None
            polls += 1
            if polls % _POLLS_PER_SEARCH == 0:
                self._find_descendants()
                if self._process.status() == psutil.STATUS_ZOMBIE and not child.poll():
                    return "failed", None  # Something that it started still holds the pipe.
            self.peak = max(self.peak, self._resident())
            if self.peak > self._limits.bytes or time.monotonic() > deadline:
                self._find_descendants()
                return "memory" if self.peak > self._limits.bytes else "timeout", None

    def kill(self) -> None:
        for kill, target in ((os.killpg, self._pid), (os.kill, self._pid)):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                kill(target, signal.SIGKILL)
        for process in self._descendants:
            with contextlib.suppress(psutil.Error):
                process.kill()

    def _await_exit(self) -> None:
        """The pipe closes just before the exit code is set; killing now would replace that code."""
        deadline = time.monotonic() + 1
        while self._process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.001)

    def _find_descendants(self) -> None:
        with contextlib.suppress(psutil.Error):
            self._descendants.update(self._process.children(recursive=True))

    def _resident(self) -> int:
        total = 0
        for process in (self._process, *self._descendants):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total


def _be_child(order: Order, supervisor: Connection, output: IO[bytes]) -> NoReturn:
    try:
        os.setsid()
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
        listen(lambda line: supervisor.send_bytes(b"!" + line.encode()))
        supervisor.send(_attempt(order))
    finally:
        os._exit(1)


def _attempt(order: Order) -> Answer:
    try:
        return Answer("ok", value=order.job.run(strict=False))
    except NotApplicable as reason:
        return Answer("n/a", str(reason))
    except MemoryError as error:
        return Answer("memory", f"ran out of memory: {error}")
    except InputError as error:
        return Answer("input", str(error))
    except BadPrediction as fault:
        return Answer("failed", str(fault))
    except BaseException as error:
        return Answer("failed", f"{type(error).__name__}: {error}"[:500])


def _crash_reason(code: int, output: IO[bytes]) -> str:
    ending = (
        f"exited with code {code}"
        if code >= 0
        else f"was killed by signal {-code} ({signal.strsignal(-code)})"
    )
    output.seek(max(output.seek(0, os.SEEK_END) - 2000, 0))
    lines = output.read().decode(errors="replace").strip().splitlines()
    return f"the process {ending}" + (f", after printing: {lines[-1][:200]}" if lines else "")


if __name__ == "__main__":
    serve(int(sys.argv[1]))
