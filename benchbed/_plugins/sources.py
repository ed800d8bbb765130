"""Follows a module's imports without running it, to tell when its code has changed."""

import ast
import functools
import hashlib
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

_HOST = "benchbed"


@dataclass
class Sources:
    """A plugin's own files, and the modules of installed libraries that they import."""

    files: dict[Path, str] = field(default_factory=dict)
    libraries: set[str] = field(default_factory=set)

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
        sources.files[file], imports = _scan(file, status.st_mtime_ns, status.st_size)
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
    top = _top_package(file)
    return top.name in _recorded_names(top.parent)


@functools.cache
def _recorded_names(folder: Path) -> frozenset[str]:
    """What an installer has put into a folder of another name, as `pip install --target` does."""
    lines = (
        line for record in folder.glob("*.dist-info/RECORD") for line in record.read_bytes().splitlines()
    )
    return frozenset(os.fsdecode(line.partition(b",")[0].partition(b"/")[0]) for line in lines)


def _library_stamp(package: str) -> str:
    file = _top_level_file(package)
    if file is None or not file.is_file():
        return f"{package} {'present' if file else 'absent'}"
    return _installed_stamp(package, file, file.stat().st_mtime_ns)


@functools.cache
def _installed_stamp(package: str, file: Path, modified: int) -> str:
    versions = sorted(
        folder.name for folder in _top_package(file).parent.glob(f"{package}-*-info") if folder.is_dir()
    )
    return f"{package} {versions} {hashlib.sha256(file.read_bytes()).hexdigest()}"


@functools.cache
def _scan(file: Path, modified: int, size: int) -> tuple[str, tuple[tuple[int, str], ...]]:
    content = file.read_bytes()
    try:
        imports = tuple(_imports(ast.parse(content))) if file.suffix == ".py" else ()
    except SyntaxError:
        imports = ()
    return hashlib.sha256(content).hexdigest(), imports


def _imports(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """Every (level, dotted name) that may be imported, also inside functions or by name."""
    for node in ast.walk(tree):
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
