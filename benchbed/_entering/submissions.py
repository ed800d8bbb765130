"""Third parties' entries: a folder for each, with an entry.toml that says whose it is and how it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError
from .._plugins.registry import Registry
from .._protocol.toml_file import read_toml
from .._report.board import Board
from .._runner.plan import Plan
from .predictions import choose_lines, register_predictions

_FACTS = ("version", "authors", "source", "licence")
_KEYS = ("format", *_FACTS, "plugin", "predictions")


@dataclass(frozen=True)
class Submission:
    name: str
    facts: dict[str, str]
    plugin: list[Path]
    predictions: list[Path]


class Submissions:
    def __init__(self, folder: Path | None) -> None:
        entries = [] if folder is None else sorted(path for path in folder.iterdir() if path.is_dir())
        self._entries = [_read(path) for path in entries if not path.name.startswith((".", "_"))]
        self._scenarios: dict[str, list[str]] = {}

    def plugin_files(self) -> list[str]:
        return [str(file) for entry in self._entries for file in entry.plugin]

    def register(self, registry: Registry) -> None:
        for entry in self._entries:
            if entry.predictions:
                self._scenarios[entry.name] = register_predictions(entry.name, entry.predictions, registry)
            elif registry.get("estimator", entry.name).provider == "package benchbed":
                raise InputError(f"The submission '{entry.name}' has a built-in estimator's name. Rename it.")

    def scenarios(self, name: str) -> list[str]:
        """Those that an entry's predictions are for; none for any other entry."""
        return self._scenarios.get(name, [])

    def restrict(self, plan: Plan) -> None:
        """A file of predictions takes part only on the scenarios that it is for."""
        for name, scenarios in self._scenarios.items():
            if plan.scenario.name not in scenarios:
                plan.cells.pop(name, None)
        choose_lines(plan)

    def mark(self, boards: Sequence[Board]) -> None:
        for entry in self._entries:
            for cell in (board.cells[entry.name] for board in boards if entry.name in board.cells):
                cell.label = ", ".join(filter(None, [cell.label, f"submitted, {entry.facts['version']}"]))
                cell.submission = entry.facts


def _read(folder: Path) -> Submission:
    path = folder / "entry.toml"
    try:
        if not path.is_file():
            raise InputError("it is missing. docs/entering.md shows one.")
        file = read_toml(path)
        file.allow(_KEYS)
        plugin = [folder / file.typed("plugin", str)] if "plugin" in file else []
        predictions = [folder / name for name in file.names("predictions")]
        if plugin and predictions:
            raise InputError("it has both 'plugin' and 'predictions'. Keep one.")
        for absent in (each for each in plugin + predictions if not each.is_file()):
            raise InputError(f"there is no file {absent}. Paths are relative to entry.toml.")
        facts = {key: file.checked(key, _is_text, "text in quotes") for key in _FACTS}
    except InputError as error:
        raise InputError(f"Submission file {path}: {error}") from None
    return Submission(folder.name, facts, plugin, predictions)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())
