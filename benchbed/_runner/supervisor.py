"""Watches the process of one job from outside, and ends it at the limits."""

import contextlib
import dataclasses
import signal
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from .._machine import machine_name
from .channel import Inbox
from .child import Farewell
from .guardian import descendants, end_family, is_running
from .jobs import Answer, Limits
from .reads import states

if TYPE_CHECKING:
    import psutil

POLL_SECONDS = 0.02
# Looking for a job's own child processes is slow, so it is done at every tenth poll.
_POLLS_PER_SEARCH = 10
# For starting Python, which is not the job's work.
_STARTING_SECONDS = 120.0
_OUTPUT_KEPT = 2000


class JobProcess(Protocol):
    """A process that has been sent its order. It is not reaped before `close`, so `pid` stays its own."""

    pid: int
    # Whether the job starts at once, or only when the process has sent None.
    is_ready: bool

    def read(self, seconds: float) -> tuple[bytes | None, bytes]:
        """What has come within that time: part of its messages (None after the last), and of its output."""

    def exit_code(self) -> int | None: ...

    def close(self, farewell: Farewell | None) -> None: ...


class Supervisor:
    def __init__(
        self,
        process: JobProcess,
        limits: Limits,
        announce: Callable[[str], None],
        abandoned: Callable[[], bool],
    ) -> None:
        self._process, self._limits = process, limits
        self._announce, self._abandoned = announce, abandoned
        self._gauge = Gauge(process.pid)
        self._farewell: Farewell | None = None
        self._output = b""

    def answer(self) -> Answer:
        try:
            status = self._wait()
            reason = self._crash_reason() if status == "failed" else ""
        finally:
            if not self._farewell or self._farewell.may_have_children:
                end_family(self._process.pid, self._gauge.descendants)
            self._process.close(self._farewell)
        peak = max(self._gauge.peak, self._farewell.peak_bytes if self._farewell else 0)
        if peak > self._limits.bytes:
            size = f"{self._limits.bytes / 2**20:.0f} MB"
            answer = Answer("memory", f"went past the limit of {size}; raise it with --memory")
        elif self._farewell:
            answer = dataclasses.replace(self._farewell.answer, read=states(self._farewell.read))
        elif status == "timeout":
            seconds = f"{self._limits.seconds:g} s"
            answer = Answer(status, f"stopped at the limit of {seconds}; raise it with --timeout")
        else:
            answer = Answer("failed", reason or "the run was stopped")
        return dataclasses.replace(answer, peak_bytes=peak, machine=machine_name())

    def _wait(self) -> str:
        inbox, now = Inbox(), time.monotonic()
        deadline = now + (self._limits.seconds if self._process.is_ready else _STARTING_SECONDS)
        next_poll, has_ended = now + POLL_SECONDS, False
        while True:
            chunk = self._read()
            if chunk is None or (has_ended and not chunk):
                return "failed"
            for message in inbox.add(chunk):
                if isinstance(message, Farewell):
                    self._farewell = message
                    return "ok"
                if message is None:
                    deadline = time.monotonic() + self._limits.seconds
                else:
                    self._announce(message)
            if (now := time.monotonic()) < next_poll:
                continue
            next_poll = now + POLL_SECONDS
            # Something that it started may still hold its end of the pipe.
            has_ended = self._gauge.measure() and not self._gauge.is_running()
            if self._gauge.peak > self._limits.bytes:
                return "memory"
            if now > deadline:
                return "timeout"
            if self._abandoned():
                return "abandoned"

    def _read(self) -> bytes | None:
        chunk, output = self._process.read(POLL_SECONDS)
        self._output = (self._output + output)[-_OUTPUT_KEPT:]
        return chunk

    def _crash_reason(self) -> str:
        # The pipe closes just before the exit code is set; killing now would replace that code.
        deadline = time.monotonic() + 1
        while self._gauge.is_running() and time.monotonic() < deadline:
            time.sleep(0.001)
        while (output := self._process.read(POLL_SECONDS)[1]) and time.monotonic() < deadline:
            self._output = (self._output + output)[-_OUTPUT_KEPT:]
        lines = self._output.decode(errors="replace").strip().splitlines()
        printed = f", after printing: {lines[-1][:200]}" if lines else ""
        return f"the process {_ending(self._process.exit_code())}{printed}"


def _ending(code: int | None) -> str:
    if code is None:
        return "was killed, or closed its connection to benchbed"
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    # Windows reports a crash as a large exit code, which is looked up in hexadecimal.
    return f"exited with code {code}" if code < 256 else f"exited with code {code:#x}"


class Gauge:
    """The peak memory of a process and its descendants. A page that they share counts once."""

    def __init__(self, pid: int) -> None:
        self._pid, self._polls = pid, 0
        self._process: psutil.Process | None = None
        self.descendants: set[psutil.Process] = set()
        self.peak = 0
        self._counted_twice = 0

    def is_running(self) -> bool:
        process = self._find()
        return process is not None and is_running(process)

    def measure(self) -> bool:
        """Take a sample. True if it was a thorough one."""
        self._polls += 1
        thorough = self._polls % _POLLS_PER_SEARCH == 0
        if not (process := self._find()):
            return True
        if thorough:
            self.descendants = {*filter(is_running, self.descendants), *descendants(self._pid)}
        own = _resident(process)
        self.peak = max(self.peak, own)
        if self.descendants:
            resident = own + sum(map(_resident, self.descendants))
            # Telling shared pages apart is slow too, so it is done only when the peak may have risen.
            if thorough or resident - self._counted_twice > self.peak:
                used = _share(process, own) + sum(_share(other, None) for other in self.descendants)
                self.peak, self._counted_twice = max(self.peak, used), resident - used
        return thorough

    def _find(self) -> "psutil.Process | None":
        """A quick job ends before this is needed."""
        import psutil

        if self._process is None:
            with contextlib.suppress(psutil.Error):
                self._process = psutil.Process(self._pid)
        return self._process


def _resident(process: "psutil.Process") -> int:
    import psutil

    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0


def _share(process: "psutil.Process", otherwise: int | None) -> int:
    """Linux divides each page among its users. Elsewhere descendants are charged their private pages."""
    import psutil

    try:
        memory = process.memory_full_info()
    except psutil.Error:
        return _resident(process)
    return int(getattr(memory, "pss", otherwise or memory.uss))
