"""Imports a file that was named with --plugin."""

import contextlib
import hashlib
import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

from .._files import cache_folder, write_atomically

_STAND_IN = """\
import pathlib, sys
from {module} import import_file
sys.dont_write_bytecode = True
import_file(pathlib.Path({file!a}))
"""


def file_module_name(file: Path) -> str:
    """A name that cannot clash with an installed module, whatever the file is called."""
    return f"_benchbed_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"


def import_file(file: Path) -> ModuleType:
    """Run a plugin file as a module that can import the files beside it."""
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    _make_importable(file)
    name = file_module_name(file)
    # Tracebacks ask a module's loader for its source.
    module = module_from_spec(ModuleSpec(name, SourceFileLoader(name, str(file)), origin=str(file)))
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    # Bytecode is checked by size and whole seconds, so a quick edit to a helper could go unseen.
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(file.read_bytes(), file, "exec"), module.__dict__)
    finally:
        sys.dont_write_bytecode = previous
    return module


def _make_importable(file: Path) -> None:
    """A pool of processes that the plugin starts gets `sys.path`, and imports its functions by name."""
    stand_in = cache_folder() / "plugin-files" / f"{file_module_name(file)}.py"
    content = _STAND_IN.format(module=__name__, file=str(file)).encode()
    with contextlib.suppress(OSError):
        if not stand_in.is_file() or stand_in.read_bytes() != content:
            write_atomically(stand_in, content, durable=False)
    if str(stand_in.parent) not in sys.path:
        sys.path.append(str(stand_in.parent))
