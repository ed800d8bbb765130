"""Places where jobs run: isolated processes on this machine, or this process for debugging."""

import os
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from .._announce import Announcer, listen
from .._errors import InputError, NotApplicable
from .._machine import machine_name
from .jobs import Answer, Order

if TYPE_CHECKING:
    from .supervisor import JobProcess

_START_METHOD = "BENCHBED_START_METHOD"


class Workers(Protocol):
    """`run` may be called from `slots` threads at once. With no slots, the caller's own thread runs it."""

    slots: int

    def run(self, order: Order) -> Answer: ...

    def close(self) -> None: ...


class InProcess:
    """No isolation and no limits; errors keep their tracebacks."""

    slots = 0

    def __init__(self) -> None:
        listen(Announcer())

    def run(self, order: Order) -> Answer:
        try:
            return Answer("ok", value=order.job.run(strict=True), machine=machine_name())
        except NotApplicable as reason:
            return Answer("n/a", str(reason))

    def close(self) -> None:
        pass


class _Starter(Protocol):
    def start(self, order: Order, abandoned: Callable[[], bool]) -> "JobProcess": ...

    def close(self) -> None: ...


class LocalWorkers:
    """Runs each job in a process of its own, which holds nothing from any other job."""

    def __init__(self, slots: int, announce: Callable[[str], None] | None = None) -> None:
        self.slots = slots
        self._announce = announce or Announcer()
        self._starter = _starter(self._announce)
        self._running, self._closed = 0, False
        self._changed = threading.Condition()

    def run(self, order: Order, abandoned: Callable[[], bool] = lambda: False) -> Answer:
        """The job is ended early once `abandoned` says so."""
        from .supervisor import Supervisor

        def unwanted() -> bool:
            return self._closed or abandoned()

        with self._changed:
            if self._closed:
                return Answer("failed", "the run was stopped")
            self._running += 1
        try:
            process = self._starter.start(order, unwanted)
            return Supervisor(process, order.limits, self._announce, unwanted).answer()
        except (EOFError, OSError) as error:
            return Answer("failed", f"its process could not be started ({str(error) or 'killed'})")
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: not self._running)
            self._starter.close()


def start_method() -> str:
    methods = ("fork", "spawn") if sys.platform == "linux" else ("spawn",)
    method = os.environ.get(_START_METHOD, "").strip().lower() or methods[0]
    if method not in methods:
        raise InputError(
            f"{_START_METHOD} is '{method}'. On this system, set it to {' or '.join(methods)}, or unset it."
        )
    return method


def _starter(announce: Callable[[str], None]) -> _Starter:
    if start_method() == "fork":
        from .forking import Forker

        return Forker(announce)
    from .spawning import Spawner

    return Spawner()
