"""A numba cache that notices edits to imported helpers and needs no writable install."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._files import cache_folder
from .sources import trace

LOCATOR = f"{__name__}.SourceLocator"


class SourceLocator:
    """A numba cache locator. numba's own look only at the date of the file that defines a kernel."""

    def __init__(self, function: Any, file: Path) -> None:
        self._py_file = str(file)
        self._line = function.__code__.co_firstlineno
        self._stamp = trace([file]).digest()
        self._folder = cache_folder() / "kernels" / hashlib.sha256(bytes(file.parent)).hexdigest()[:16]

    @classmethod
    def from_function(cls, function: Any, file: str) -> "SourceLocator":
        return cls(function, Path(file)) if Path(file).is_file() else _SessionLocator(function, Path(file))

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class _SessionLocator(SourceLocator):
    """For code typed at a prompt: with no file to watch, a cached kernel is never trusted."""

    def __init__(self, function: Any, file: Path) -> None:
        super().__init__(function, file)
        self._stamp = os.urandom(8).hex()


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` with a cache on disk that is renewed when any module that it imports changes.

    Kernels release the GIL and follow NumPy's rules for division by zero, unless `options` say otherwise.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    import numba

    config: Any = numba.config
    previous, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, LOCATOR
    try:
        return numba.njit(**{"cache": True, "nogil": True, "error_model": "numpy", **options})(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous
