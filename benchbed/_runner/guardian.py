"""Ends a process with all that it started.

Run as a program, it outlives a command that is killed, and ends the cells that the command left. It reads
"+PID" and "-PID" lines as cells start and finish. It imports nothing of benchbed, so it starts at once.
"""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

_CLEANING_SECONDS = 1.0


def descendants(pid: int) -> "list[psutil.Process]":
    import psutil

    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def is_running(process: "psutil.Process") -> bool:
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def end_family(pid: int, seen: "Iterable[psutil.Process]" = ()) -> None:
    """`seen` are descendants noted earlier, whose parents may have gone since."""
    import psutil

    family = {*descendants(pid), *seen}
    # These remove a pool's semaphores and shared memory once its other processes have gone, and then exit.
    cleaners = {process for process in family if _is_resource_tracker(process)}
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()
    _kill(family - cleaners)
    deadline = time.monotonic() + _CLEANING_SECONDS
    while any(map(is_running, cleaners)) and time.monotonic() < deadline:
        time.sleep(0.005)
    _kill(cleaners)
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _kill(processes: "Iterable[psutil.Process]") -> None:
    import psutil

    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _is_resource_tracker(process: "psutil.Process") -> bool:
    import psutil

    try:
        return any("resource_tracker import main" in word for word in process.cmdline())
    except psutil.Error:
        return False


def _guard() -> None:
    cells: set[int] = set()
    for line in sys.stdin.buffer:
        (cells.add if line.startswith(b"+") else cells.discard)(int(line[1:]))
    for pid in cells:
        end_family(pid)


if __name__ == "__main__":
    _guard()
