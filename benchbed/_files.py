"""Where benchbed keeps files, and how it writes them."""

import codecs
import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import tempfile
from pathlib import Path

import platformdirs

from ._errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Readers see the old file or the whole new one, whatever happens meanwhile."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,79}", text):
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
    candidates = [
        os.environ.get("BENCHBED_CACHE"),
        platformdirs.user_cache_dir("benchbed"),
        Path(tempfile.gettempdir(), f"benchbed-{os.getuid()}"),
    ]
    for folder in map(Path, filter(None, candidates)):
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # Cached kernels are run as code, so the folder must be our own.
            if folder.stat().st_uid == os.getuid():
                return folder
    return Path(tempfile.mkdtemp(prefix="benchbed-"))
