"""Tells which installed distributions supply a library, and so when it has been upgraded."""

import functools
import hashlib
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

_REQUIREMENT = re.compile(rb"^Requires-Dist: *([\w.-]+)(?!.*\bextra *==)", re.MULTILINE)


def versions(package: str, folder: Path) -> list[str]:
    """Of the distributions that put `package` into `folder`, and of all that they require."""
    pending, found = _suppliers(package, folder), {}
    while pending:
        info = pending.pop()
        if info not in found:
            found[info] = _version(info)
            pending += [other for name in _requirements(info) for other in _named(name, [folder, *sys.path])]
    return sorted(found.values())


def is_recorded(name: str, folder: Path) -> bool:
    """Whether an installer has put this file or package there, as `pip install --target` does."""
    return bool(_recording(name, folder, _modified(folder)))


def _suppliers(package: str, folder: Path) -> list[Path]:
    """An import's name need not be its distribution's: scikit-learn supplies sklearn."""
    namesakes = _named(package, [folder])
    is_whole = (folder / package / "__init__.py").is_file()
    if is_whole and any(_records(info, package) for info in namesakes):
        return namesakes
    return [*namesakes, *_recording(package, folder, _modified(folder))]


def _named(name: str, folders: Iterable[str | Path]) -> list[Path]:
    for folder in folders:
        if found := _installed(str(folder), _modified(folder)).get(_normal(name)):
            return list(found)
    return []


@functools.cache
def _installed(folder: str, modified: int) -> dict[str, list[Path]]:
    """`modified` renews the answer after an installation."""
    installed: dict[str, list[Path]] = {}
    try:
        names = os.listdir(folder or ".")  # noqa: PTH208
    except OSError:
        return installed
    for name in names:
        if name.endswith((".dist-info", ".egg-info")):
            distribution = name.rpartition(".")[0].partition("-")[0]
            installed.setdefault(_normal(distribution), []).append(Path(folder, name))
    return installed


@functools.cache
def _recording(name: str, folder: Path, modified: int) -> tuple[Path, ...]:
    infos = (info for infos in _installed(str(folder), modified).values() for info in infos)
    return tuple(info for info in infos if _records(info, name))


def _records(info: Path, name: str) -> bool:
    start = b"\n" + os.fsencode(name)
    if record := _content(info / "RECORD"):
        return any(start + ending in b"\n" + record for ending in (b"/", b".", b","))
    is_installed = info.parent.name in ("site-packages", "dist-packages")
    return is_installed and start[1:] in _content(info / "top_level.txt").split()


def _version(info: Path) -> str:
    # One that was installed from a folder or from git can change and keep its number.
    is_direct = (info / "direct_url.json").is_file()
    return info.name + (hashlib.sha256(_content(info / "RECORD")).hexdigest() if is_direct else "")


@functools.cache
def _requirements(info: Path) -> list[str]:
    return [name.decode() for name in _REQUIREMENT.findall(_content(info / "METADATA"))]


def _normal(name: str) -> str:
    return name.lower().replace("-", "_").replace(".", "_")


def _modified(folder: str | Path) -> int:
    try:
        return os.stat(folder or ".").st_mtime_ns  # noqa: PTH116
    except OSError:
        return 0


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""
