"""Finds scenarios and suites by name or by path."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from .._errors import InputError, unknown
from .._files import bundled_folder
from .scenario import Scenario
from .scenario_file import read_scenarios
from .toml_file import read_toml


def bundled(kind: str) -> dict[str, Path]:
    """Built-in files of a kind, "scenario" or "suite", by name."""
    return {path.stem: path for path in sorted((bundled_folder() / f"{kind}s").glob("*.toml"))}


def select_scenarios(
    suite: str | Path | None, names: Iterable[str | Path], episodes: int | None = None
) -> list[Scenario]:
    """The suite's scenarios and the named ones; the quick suite if neither is given.

    `episodes` replaces the number of episodes in those that have any.
    """
    found = [scenario for name in names for scenario in find_scenarios(str(name))]
    if suite or not found:
        found = read_suite(_path("suite", str(suite or "quick"), Path()))[1] + found
    by_name: dict[str, Scenario] = {}
    for scenario in found:
        if by_name.setdefault(scenario.name, scenario) != scenario:
            raise InputError(f"Two different scenarios are called '{scenario.name}'. Rename one file.")
    return _with_episodes(list(by_name.values()), episodes)


def _with_episodes(scenarios: list[Scenario], episodes: int | None) -> list[Scenario]:
    if episodes is None:
        return scenarios
    if episodes < 1:
        raise InputError(f"The number of episodes cannot be {episodes}. Give 1 or more.")
    if not any(scenario.protocol.episodes for scenario in scenarios):
        raise InputError(
            "No scenario here is scored in episodes. Leave that option out, or see docs/scenarios.md."
        )
    return [
        replace(each, protocol=replace(each.protocol, episodes=episodes)) if each.protocol.episodes else each
        for each in scenarios
    ]


def find_scenarios(name: str, folder: Path = Path()) -> list[Scenario]:
    series = name.rpartition("-")[0]
    files = bundled("scenario")
    if name not in files and series in files:
        members = [scenario for scenario in read_scenarios(files[series]) if scenario.name == name]
        if members:
            return members
    return read_scenarios(_path("scenario", name, folder))


def read_suite(path: Path) -> tuple[str, list[Scenario]]:
    try:
        file = read_toml(path)
        file.allow(("format", "title", "scenarios"))
        title, names = file.typed("title", str, path.stem), file.names("scenarios")
        if not names:
            raise InputError("'scenarios' is missing or empty. List names or paths of scenarios.")
    except InputError as error:
        raise InputError(f"Suite file {path}: {error}") from None
    return title, [scenario for name in names for scenario in find_scenarios(name, path.parent)]


def _path(kind: str, name: str, folder: Path) -> Path:
    files = bundled(kind)
    if name in files:
        return files[name]
    if (folder / name).is_file():
        return folder / name
    if name.endswith(".toml") or "/" in name:
        raise InputError(f"There is no {kind} file {folder / name}. Check the path.")
    raise unknown(kind, name, files)
