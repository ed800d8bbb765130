"""The software that a timing belongs to. Nothing here names a host, a user or a path."""

import contextlib
import getpass
import importlib.metadata
import platform
import re
import socket
import subprocess
from collections.abc import Iterable

_ALWAYS_RECORDED = ("benchbed", "numpy", "scipy", "numba", "pytest-benchmark")
_FOLDERS = re.compile(r"(?<![\w.)\]])(?:~|\.{1,2})?(?:/[^/\n'\"]*[^/\s'\"])*/(?=[^/\s])")
_WINDOWS_FOLDERS = re.compile(r"""(?<!\w)(?:[A-Za-z]:|\\)(?:\\+[^\\\n'"]*[^\\\s'"])*\\+(?=[^\\\s])""")


def versions(modules: Iterable[str], packages: Iterable[str]) -> dict[str, str]:
    """Of Python, the core libraries, these packages, and those that supply these modules."""
    suppliers = importlib.metadata.packages_distributions()
    names = {*packages, *(name for module in modules for name in suppliers.get(module.partition(".")[0], ()))}
    found = {"python": platform.python_version()}
    for name in (*_ALWAYS_RECORDED, *sorted(names)):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def commit() -> str:
    """That of the current folder, if it is in a git checkout, with "-dirty" if files were changed."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=10", "--exclude=*"]
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL, timeout=10).strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def anonymous(text: str) -> str:
    """An error message without folders, and without the names of this host and user."""
    text = _FOLDERS.sub("", _WINDOWS_FOLDERS.sub("", text))
    names = {"HOST": socket.gethostname()}
    with contextlib.suppress(OSError, KeyError):
        names["USER"] = getpass.getuser()
    for placeholder, name in names.items():
        if name:
            text = re.sub(rf"(?<![\w-]){re.escape(name)}(?![\w-])", placeholder, text)
    return text
