"""The inside of the process that runs one job."""

import contextlib
import ctypes
import os
import sys
import threading
from dataclasses import dataclass, replace
from typing import NoReturn

from .._announce import listen
from .._errors import InputError, NotApplicable
from .._plugins.kernels import kernels_used
from .cell import BadPrediction
from .channel import packed, receive, write_all
from .jobs import Answer, CellJob, Order
from .reads import READS, Stamp

# Options of Linux's prctl.
SIGNAL_AT_PARENTS_DEATH, ADOPT_ORPHANS = 1, 36
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


@dataclass(frozen=True)
class Farewell:
    """A job's last message."""

    answer: Answer
    peak_bytes: int
    may_have_children: bool
    # What it had to load, which a template can load for the jobs that follow. These are names, never data.
    modules: tuple[str, ...]
    kernels: frozenset[tuple[str, str]]
    read: dict[str, Stamp]


class Imports:
    """What a template has imported. Taken there once, since a job pays for each page that it touches."""

    def __init__(self) -> None:
        self._names, self._path, self._environment = set(sys.modules), list(sys.path), dict(os.environ)

    def since(self) -> tuple[str, ...]:
        if len(sys.modules) == len(self._names):
            return ()
        # A job that changed the setting for its imports must be left to do them itself.
        if self._path != sys.path or self._environment != dict(os.environ):
            return ()
        return tuple(name for name in list(sys.modules) if name not in self._names)


def set_linux_option(option: int, value: int) -> None:
    if _prctl:
        _prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def run_spawned() -> NoReturn:
    """The order comes on standard input, and messages go to standard output, both kept from the plugin."""
    orders, messages = os.dup(0), os.dup(1)
    if sys.platform == "win32":
        import msvcrt

        for descriptor in (orders, messages):
            msvcrt.setmode(descriptor, os.O_BINARY)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    run(orders, messages)


def run(orders: int, messages: int, imports: Imports | None = None) -> NoReturn:
    """`imports` comes from a template. Without one the process is new, and says when it is ready."""
    lock, pid = threading.Lock(), os.getpid()

    def send(message: object) -> None:
        with lock:
            write_all(messages, packed(message))

    try:
        # Whatever the job starts then stays its descendant, and so can be found and ended.
        set_linux_option(ADOPT_ORPHANS, 1)
        listen(send)
        order: Order = receive(orders)
        if not imports:
            send(None)
        answer = _attempt(order)
        if os.getpid() == pid:
            modules = imports.since() if imports else ()
            has_children = may_have_children()
            read = READS.read() if isinstance(order.job, CellJob) else {}
            answer = replace(answer, written=READS.written())
            send(Farewell(answer, _peak_bytes(), has_children, modules, kernels_used(), read))
            if has_children:
                # The host finds them through this process, and ends it with them.
                os.read(orders, 1)
    except Exception as error:
        os.write(2, f"{type(error).__name__}: {error}\n".encode(errors="replace"))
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


def may_have_children() -> bool:
    if sys.platform == "linux":
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


def _peak_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    # Linux's ru_maxrss would count the memory of the process that started this one.
    with contextlib.suppress(OSError, IndexError), open("/proc/self/status", "rb") as status:  # noqa: PTH123
        return 1024 * int(status.read().partition(b"VmHWM:")[2].split(maxsplit=1)[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
