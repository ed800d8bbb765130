"""A process that holds loaded code and no data, and forks a copy of itself for each job. Linux only.

The first template has imported NumPy and benchbed. Each other one is a copy of an earlier template that
has taken one `Lesson`, so a lesson that goes wrong spoils nothing. A job's order goes from the host straight
to the job's own process: no template ever holds a reading.
"""

import contextlib
import gc
import importlib
import os
import pickle
import random
import select
import signal
import socket
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from .._announce import listen
from .._plugins.kernels import load_kernels
from .._plugins.parcel import Parcel
from . import child
from .channel import packed, receive, write_all
from .guardian import descendants, end_family
from .reads import READS

# The first byte of a request. The first two come with descriptors for the new process.
JOB, BRANCH, EXIT_CODE, SWEEP = b"j", b"b", b"e", b"s"
# Threads that their library stops, or does without, in a forked process.
_HARMLESS_THREADS = ("jemalloc_bg_thd",)


@dataclass(frozen=True)
class Lesson:
    """What a template is to load."""

    parcels: tuple[Parcel, ...] = ()
    modules: tuple[str, ...] = ()
    kernels: frozenset[tuple[str, str]] = frozenset()
    # Whether jobs inherit a note of the files that this code reads as it is imported.
    is_watched: bool = True


def serve_first(descriptor: int) -> NoReturn:
    """It runs no plugin's code, so it is always there to end the others when the host has gone."""
    child.set_linux_option(child.ADOPT_ORPHANS, 1)
    for name in ("numpy.random", "numpy.ma"):
        importlib.import_module(name)
    try:
        _Template(socket.socket(fileno=descriptor), host=os.getppid()).serve()
    finally:
        _end_all_descendants()
        os._exit(0)


class _Template:
    def __init__(self, connection: socket.socket, host: int | None = None) -> None:
        self._connection, self._host = connection, host
        self._jobs: set[int] = set()
        connection.set_inheritable(False)

    def serve(self) -> None:
        imports = child.Imports()
        # Otherwise each copy's garbage collector would touch, and so copy, all of these pages.
        gc.freeze()
        waiting = select.poll()
        waiting.register(self._connection, select.POLLIN)
        with contextlib.suppress(EOFError, ConnectionError):
            # A process that the host forked may keep the connection open after the host's death.
            while self._host in (None, os.getppid()):
                if waiting.poll(500):
                    self._answer_request(imports)

    def _answer_request(self, imports: child.Imports) -> None:
        kind, descriptors, _, _ = socket.recv_fds(self._connection, 1, 2)
        finished, subject = receive(self._connection.fileno())
        self._jobs -= finished
        reply = None
        if kind in (JOB, BRANCH):
            reply = self._fork(kind, descriptors, imports)
        elif kind == EXIT_CODE:
            if ending := os.waitid(os.P_PID, subject, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                reply = ending.si_status if ending.si_code == os.CLD_EXITED else -ending.si_status
        elif kind == SWEEP:
            self._end_strays()
        write_all(self._connection.fileno(), packed(reply))
        self._reap()

    def _fork(self, kind: bytes, descriptors: list[int], imports: child.Imports) -> int:
        pid = os.fork()
        if pid == 0:
            try:
                self._connection.close()
                if kind == JOB:
                    _be_job(descriptors[0], descriptors[1], imports)
                _be_branch(descriptors[0])
            finally:
                os._exit(1)
        for descriptor in descriptors:
            os.close(descriptor)
        if kind == JOB:
            self._jobs.add(pid)
        return pid

    def _reap(self) -> None:
        """A job stays unreaped until the host has finished with it, so that its id is not given out again."""
        with contextlib.suppress(ChildProcessError):
            while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                if ended.si_pid in self._jobs:
                    return
                os.waitpid(ended.si_pid, 0)

    def _end_strays(self) -> None:
        """What a crashed job had started is adopted by the first template. Templates share its session."""
        import psutil

        for process in psutil.Process().children():
            with contextlib.suppress(ProcessLookupError):
                if process.pid not in self._jobs and os.getsid(process.pid) != os.getsid(0):
                    end_family(process.pid)


def _end_all_descendants() -> None:
    with contextlib.suppress(ChildProcessError):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for process in descendants(os.getpid()):
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(process.pid, signal.SIGKILL)


def _be_job(connection: int, output: int, imports: child.Imports) -> NoReturn:
    os.setsid()
    child.set_linux_option(child.SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    os.set_inheritable(connection, False)
    os.dup2(output, 1)
    os.dup2(output, 2)
    os.close(output)
    child.run(connection, connection, imports)


def _be_branch(descriptor: int) -> None:
    """Take a lesson, and serve if this process is still fit to be copied."""
    template = _Template(socket.socket(fileno=descriptor))
    os.setpgid(0, 0)
    os.dup2(1, 2)
    announced: list[str] = []
    listen(announced.append)
    lesson: Lesson = receive(descriptor)
    before, draws = _shared_with_copies(), _global_generators()
    _take(lesson)
    # A job seeds these after it has loaded its plugins, and before any import that it makes later.
    keeps_draws = bool(lesson.parcels) or draws == _global_generators()
    is_fit = keeps_draws and _shared_with_copies() <= before and _is_safe_to_fork()
    write_all(descriptor, packed(announced if is_fit else None))
    if is_fit:
        template.serve()
    else:
        # The host finds what the lesson started through this process, and ends it with them.
        os.read(descriptor, 1)


def _take(lesson: Lesson) -> None:
    if lesson.is_watched:
        READS.watch()
    for parcel in lesson.parcels:
        parcel.open().load()
    for name in lesson.modules:
        # Some are made by another module's import, and some are names of functions.
        with contextlib.suppress(ImportError):
            if name not in sys.modules:
                importlib.import_module(name)
    if "numba" in sys.modules:
        with contextlib.suppress(ImportError, AttributeError):
            importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    load_kernels(lesson.kernels)


def _global_generators() -> bytes:
    return pickle.dumps((random.getstate(), sys.modules["numpy.random"].get_state()))


def _shared_with_copies() -> set[str]:
    """Open files and shared memory, through which one job could change what the next one sees."""
    shared = set()
    for link in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            if not (target := str(link.readlink())).startswith("/dev/"):
                shared.add(f"{link.name} {target}")
    maps = Path("/proc/self/maps").read_text(errors="replace").splitlines()
    return shared | {line for line in maps if " rw-s " in line}


def _is_safe_to_fork() -> bool:
    """A copy gets none of the threads and child processes, and would wait for them for ever."""
    parallel = sys.modules.get("numba.np.ufunc.parallel")
    if (
        threading.active_count() > 1
        or getattr(parallel, "_is_initialized", False)
        or child.may_have_children()
    ):
        return False
    if _other_threads():
        # OpenBLAS stops its threads at a fork, and starts them again when they are needed.
        if (pid := os.fork()) == 0:
            os._exit(0)
        os.waitpid(pid, 0)
    return not _other_threads()


def _other_threads() -> list[str]:
    names = []
    for task in Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):
            if int(task.name) != os.getpid():
                names.append((task / "comm").read_text(errors="replace").strip())
    return [name for name in names if name not in _HARMLESS_THREADS]
