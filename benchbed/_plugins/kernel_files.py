"""Compiled kernels on disk, each in one file that is checked before it is trusted."""

import contextlib
import hashlib
import pickle
import re
from pathlib import Path
from typing import Any

from .._files import read_sealed, write_sealed


class KernelFiles:
    """Stands in for numba's index and data files, which a failed write or a race can set at odds.

    `source` is the function's "module:name", and `stamp` stands for all the code that it is compiled from.
    """

    # The function and the file of each kernel that this process has read or written.
    used: set[tuple[str, str]] = set()  # noqa: RUF012

    def __init__(self, folder: Path, source: str, line: int, stamp: str) -> None:
        self._folder, self._source = folder, source
        readable = re.sub(r"\W", "", re.split("[.:]", source)[-1], flags=re.ASCII)[:40]
        self._stem = f"{readable}-{_short(source)}"
        self._line = line
        self._stamp = _short(stamp)

    def load(self, key: Any) -> Any:
        name = self._name(key)
        stored_key, kernel = self.read(name)
        if stored_key != key:
            return None
        self.used.add((self._source, name))
        return kernel

    def save(self, key: Any, kernel: Any) -> None:
        """A kernel that cannot be kept still runs, and is compiled again the next time."""
        from numba.core.serialize import dumps

        name = self._name(key)
        with contextlib.suppress(OSError):
            write_sealed(self._folder / name, dumps((key, kernel)))
            self.used.add((self._source, name))
            self._remove(outdated_only=True)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._remove(outdated_only=False)

    def read(self, name: str) -> tuple[Any, Any]:
        """numba's key and the kernel, or two Nones unless that file is sound and of today's source."""
        if name.startswith(f"{self._stem}-{self._stamp}-") and (content := read_sealed(self._folder / name)):
            # It may refer to a class that has since been renamed.
            with contextlib.suppress(Exception):
                key, kernel = pickle.loads(content)
                return key, kernel
        return None, None

    def _name(self, key: Any) -> str:
        without_addresses = re.sub(r"0x[0-9a-fA-F]+", "", repr(key))
        return f"{self._stem}-{self._stamp}-{_short(f'{self._line} {without_addresses}')}.kernel"

    def _remove(self, *, outdated_only: bool) -> None:
        for file in self._folder.glob(f"{self._stem}-*.kernel"):
            if not (outdated_only and file.name.startswith(f"{self._stem}-{self._stamp}-")):
                file.unlink(missing_ok=True)


def _short(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
