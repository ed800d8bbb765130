"""The options that name the user's own files, and the scenario that is chosen for them."""

import functools
import hashlib
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._errors import InputError
from .._files import write_atomically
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
}
_SEAL = "# Chosen by benchbed. Once you edit it, it is never overwritten. Checksum: "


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


def write_scenario(own_data: dict[str, Any], leads: str | None, registry: Registry, out: Path) -> Path:
    """Choose a scenario for the files, print it and save it in `out`. Unchanged files are not read again."""
    from .._protocol.automatic import parse_leads
    from .._protocol.scenario import Protocol, Scenario
    from .._runner.keys import Keys

    wanted = None if leads is None else parse_leads(leads)
    request = Scenario("", "", "files", own_data, Protocol(leads=wanted or ()))
    origin = f"# Inputs: {Keys().task(request, registry.get('dataset', 'files'))}\n"
    path, text = _unedited_file(out)
    if not text.startswith(origin):
        text = origin + _chosen_scenario(own_data, wanted, registry)
        try:
            write_atomically(path, _sealed(text.encode()))
        except UnicodeEncodeError:
            raise InputError(
                "A path or option is not valid Unicode. Rename the file, or use a UTF-8 locale."
            ) from None
    settings = tomllib.loads(text)["protocol"]
    click.echo("Scenario: " + ", ".join(f"{key} = {value}" for key, value in settings.items()))
    click.echo(printable(f"  To change it, edit {path} and run with --scenario {path}") + "\n")
    return path


def _chosen_scenario(own_data: dict[str, Any], leads: tuple[float, ...] | None, registry: Registry) -> str:
    import tomli_w

    from .._protocol.automatic import choose_protocol
    from .._protocol.prepare import prepare

    dataset = load_own_data(own_data, registry)
    protocol = choose_protocol(dataset.observations, leads)
    click.echo(f"Split: {prepare(dataset, protocol, seed=0)[1].notes[0]}")
    settings = {
        key: getattr(protocol, key)
        for key in ("kind", "leads", "normalise", "train", "history_steps", "max_issues")
    }
    settings["leads"] = [int(lead) if lead.is_integer() else lead for lead in protocol.leads]
    content = {"format": 1, "title": "Your readings", "dataset": {"name": "files", **own_data}}
    return tomli_w.dumps(content | {"protocol": settings})


def _unedited_file(out: Path) -> tuple[Path, str]:
    """The first of own-data.toml, own-data-2.toml, ... that is absent or still as written, and its text."""
    path, number = out / "own-data.toml", 1
    while path.exists():
        content = path.read_bytes()
        if content == _sealed(body := content.partition(b"\n")[2]):
            return path, body.decode()
        click.echo(printable(f"{path} has been edited, so it is kept. It runs only with --scenario {path}"))
        number += 1
        path = out / f"own-data-{number}.toml"
    return path, ""


def _sealed(body: bytes) -> bytes:
    return f"{_SEAL}{hashlib.sha256(body).hexdigest()[:12]}\n".encode() + body


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value.resolve())
    return list(value) if isinstance(value, tuple) else value
