"""Loads plugins so that a broken one costs only itself."""

import hashlib
import importlib.metadata
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from .._errors import InputError, suggestion, unknown
from . import hookspecs
from .entry import Entry

KINDS = ("estimator", "dataset", "metric", "reproduction")
_HOOKS = {f"benchbed_{kind}s": kind for kind in KINDS}


class Registry:
    """Everything on offer from installed plugins and from plugin files.

    A fault in an installed plugin is collected in `problems`. A fault in a file that the user named is
    an `InputError`.
    """

    def __init__(self, plugin_files: Iterable[str | Path] = ()) -> None:
        self.plugin_files = list(dict.fromkeys(Path(file).resolve() for file in plugin_files))
        self.problems: list[str] = []
        self._entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self._manager = pluggy.PluginManager("benchbed")
        self._manager.add_hookspecs(hookspecs)
        for package, point in _entry_points():
            try:
                self._register(point.load(), f"package {package}")
            except (Exception, SystemExit) as error:
                self.problems.append(
                    f"Plugin '{point.name}' of package {package} was skipped: {_cause(error)} "
                    "Repair or uninstall that package."
                )
        for file in self.plugin_files:
            if not file.is_file():
                raise InputError(f"There is no plugin file {file}. Check the path given to --plugin.")
            try:
                if not self._register(import_file(file), f"file {file.name}", file):
                    raise InputError("it has no hook. Add @benchbed.hookimpl to benchbed_estimators().")
            except (Exception, SystemExit) as error:
                raise InputError(f"Plugin file {file} cannot be loaded: {_cause(error)}") from error

    def entries(self, kind: str) -> Mapping[str, Entry]:
        return self._entries[kind]

    def get(self, kind: str, name: str) -> Entry:
        if name not in self._entries[kind]:
            error = unknown(kind, name, self._entries[kind])
            raise InputError(" ".join([str(error), *self.problems]))
        return self._entries[kind][name]

    def add(self, entry: Entry) -> None:
        """Offer an entry. The first to claim a name keeps it."""
        holder = self._entries[entry.kind].setdefault(entry.name, entry)
        if holder is not entry:
            self.problems.append(
                f"The {entry.kind} '{entry.name}' of {entry.provider} was skipped: {holder.provider} "
                "already has that name. Rename one of them."
            )

    def _register(self, plugin: Any, provider: str, file: Path | None = None) -> bool:
        """Add all that a plugin offers, or nothing. False if it implements no hook."""
        if self._manager.is_registered(plugin):
            return True
        self._check_hook_names(plugin)
        self._manager.register(plugin, name=f"{provider} ({self._manager.get_canonical_name(plugin)})")
        module = plugin.__name__ if isinstance(plugin, ModuleType) else None
        hooks = [hook for hook in _HOOKS if hasattr(plugin, hook)]
        others = [other for other in self._manager.get_plugins() if other is not plugin]
        offers = [
            Entry(_HOOKS[hook], name, target, provider, module, file)
            for hook in hooks
            for answer in self._manager.subset_hook_caller(hook, others)()
            for name, target in _checked(hook, answer).items()
        ]
        for entry in offers:
            self.add(entry)
        return bool(hooks)

    def _check_hook_names(self, plugin: Any) -> None:
        for name in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, name) is not None
            meant = name.startswith("benchbed_") and callable(getattr(plugin, name))
            if (marked or meant) and name not in _HOOKS:
                raise InputError(f"'{name}' is not a hook. {suggestion(name, _HOOKS)}")
            if meant and not marked:
                raise InputError(f"'{name}' lacks the decorator @benchbed.hookimpl.")


def _entry_points() -> list[tuple[str, importlib.metadata.EntryPoint]]:
    """Ours come first, so that installing a package never changes what a built-in name means."""
    points = importlib.metadata.entry_points(group="benchbed")
    packages = {dist: dist.name for dist in {point.dist for point in points} if dist}
    named = [(packages[point.dist] if point.dist else point.module, point) for point in points]
    return sorted(named, key=lambda pair: (pair[0] != "benchbed", pair[0], pair[1].name))


def _checked(hook: str, answer: object) -> Mapping[str, Any]:
    if not isinstance(answer, Mapping):
        raise InputError(f"{hook} returned {type(answer).__name__}; return a dict of names to objects.")
    for name, target in answer.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{hook} offers the name {name!r}; use text that is not empty.")
        if hook != "benchbed_metrics" and not (callable(target) or isinstance(target, str)):
            raise InputError(f"{hook} offers an instance for '{name}'; give the class or function itself.")
    return answer


def _cause(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return text if text.endswith((".", "?")) else f"{text}."


def file_module_name(file: Path) -> str:
    """A name that cannot clash with an installed module, whatever the file is called."""
    return f"_benchbed_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"


def import_file(file: Path) -> ModuleType:
    """Run a plugin file as a module that can import the files beside it."""
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    module = ModuleType(file_module_name(file))
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    # Bytecode is checked by size and whole seconds, so a quick edit to a helper could go unseen.
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(file.read_bytes(), file, "exec"), module.__dict__)
    finally:
        sys.dont_write_bytecode = previous
    return module
