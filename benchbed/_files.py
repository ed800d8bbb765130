"""Where benchbed keeps files, and how it writes them."""

import codecs
import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from ._errors import InputError

_SEAL_BYTES = 32
_WINDOWS_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"


def write_atomically(path: Path, content: str | bytes, *, durable: bool = True) -> None:
    """Readers see the old file or the whole new one. If `durable`, so they do after a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        _replace(partial, path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def _replace(new: Path, old: Path) -> None:
    # Windows refuses while any program, such as a virus scanner, has either file open.
    for _ in range(20 if sys.platform == "win32" else 0):
        with contextlib.suppress(PermissionError):
            new.replace(old)
            return
        time.sleep(0.1)
    new.replace(old)


def write_sealed(path: Path, content: bytes) -> None:
    """For what can be computed again: a checksum shows any damage, so there is no wait for the disk."""
    write_atomically(path, content + _seal(path, content), durable=False)


def read_sealed(path: Path) -> bytes | None:
    """None if the file is absent, unreadable, damaged or another file's copy."""
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    content = whole[:-_SEAL_BYTES]
    return content if whole[-_SEAL_BYTES:] == _seal(path, content) else None


def _seal(path: Path, content: bytes) -> bytes:
    seal = hashlib.sha256(os.fsencode(path.name))
    seal.update(content)
    return seal.digest()


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other process holds this lock file. A process that dies lets go."""
    with path.open("ab") as file:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            while True:
                with contextlib.suppress(PermissionError):
                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                    break
                time.sleep(0.05)
            try:
                yield
            finally:
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
            yield


def decode_text(content: bytes) -> str:
    """UTF-8, or the UTF-16 that Windows tools write, with plain line ends."""
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None


def file_name(text: str) -> str:
    """A safe file name for any text. Different texts get different names."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,79}", text) and not re.fullmatch(_WINDOWS_DEVICES, text):
        return text
    readable = re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60]
    return f"{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def bundled_folder() -> Path:
    """The installed copy of datasets/."""
    spec = importlib.util.find_spec("benchbed_scenarios")
    assert spec and spec.origin, "benchbed is not fully installed"
    return Path(spec.origin).parent


@functools.cache
def cache_folder() -> Path:
    """The first writable of BENCHBED_CACHE, the user's cache folder and a temporary one."""
    # Windows has no user ids, and gives each user a temporary folder of their own.
    user = os.getuid() if hasattr(os, "getuid") else None
    for folder in _cache_candidates(user):
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            probe = folder / f".{os.urandom(8).hex()}.probe"
            probe.touch()
            probe.unlink()
            # Cached kernels are run as code, so the folder must be our own.
            if user in (None, folder.stat().st_uid):
                return folder.absolute()
    import tempfile

    return Path(tempfile.mkdtemp(prefix="benchbed-"))


def _cache_candidates(user: int | None) -> Iterator[Path]:
    if chosen := os.environ.get("BENCHBED_CACHE"):
        yield Path(chosen)
    import platformdirs

    yield Path(platformdirs.user_cache_dir("benchbed"))
    import tempfile

    yield Path(tempfile.gettempdir(), f"benchbed-{user or 0}")
