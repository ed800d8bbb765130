"""Reads scenario files."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError, suggestion
from .conditioning import NORMALISATIONS
from .scenario import (
    DEFAULT_REFERENCE,
    KINDS,
    TARGET_SETS,
    USUAL_EPISODES,
    USUAL_ISSUES_PER_EPISODE,
    Contender,
    Protocol,
    Scenario,
)
from .toml_file import Table, read_toml

_KEYS = ("format", "title", "seed", "estimators", "exclude", "metrics", "reference", "dataset", "protocol")
_EPISODE_KEYS = ("episodes", "refit", "fit_on", "cross_check")
_OWN_KEYS = {
    "hold_out_every": "held-out",
    "hold_out": "held-out",
    "observed_share": "random-layouts",
    "layouts": "random-layouts",
    "points": "grid",
    "grid_stride": "grid",
}


def _number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]


def _share(value: Any) -> bool:
    return _number(value) and 0 < value < 1


def _whole(least: int) -> tuple[Callable[[Any], bool], str]:
    return (lambda value: type(value) is int and value >= least), f"a whole number, {least} or more"


def _each(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda values: isinstance(values, list) and bool(values) and all(map(test, values))


_SECONDS = (lambda value: _number(value) and value > 0, "a positive number of seconds")
_PROTOCOL_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "leads": (_each(lambda lead: _number(lead) and lead >= 0), "a list of seconds, such as [0, 10, 30]"),
    "train": (_share, "a share between 0 and 1"),
    "every": _SECONDS,
    "episodes": _whole(1),
    "refit": _SECONDS,
    "fit_on": _SECONDS,
    "cross_check": (lambda value: type(value) is int and value != 1 and value >= 0, "0, or 2 or more"),
    "max_issues": _whole(1),
    "history_steps": _whole(1),
    "window_steps": _whole(1),
    "night": (lambda value: _number(value) and 0 <= value < 1, "a share from 0 to below 1"),
    "stuck_steps": _whole(0),
    "hold_out_every": _whole(2),
    "hold_out": (_each(lambda name: type(name) in (str, int)), "a list of site names"),
    "observed_share": (lambda v: _share(v) or _each(_share)(v), "a share between 0 and 1, or a list of them"),
    "layouts": _whole(1),
    "points": _whole(0),
    "grid_stride": _whole(1),
}


def read_scenarios(path: Path) -> list[Scenario]:
    """One scenario, or one for each observed share in the file's list."""
    try:
        return list(_scenarios(read_toml(path), path))
    except InputError as error:
        raise InputError(f"Scenario file {path}: {error}") from None


def _scenarios(file: Table, path: Path) -> Iterator[Scenario]:
    file.allow(_KEYS)
    dataset = file.table("dataset")
    params = {key: _resolved(value, path.parent) for key, value in dataset.items() if key != "name"}
    reference = file.table("reference")
    reference.allow(TARGET_SETS)
    exclude = file.table("exclude")
    protocol, shares = _protocol(file.table("protocol"), file["format"])
    scenario = Scenario(
        name=path.stem,
        title=file.typed("title", str, path.stem),
        dataset=dataset.typed("name", str),
        dataset_params=params,
        protocol=protocol,
        seed=file.checked("seed", *_whole(0)) if "seed" in file else 0,
        contenders=tuple(itertools.chain(*map(_contenders, file.typed("estimators", list, ["*"])))),
        exclude={name: exclude.typed(name, str) for name in exclude},
        metrics=file.names("metrics"),
        reference=DEFAULT_REFERENCE | {name: reference.typed(name, str) for name in reference},
        format=file["format"],
    )
    if not scenario.contenders:
        raise InputError("'estimators' is empty. List at least one, or remove the key to run all.")
    if not shares:
        yield scenario
    for share in shares:
        yield dataclasses.replace(
            scenario,
            name=f"{scenario.name}-{100 * share:g}",
            title=f"{scenario.title}, {100 * share:g} % observed",
            protocol=dataclasses.replace(protocol, observed_share=share),
            series=scenario.name,
        )


def _protocol(table: Table, version: int) -> tuple[Protocol, list[float]]:
    table.allow([field.name for field in dataclasses.fields(Protocol)])
    settings = {key: table.checked(key, *rule) for key, rule in _PROTOCOL_RULES.items() if key in table}
    for key, choices in (("kind", KINDS), ("normalise", NORMALISATIONS)):
        if key in table:
            settings[key] = table.typed(key, str)
            if settings[key] not in choices:
                raise InputError(f"unknown {key} '{settings[key]}'. {suggestion(settings[key], choices)}")
    settings["leads"] = tuple(sorted(set(map(float, settings.get("leads", [0])))))
    settings["hold_out"] = tuple(map(str, settings.get("hold_out", ())))
    shares = settings.pop("observed_share") if isinstance(settings.get("observed_share"), list) else []
    if version > 1 and "train" not in table:
        settings = {
            "episodes": USUAL_EPISODES,
            "max_issues": USUAL_ISSUES_PER_EPISODE,
            "layouts": 1,
        } | settings
    elif stray := next((key for key in _EPISODE_KEYS if key in table), None):
        raise InputError(f"'{stray}' is for episodes. Set format = 2 at the top, and remove any 'train'.")
    protocol = Protocol(**settings)
    for key, kind in _OWN_KEYS.items():
        if key in table and protocol.kind != kind:
            raise InputError(f"'{key}' applies only to kind = \"{kind}\". Remove it, or change the kind.")
    if protocol.kind == "random-layouts" and "observed_share" not in table:
        raise InputError("random-layouts needs 'observed_share', such as 0.1.")
    if not protocol.target_sets():
        raise InputError("rolling scores only forecasts. Add a lead above 0 to 'leads'.")
    return protocol, list(dict.fromkeys(shares))


def _contenders(item: object) -> list[Contender]:
    if isinstance(item, str):
        return [Contender(item)]
    if not isinstance(item, dict):
        raise InputError(f"'estimators' holds {item!r}. Give names, or tables with 'name'.")
    table = Table(item, "estimators")
    table.allow(("name", "params", "sweep"))
    sweep = table.table("sweep")
    axes = [sweep.checked(key, _each(lambda _: True), "a list of values") for key in sweep]
    return [
        Contender(table.typed("name", str), table.table("params") | dict(zip(sweep, values, strict=True)))
        for values in itertools.product(*axes)
    ]


def _resolved(value: Any, folder: Path) -> Any:
    """A parameter that names a file beside the scenario becomes its absolute path."""
    try:
        if isinstance(value, str) and value.strip() and (folder / value).exists():
            return str((folder / value).resolve())
    except (OSError, ValueError):
        pass
    return value
