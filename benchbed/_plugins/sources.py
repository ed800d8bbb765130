"""Follows a module's imports without running it, to tell when its code has changed."""

import ast
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.util
import json
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .._files import cache_folder, file_digest, read_sealed, write_sealed
from . import libraries

_HOST = "benchbed"
_FILE_NAME = re.compile(r"(?:[A-Za-z]:)?[\w ./\\~+-]{0,200}\w\.[A-Za-z]\w{0,11}")


@dataclass
class Sources:
    """A plugin's own files, and the modules of installed libraries that they import."""

    files: dict[Path, str] = field(default_factory=dict)
    libraries: set[str] = field(default_factory=set)
    # Texts in those files that could name a data file, such as "weights.onnx", by the folder they are in.
    file_names: set[tuple[Path, str]] = field(default_factory=set)

    def digest(self) -> str:
        """The same for the same code, wherever it lies."""
        packages = sorted({name.partition(".")[0] for name in self.libraries})
        parts = [*sorted(self.files.values()), *map(_library_stamp, packages)]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def trace(roots: Iterable[Path]) -> Sources:
    sources = Sources()
    pending = list(roots)
    own_packages = {_top_package(root) for root in pending}
    while pending:
        file = pending.pop()
        if file in sources.files or not file.is_file():
            continue
        status = file.stat()
        sources.files[file], imports, names = _scan(
            file, (status.st_mtime_ns, status.st_ctime_ns, status.st_size)
        )
        sources.file_names.update((file.parent, name) for name in names)
        for level, name in imports:
            top = name.partition(".")[0]
            if level:
                pending += _files_below(file.parents[level - 1], name)
            elif top != _HOST and top not in sys.stdlib_module_names:
                found = _top_level_file(top)
                if found and (not _is_installed(found) or _top_package(found) in own_packages):
                    pending += _files_of(name)
                else:
                    sources.libraries.add(name)
    return sources


def locate(module: str) -> Path | None:
    """The file of a module, found without importing it or its parents."""
    files = _files_of(module)
    return files[-1] if files else None


def _files_of(module: str) -> list[Path]:
    top, _, rest = module.partition(".")
    file = _top_level_file(top)
    if file is None:
        return []
    return [file, *_files_below(file.parent, rest)] if file.name == "__init__.py" else [file]


def _files_below(folder: Path, dotted: str) -> list[Path]:
    files = []
    for part in filter(None, dotted.split(".")):
        suffixes = (".py", *importlib.machinery.EXTENSION_SUFFIXES)
        candidates = [folder / part / "__init__.py", *(folder / f"{part}{suffix}" for suffix in suffixes)]
        files += [file for file in candidates if file.is_file()][:1]
        folder /= part
    return files


def _top_level_file(name: str) -> Path | None:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec and spec.has_location and spec.origin:
        return Path(spec.origin)
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)), "__init__.py")
    return None


def _top_package(file: Path) -> Path:
    while (file.parent / "__init__.py").is_file():
        file = file.parent
    return file


def _is_installed(file: Path) -> bool:
    if "site-packages" in file.parts or "dist-packages" in file.parts:
        return True
    # A namespace package has no file of its own.
    top = _top_package(file if file.is_file() else file.parent)
    return libraries.is_recorded(top.name, top.parent)


def _library_stamp(package: str) -> str:
    file = _top_level_file(package)
    if file is None:
        return f"{package} absent"
    folder = file.parents[1] if file.name == "__init__.py" else file.parent
    modified = (folder.stat().st_mtime_ns, file.is_file() and file.stat().st_mtime_ns)
    return _installed_stamp(package, file, folder, modified)


@functools.cache
def _installed_stamp(package: str, file: Path, folder: Path, modified: object) -> str:
    # A namespace package has no file of its own.
    return f"{package} {libraries.versions(package, folder)} {file.is_file() and file_digest(file)}"


class _Scan(NamedTuple):
    digest: str
    imports: list[tuple[int, str]]
    file_names: list[str]


@functools.cache
def _scan(file: Path, modified: tuple[int, ...]) -> _Scan:
    """Parsing is what takes the time, so its outcome is kept on disk, under the file's content."""
    content = file.read_bytes()
    digest = hashlib.sha256(content).hexdigest()
    if file.suffix != ".py":
        return _Scan(digest, [], [])
    note = cache_folder() / "imports" / _scanner() / digest[:32]
    if noted := read_sealed(note):
        return _Scan(digest, *json.loads(noted))
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):
        nodes = []
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    scan = _Scan(digest, sorted(set(_imports(nodes))), sorted(filter(_FILE_NAME.fullmatch, texts)))
    with contextlib.suppress(OSError):
        write_sealed(note, json.dumps(scan[1:]).encode())
    return scan


@functools.cache
def _scanner() -> str:
    return f"{file_digest(Path(__file__))[:12]}-{sys.implementation.cache_tag}"


def _imports(nodes: Iterable[ast.AST]) -> Iterator[tuple[int, str]]:
    """Every (level, dotted name) that may be imported, also inside functions or by name."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            if node.level and not node.module:
                names = [alias.name for alias in node.names]
            else:
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from ((node.level, name) for name in names)
        elif "kernel" in (getattr(node, "attr", None), getattr(node, "id", None)):
            yield 0, "numba"  # on behalf of benchbed.kernel
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            called = getattr(node.func, "attr", getattr(node.func, "id", None))
            name = node.args[0].value
            if called in ("require", "import_module") and isinstance(name, str) and name[:1].isalpha():
                yield 0, name
