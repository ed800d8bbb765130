"""The scenario that is chosen for the user's own files."""

import hashlib
import tomllib
from pathlib import Path
from typing import Any

import click

from .._errors import InputError
from .._files import write_atomically
from .._plugins.registry import Registry
from .._report.text import printable
from .own_data import load_own_data

_SEAL = "# Chosen by benchbed. Once you edit it, it is never overwritten. Checksum: "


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
    protocol = choose_protocol(dataset, leads)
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
