"""What wall time cannot tell: how much of it was work, and how fast the machine was running meanwhile."""

import sys
import time
from pathlib import Path

import numpy as np

_SCHEDULER = Path("/proc/thread-self/schedstat")
# Windows counts CPU time in steps of 16 ms, which is longer than the yardstick.
_work_clock = time.perf_counter if sys.platform == "win32" else time.thread_time
_NUMBERS = np.linspace(0.0, 1.0, 512)


def queued_seconds() -> float:
    """How long this thread has waited for a core that other work held. Only Linux tells; elsewhere 0."""
    try:
        return int(_SCHEDULER.read_bytes().split()[1]) / 1e9
    except (OSError, ValueError, IndexError):
        return 0.0


def yardstick() -> float:
    """The CPU time of a small, fixed piece of work. Changing it changes the format of timing files."""
    started = _work_clock()
    total = 0
    for step in range(1500):
        total += step * step % 7
    for _ in range(20):
        np.sqrt(_NUMBERS * _NUMBERS + 1.0).sum()
    return _work_clock() - started
