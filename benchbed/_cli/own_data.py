"""The options that name the user's own files."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._errors import InputError
from .._plugins.registry import Registry
from .._report.text import printable

if TYPE_CHECKING:
    from .._model.dataset import Dataset

_PATH = click.Path(path_type=Path)
_OPTIONS: dict[str, dict[str, Any]] = {
    "readings": {"type": _PATH, "metavar": "FILE", "help": "Your readings, or a folder of them."},
    "sites": {"type": _PATH, "metavar": "FILE", "help": "Columns site, x, y (metres) or site, lat, lon."},
    "variable": {"metavar": "NAME", "help": "The column or variable to read, if there are several."},
    "quantity": {"metavar": "NAME", "help": "What was measured: ghi (for a clear-sky model), frequency, ..."},
    "unit": {"metavar": "UNIT", "help": "Of readings whose file gives none: kW, W/m2, J/cm2, ..."},
    "date_order": {"type": click.Choice(["dmy", "mdy", "ymd"]), "help": "How to read 01/02/2024."},
    "decimal": {
        "type": click.Choice(["point", "comma"]),
        "help": "The decimal mark, where 1,234 leaves doubt.",
    },
    "encoding": {"metavar": "NAME", "help": "The code page of text that is not Unicode."},
    "timezone": {"metavar": "ZONE", "help": "Of stamps that give none: Europe/Berlin, UTC+1, ..."},
    "stamps": {
        "type": click.Choice(["instant", "start", "end"]),
        "help": "What of an interval a stamp labels.",
    },
    "missing": {"multiple": True, "metavar": "CODE", "help": "A number or word for a gap. Repeatable."},
    "step": {"type": float, "metavar": "SECONDS", "help": "Average the readings over this time step."},
    "as_is": {"flag_value": True, "default": None, "help": "Let the check only warn, not correct or refuse."},
}


def own_data_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of the `files` dataset, and pass those that are given as one keyword, `own_data`."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name)) not in (None, ())}
        if given and "readings" not in given:
            raise InputError(f"{_flag(next(iter(given)))} goes with --readings. Add that, or leave it out.")
        return command(own_data={name: _plain(value) for name, value in given.items()}, **arguments)

    for name, settings in reversed(_OPTIONS.items()):
        click.option(_flag(name), **settings)(gathered)
    return gathered


def load_own_data(own_data: dict[str, Any], registry: Registry) -> "Dataset":
    """Read the files, and print what was understood."""
    from .._plugins.factories import load_dataset

    dataset = load_dataset(registry.get("dataset", "files"), own_data)
    click.echo(printable(f"Read {Path(own_data['readings']).name}:"))
    for note in dataset.notes:
        click.echo(f"  {printable(note)}")
    return dataset


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value.resolve())
    return list(value) if isinstance(value, tuple) else value
