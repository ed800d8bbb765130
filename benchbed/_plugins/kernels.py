"""A numba cache that notices edits to imported helpers and needs no writable install."""

import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._files import cache_folder
from .kernel_files import KernelFiles
from .sources import trace

LOCATOR = f"{__name__}.SourceLocator"


class SourceLocator:
    """A numba cache locator. numba's own look only at the date of the file that defines a kernel."""

    def __init__(self, function: Any, file: Path) -> None:
        import numba

        self._py_file = str(file)
        self._source = f"{function.__module__}:{function.__qualname__}"
        self._line = function.__code__.co_firstlineno
        # Code typed at a prompt has no file to watch, so its cached kernel is never trusted.
        self._stamp = numba.__version__ + (trace([file]).digest() if file.is_file() else os.urandom(8).hex())
        # Each environment has its own folder, so that two of them do not clear out each other's kernels.
        home = os.fsencode(f"{file.parent} {sys.prefix} {sys.version}")
        self._folder = cache_folder() / "kernels" / hashlib.sha256(home).hexdigest()[:16]

    @classmethod
    def from_function(cls, function: Any, file: str) -> "SourceLocator":
        _use_kernel_files()
        return cls(function, Path(file))

    def ensure_cache_path(self) -> None:
        """The folder is made when a kernel is written, where a failure does no harm."""

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> KernelFiles:
        return KernelFiles(self._folder, self._source, self._line, self._stamp)

    def get_disambiguator(self) -> str:
        return str(self._line)


@functools.cache
def _use_kernel_files() -> None:
    """numba has no setting for this. Functions with any other locator keep numba's own files."""
    from numba.core import caching

    numbas = caching.IndexDataCacheFile

    def files(cache_path: str, filename_base: str, source_stamp: Any) -> Any:
        is_ours = isinstance(source_stamp, KernelFiles)
        return source_stamp if is_ours else numbas(cache_path, filename_base, source_stamp)

    setattr(caching, "IndexDataCacheFile", files)  # noqa: B010


def kernels_used() -> frozenset[tuple[str, str]]:
    return frozenset(KernelFiles.used)


def load_kernels(kernels: Iterable[tuple[str, str]]) -> None:
    """Load what `kernels_used` gave in another process, as far as their modules are imported here."""
    for source, name in sorted(kernels):
        module, _, attribute = source.partition(":")
        dispatcher: Any = getattr(sys.modules.get(module), attribute, None)
        files = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
        # Loading a parallel kernel starts numba's threads, after which a process cannot be forked.
        if isinstance(files, KernelFiles) and not getattr(dispatcher, "targetoptions", {}).get("parallel"):
            key, _ = files.read(name)
            if key and key[0] not in dispatcher.overloads and getattr(dispatcher, "_can_compile", False):
                dispatcher.compile(key[0])
    KernelFiles.used.clear()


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
