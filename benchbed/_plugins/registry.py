"""Loads plugins so that a broken one costs only itself."""

import importlib
import importlib.metadata
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

from .._errors import InputError, unknown
from .entry import BUILT_IN, Entry
from .hooks import HOOKS, Answer, Wrapper, check_name, read_plugin, wrapped
from .plugin_file import import_file

KINDS = tuple(HOOKS.values())


class Registry:
    """Everything on offer from installed plugins and from plugin files.

    A fault in an installed plugin is collected in `problems`. A fault in a file that the user named is
    an `InputError`.
    """

    def __init__(self, plugin_files: Iterable[str | Path] = ()) -> None:
        self.plugin_files = list(dict.fromkeys(Path(file).resolve() for file in plugin_files))
        self.problems: list[str] = []
        self._entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self._read: set[tuple[str, str]] = set()
        self._answers: list[Answer] = []
        self._wrappers: list[Wrapper] = []
        for package, point in _entry_points():
            try:
                self._register(importlib.import_module(point.module), point.attr or "", f"package {package}")
            except (Exception, SystemExit) as error:
                self.problems.append(
                    f"Plugin '{point.name}' of package {package} was skipped: {_cause(error)} "
                    "Repair or uninstall that package."
                )
        for file in self.plugin_files:
            if not file.is_file():
                raise InputError(f"There is no plugin file {file}. Check the path given to --plugin.")
            try:
                if not self._register(import_file(file), "", f"file {file.name}", file):
                    raise InputError("it has no hook. Add @benchbed.hookimpl to benchbed_estimators().")
            except (Exception, SystemExit) as error:
                raise InputError(f"Plugin file {file} cannot be loaded: {_cause(error)}") from error
        for kind in KINDS:
            for entry in self._offers(kind):
                self.add(entry)

    def entries(self, kind: str) -> Mapping[str, Entry]:
        return self._entries[kind]

    def get(self, kind: str, name: str) -> Entry:
        if name not in self._entries[kind]:
            error = unknown(kind, name, self._entries[kind])
            raise InputError(" ".join([str(error), *self.problems]))
        return self._entries[kind][name]

    def add(self, entry: Entry) -> None:
        """Offer an entry. The first to claim a name keeps it."""
        check_name(entry.name)
        holder = self._entries[entry.kind].setdefault(entry.name, entry)
        if holder is not entry:
            self.problems.append(
                f"The {entry.kind} '{entry.name}' of {entry.provider} was skipped: {holder.provider} "
                "already has that name. Rename one of them."
            )

    def _register(self, module: ModuleType, attribute: str, provider: str, file: Path | None = None) -> bool:
        """Take all that a plugin offers, or nothing. False if it implements no hook."""
        if (module.__name__, attribute) in self._read:
            return True
        self._read.add((module.__name__, attribute))
        hooks = read_plugin(module, attribute, provider, file)
        self._answers += hooks.answers
        self._wrappers += hooks.wrappers
        return hooks.count > 0

    def _offers(self, kind: str) -> list[Entry]:
        """In the order in which they claim their names."""
        answers = [answer for answer in self._answers if answer.kind == kind]
        claims = sorted(answers, key=lambda answer: (answer.provider != BUILT_IN, answer.precedence))
        offers = [entry for answer in claims for entry in answer.entries]
        wrappers = [wrapper for wrapper in self._wrappers if wrapper.kind == kind]
        if not wrappers:
            return offers
        provider = " and ".join(dict.fromkeys(wrapper.provider for wrapper in wrappers))
        try:
            results = wrapped(answers, wrappers)
        except (Exception, SystemExit) as error:
            problem = f"The wrapper of benchbed_{kind}s in {provider} failed: {_cause(error)}"
            if any(wrapper.file for wrapper in wrappers):
                raise InputError(problem) from error
            self.problems.append(f"{problem} It was skipped. Repair or uninstall that package.")
            return offers
        kept = [e for e in offers if any(name == e.name and target is e.target for name, target in results)]
        # No single hook gives these again, so they travel by value, like a class from a notebook.
        added = [
            Entry(kind, name, target, provider)
            for name, target in results
            if not any(name == entry.name and target is entry.target for entry in kept)
        ]
        ours = {entry.name for entry in offers if entry.provider == BUILT_IN} - {entry.name for entry in kept}
        if replaced := sorted(ours & {entry.name for entry in added}):
            self.problems.append(f"A wrapper in {provider} has replaced the built-in {', '.join(replaced)}.")
        return kept + added


def _entry_points() -> list[tuple[str, importlib.metadata.EntryPoint]]:
    """Ours come first, so that installing a package never changes what a built-in name means."""
    points = importlib.metadata.entry_points(group="benchbed")
    packages = {dist: dist.name for dist in {point.dist for point in points} if dist}
    named = [(packages[point.dist] if point.dist else point.module, point) for point in points]
    return sorted(named, key=lambda pair: (pair[0] != "benchbed", pair[0], pair[1].name))


def _cause(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return text if text.endswith((".", "?")) else f"{text}."
