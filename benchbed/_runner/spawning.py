"""Starts a new Python for each job. This works on every system."""

import contextlib
import json
import os
import queue
import site
import subprocess
import sys
import sysconfig
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from .._plugins.kernels import LOCATOR
from . import guardian
from .channel import CHUNK, packed, write_all
from .child import Farewell
from .jobs import Order

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# A session or group of its own keeps Ctrl-C away from a process, so that the host can end it in good order.
if sys.platform == "win32":
    _APART: dict[str, Any] = {
        "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    }
else:
    _APART: dict[str, Any] = {"start_new_session": True}


def start_python(module: str, call: str, threads: int, **options: Any) -> "subprocess.Popen[bytes]":
    """Run `call` from a module of this package, in a Python that finds what this one finds."""
    folders = [os.path.abspath(folder) for folder in sys.path]  # noqa: PTH100
    program = (
        "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
        f"from {__package__}.{module} import {call.partition('(')[0]}; {call}"
    )
    environment = {
        **os.environ,
        **dict.fromkeys(_THREAD_VARIABLES, str(threads)),
        "NUMBA_CACHE_LOCATOR_CLASSES": LOCATOR,
        "PYTHONHASHSEED": "0",
        "PYTHONPATH": os.pathsep.join(_users_folders(folders)),
    }
    # Unbuffered, so that its last words survive a crash; and any character can be printed.
    command = [sys.executable, "-P", "-u", "-c", program, json.dumps(folders)]
    environment.setdefault("PYTHONIOENCODING", "utf-8:backslashreplace")
    return subprocess.Popen(command, env=environment, bufsize=0, **_APART, **options)


def _users_folders(folders: list[str]) -> list[str]:
    """Leaves out this Python's own libraries, which would break another Python that a plugin starts."""
    library = sysconfig.get_path("stdlib")
    ours = [library, str(Path(sys.base_prefix, "DLLs")), *site.getsitepackages(), site.getusersitepackages()]
    return [
        str(path)
        for path in map(Path, folders)
        if not any(map(path.is_relative_to, ours))
        and path not in (Path(sys.prefix), Path(sys.base_prefix))
        and not path.match("python*.zip")
    ]


class Spawner:
    def __init__(self) -> None:
        self._guardian: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def start(self, order: Order, abandoned: Callable[[], bool]) -> "_Spawned":
        with self._lock:
            self._guardian = self._guardian or subprocess.Popen(
                [sys.executable, "-P", guardian.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                **_APART,
            )
        return _Spawned(order, self._tell_guardian)

    def close(self) -> None:
        if self._guardian:
            self._guardian.communicate()
            self._guardian = None

    def _tell_guardian(self, line: str) -> None:
        with self._lock, contextlib.suppress(OSError):
            assert self._guardian and self._guardian.stdin
            self._guardian.stdin.write(f"{line}\n".encode())


class _Spawned:
    """Threads carry its three pipes, since Windows cannot wait on several pipes at once."""

    is_ready = False

    def __init__(self, order: Order, tell_guardian: Callable[[str], None]) -> None:
        content = packed(order)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._process = process = start_python("child", "run_spawned()", order.limits.threads, **pipes)
        self.pid, self._tell_guardian = process.pid, tell_guardian
        tell_guardian(f"+{self.pid}")
        # Bounded, so that a job which prints without end waits for its reader.
        self._arrived: queue.Queue[tuple[bytes | None, bytes]] = queue.Queue(64)
        self._closed = threading.Event()
        for work, *arguments in (
            (self._send, process.stdin, content),
            (self._carry, process.stdout, lambda chunk: (chunk or None, b"")),
            (self._carry, process.stderr, lambda chunk: (b"", chunk)),
        ):
            threading.Thread(target=work, args=arguments, daemon=True).start()

    def read(self, seconds: float) -> tuple[bytes | None, bytes]:
        messages, output = b"", b""
        with contextlib.suppress(queue.Empty):
            for _ in range(self._arrived.maxsize):
                chunk, printed = self._arrived.get(timeout=0 if messages or output else seconds)
                if chunk is None:
                    return messages or None, output
                messages, output = messages + chunk, output + printed
        return messages, output

    def exit_code(self) -> int | None:
        return self._process.poll()

    def close(self, farewell: Farewell | None) -> None:
        self._closed.set()
        self._process.kill()
        self._tell_guardian(f"-{self.pid}")
        self._process.wait()

    def _send(self, pipe: IO[bytes], content: bytes) -> None:
        with contextlib.suppress(OSError), pipe:
            write_all(pipe.fileno(), content)
            self._closed.wait()

    def _carry(self, pipe: IO[bytes], labelled: Callable[[bytes], tuple[bytes | None, bytes]]) -> None:
        with contextlib.suppress(OSError), pipe:
            chunk = b"start"
            while chunk and not self._closed.is_set():
                chunk = pipe.read(CHUNK)
                while not self._closed.is_set():
                    with contextlib.suppress(queue.Full):
                        self._arrived.put(labelled(chunk), timeout=0.1)
                        break
