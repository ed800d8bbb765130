"""Notes the data files that a job reads, such as a model's weights, since its result depends on them."""

import functools
import os
import site
import stat
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import FrameType
from typing import Any

from .._files import cache_folder, file_digest
from .._plugins.entry import BORROWED, Entry
from .._plugins.sources import trace

# Size and times, or for a folder the names in it; None for what is absent.
Stamp = list[Any] | None
# For each file, its stamp and the digest of its content.
States = dict[str, tuple[Stamp, str]]

_EVENTS = frozenset({"open", "os.listdir", "os.scandir", "sqlite3.connect", BORROWED})
_HOST = f"{Path(__file__).parents[1]}{os.sep}"
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/", "/System/")


class Reads:
    """What this process has opened through Python. What native code opens is not seen."""

    def __init__(self) -> None:
        self._read: dict[str, tuple[str, Stamp]] = {}
        self._written: set[str] = set()
        self._borrowed: list[Entry] = []
        self._ignored: tuple[str, ...] = ()

    def watch(self) -> None:
        """From now on, for good: Python cannot remove an audit hook."""
        if self._ignored:
            return
        self._ignored = (*_SYSTEM, f"{cache_folder()}{os.sep}", _HOST)
        self._standard = sysconfig.get_path("stdlib")
        self._libraries = (*site.getsitepackages(), site.getusersitepackages(), _HOST)
        self._start = os.getcwd()  # noqa: PTH109
        note = self._note

        def on_event(event: str, arguments: tuple[Any, ...]) -> None:
            if event in _EVENTS:
                note(event, arguments)

        sys.addaudithook(on_event)

    def read(self) -> dict[str, Stamp]:
        """Each file as it was when first read. One that was named from the working folder keeps that name."""
        code = trace([file for entry in self._borrowed for file in entry.source_files()]).files
        return dict(self._read.values()) | stamps(map(str, code))

    def written(self) -> frozenset[str]:
        """The files that were written before any read of them, and so are output."""
        return frozenset(self._written)

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == BORROWED:
            self._borrowed.append(arguments[0])
            return
        try:
            name = os.fsdecode("." if arguments[0] is None else arguments[0])
            file = os.path.abspath(name)  # noqa: PTH100
        except (OSError, TypeError, ValueError):
            return
        if file in self._read or file in self._written or self._is_ignored(file):
            return
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            self._written.add(file)
            return
        is_listing = event.startswith("os.")
        if self._is_plugins_doing(sys._getframe(2)) if is_listing else not Path(file).is_dir():
            is_same = os.path.normpath(Path(self._start, name)) == file
            self._read[file] = name if is_same else file, stamp(file)

    def _is_ignored(self, file: str) -> bool:
        is_code = file.endswith((".py", ".pyc")) or (file.endswith(".zip") and file in sys.path)
        return is_code or file.startswith(self._ignored) or f"-info{os.sep}" in file

    def _is_plugins_doing(self, frame: FrameType | None) -> bool:
        """Imports and libraries list folders for their own ends, and so does this module."""
        while frame and "importlib" not in (code := frame.f_code.co_filename):
            if code.startswith(self._libraries):
                return False
            if not code.startswith((self._standard, "<frozen")):
                return True
            frame = frame.f_back
        return False


READS = Reads()


def stamp(file: str) -> Stamp:
    try:
        status = os.stat(file)  # noqa: PTH116
        if stat.S_ISDIR(status.st_mode):
            return sorted(set(os.listdir(file)) - {"__pycache__"})  # noqa: PTH208
    except (OSError, ValueError):
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns] if stat.S_ISREG(status.st_mode) else None


def stamps(files: Iterable[str]) -> dict[str, Stamp]:
    return {file: stamp(file) for file in files}


def states(seen: Mapping[str, Stamp]) -> States:
    """A file that has changed since it was seen gets a digest that no content has."""
    return {file: (then, _content(file, then) if stamp(file) == then else "?") for file, then in seen.items()}


def are_unchanged(earlier: States) -> bool:
    """A file that was only touched, or copied back, is unchanged."""
    return all(
        digest != "?" and ((now := stamp(file)) == then or _content(file, now) == digest)
        for file, (then, digest) in earlier.items()
    )


def _content(file: str, now: Stamp) -> str:
    return "absent" if now is None else _digest(file, tuple(now))


@functools.lru_cache(4096)
def _digest(file: str, now: tuple[Any, ...]) -> str:
    try:
        return "/".join(now) if Path(file).is_dir() else file_digest(Path(file))
    except OSError:
        return "unreadable"
