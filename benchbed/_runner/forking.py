"""Starts each job as a copy of a template process that has already loaded its code. Linux only."""

import contextlib
import os
import select
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any

from .._plugins.entry import BUILT_IN
from .._plugins.parcel import Parcel
from .channel import CHUNK, packed, receive, write_all
from .child import Farewell
from .guardian import end_family
from .jobs import Order
from .spawning import start_python
from .supervisor import POLL_SECONDS, Gauge
from .template import BRANCH, EXIT_CODE, JOB, SWEEP, Lesson

# Libraries that are imported ahead for any job whose source names them.
_WELL_KNOWN = ("numpy", "scipy", "numba")
_MOST_LINES = 16
# A lesson does for many jobs what each would do within its own limit, so a short limit is stretched.
_LEAST_LESSON_SECONDS = 30.0


class _Template:
    """The host's end of one template. It ends when the last of its users lets go."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._lock = connection, threading.RLock()
        self._finished: set[int] = set()
        self._users = 1

    def ask(self, kind: bytes, subject: int = 0, descriptors: tuple[int, ...] = ()) -> Any:
        with self._lock:
            socket.send_fds(self._connection, [kind], descriptors)
            write_all(self._connection.fileno(), packed((self._finished, subject)))
            self._finished = set()
            return receive(self._connection.fileno())

    def hold(self) -> "_Template":
        with self._lock:
            self._users += 1
        return self

    def let_go(self, finished: int | None = None) -> None:
        with self._lock:
            self._users -= 1
            if finished:
                self._finished.add(finished)
            if not self._users:
                with contextlib.suppress(OSError):
                    self._connection.shutdown(socket.SHUT_RDWR)
                self._connection.close()

    def taught(
        self, lesson: Lesson, order: Order, abandoned: Callable[[], bool]
    ) -> "tuple[_Template, list[str]] | None":
        """A copy that has taken the lesson, and what it announced. None if it failed, or cannot be copied."""
        near, far = socket.socketpair()
        with contextlib.ExitStack() as undo:
            undo.enter_context(near)
            with far:
                pid = self.ask(BRANCH, descriptors=(far.fileno(),))
            undo.callback(end_family, pid)
            gauge, waiting = Gauge(pid), select.poll()
            waiting.register(near, select.POLLIN)
            deadline = time.monotonic() + max(order.limits.seconds, _LEAST_LESSON_SECONDS)
            with contextlib.suppress(EOFError, OSError):
                write_all(near.fileno(), packed(lesson))
                while not waiting.poll(1000 * POLL_SECONDS):
                    gauge.measure()
                    if gauge.peak > order.limits.bytes or time.monotonic() > deadline or abandoned():
                        return None
                if (announced := receive(near.fileno())) is not None:
                    undo.pop_all()
                    return _Template(near), announced
        return None


class _Line:
    """The latest template for one body of code, and what its jobs have had to load for themselves."""

    def __init__(self, template: _Template) -> None:
        self.template, self.lock = template, threading.Lock()
        self.tried: set[Hashable] = set()
        self.farewells: list[Farewell] = []
        self.is_learning = True

    def lessons(self, order: Order) -> list[Lesson]:
        """What is yet to be loaded for this order. Nothing is tried twice."""
        known = [name for name in sorted(order.libraries) if name.partition(".")[0] in _WELL_KNOWN]
        libraries = Lesson(
            modules=self._untried([name for name in known if name != "numpy"]), is_watched=False
        )
        parcels = {(p.entry.kind, p.entry.name): p for p in _parcels(order) if not p.pickled}
        code = Lesson(parcels=tuple(parcels[key] for key in self._untried(list(parcels))))
        modules: list[str] = []
        kernels: list[tuple[str, str]] = []
        while self.farewells:
            farewell = self.farewells.pop()
            modules += farewell.modules
            kernels += farewell.kernels
        learnt = Lesson(modules=self._untried(modules), kernels=frozenset(self._untried(kernels)))
        return [
            lesson
            for lesson in (libraries, code, learnt)
            if lesson.parcels or lesson.modules or lesson.kernels
        ]

    def _untried(self, items: list[Any]) -> tuple[Any, ...]:
        untried = tuple(item for item in dict.fromkeys(items) if item not in self.tried)
        self.tried.update(untried)
        return untried


class Forker:
    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce, self._lock = announce, threading.RLock()
        # By the number of threads, which libraries read once, when they are imported.
        self._firsts: dict[int, tuple[subprocess.Popen[bytes], _Template]] = {}
        self._lines: dict[Hashable, _Line] = {}

    def start(self, order: Order, abandoned: Callable[[], bool]) -> "_Forked":
        try:
            return self._start(order, abandoned)
        except (EOFError, ConnectionError):
            # A template was killed, perhaps for want of memory.
            self._forget_lines()
            return self._start(order, abandoned)

    def close(self) -> None:
        self._forget_lines()
        for process, template in self._firsts.values():
            template.let_go()
            process.wait()
        self._firsts.clear()

    def _start(self, order: Order, abandoned: Callable[[], bool]) -> "_Forked":
        line = self._line(order, abandoned)
        with line.lock:
            for lesson in line.lessons(order):
                self._teach(line, lesson, order, abandoned)
            with self._lock:
                template = line.template.hold()
        try:
            return _Forked(order, template, line, self._first(order.limits.threads))
        except BaseException:
            template.let_go()
            raise

    def _teach(self, line: _Line, lesson: Lesson, order: Order, abandoned: Callable[[], bool]) -> None:
        if taught := line.template.taught(lesson, order, abandoned):
            with self._lock:
                previous, line.template = line.template, taught[0]
                previous.let_go()
            for text in taught[1]:
                self._announce(text)

    def _line(self, order: Order, abandoned: Callable[[], bool]) -> _Line:
        key = (order.limits.threads, _body_of_code(order))
        with self._lock:
            line = self._lines.pop(key, None) or _Line(self._first(order.limits.threads).hold())
            line.is_learning = bool(_parcels(order))
            self._lines[key] = line
            oldest = next(iter(self._lines))
            if len(self._lines) > _MOST_LINES and not self._lines[oldest].lock.locked():
                self._lines.pop(oldest).template.let_go()
            return line

    def _first(self, threads: int) -> _Template:
        with self._lock:
            if threads in self._firsts and self._firsts[threads][0].poll() is not None:
                self._firsts.pop(threads)[1].let_go()
            if threads not in self._firsts:
                near, far = socket.socketpair()
                with far:
                    quiet = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
                    call = f"serve_first({far.fileno()})"
                    process = start_python("template", call, threads, pass_fds=[far.fileno()], **quiet)
                self._firsts[threads] = process, _Template(near)
            return self._firsts[threads][1]

    def _forget_lines(self) -> None:
        with self._lock:
            while self._lines:
                self._lines.popitem()[1].template.let_go()


def _parcels(order: Order) -> tuple[Parcel, ...]:
    """The code to load ahead. A job that runs once, or measures how long loading takes, names none."""
    parcels: tuple[Parcel, ...] = getattr(order.job, "parcels", ())
    return parcels


def _body_of_code(order: Order) -> Hashable:
    """Jobs share templates if this is equal, so no plugin's import can affect another plugin's cells."""
    homes = {
        (entry.file, entry.module or entry.name, entry.target and entry.target.partition(":")[0])
        for entry in (parcel.entry for parcel in _parcels(order))
        if entry.provider != BUILT_IN
    }
    libraries = {name.partition(".")[0] for name in order.libraries}
    return frozenset(homes), frozenset(libraries - {"numpy"}), bool(_parcels(order))


class _Forked:
    is_ready = True

    def __init__(self, order: Order, template: _Template, line: _Line, first: _Template) -> None:
        self._template, self._line, self._first = template, line, first
        content = packed(order)
        with contextlib.ExitStack() as ours, contextlib.ExitStack() as theirs:
            (self._messages, far), (self._output, far_output) = socket.socketpair(), os.pipe()
            ours.enter_context(self._messages)
            ours.callback(os.close, self._output)
            theirs.enter_context(far)
            theirs.callback(os.close, far_output)
            self.pid: int = template.ask(JOB, descriptors=(far.fileno(), far_output))
            self._descriptors = ours.pop_all()
        # If it has died, reading will tell.
        with contextlib.suppress(ConnectionError):
            write_all(self._messages.fileno(), content)
        self._waiting = select.poll()
        self._waiting.register(self._messages, select.POLLIN)
        self._waiting.register(self._output, select.POLLIN)

    def read(self, seconds: float) -> tuple[bytes | None, bytes]:
        messages: bytes | None = b""
        output = b""
        for descriptor, _ in self._waiting.poll(1000 * seconds):
            try:
                chunk = os.read(descriptor, CHUNK)
            except ConnectionError:
                chunk = b""
            if not chunk:
                self._waiting.unregister(descriptor)
            if descriptor == self._output:
                output = chunk
            else:
                messages = chunk or None
        return messages, output

    def exit_code(self) -> int | None:
        with contextlib.suppress(EOFError, OSError):
            code: int | None = self._template.ask(EXIT_CODE, self.pid)
            return code
        return None

    def close(self, farewell: Farewell | None) -> None:
        self._descriptors.close()
        self._template.let_go(self.pid)
        if not farewell:
            with contextlib.suppress(EOFError, OSError):
                self._first.ask(SWEEP)
        elif self._line.is_learning and (farewell.modules or farewell.kernels):
            self._line.farewells.append(farewell)
