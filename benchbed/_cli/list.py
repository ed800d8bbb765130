"""`benchbed list`."""

from collections.abc import Iterator

import click

from .._plugins.registry import KINDS, Registry
from .._protocol.catalogue import bundled
from .._protocol.toml_file import read_toml
from .._report.text import printable
from .options import load_registry, plugin_option

_TOPICS = [f"{kind}s" for kind in (*KINDS, "scenario", "suite")]


@click.command()
@click.argument("topic", type=click.Choice(_TOPICS), required=False)
@plugin_option
def command(topic: str | None, plugin_files: tuple[str, ...]) -> None:
    """Show what is installed: everything, or one topic."""
    registry = load_registry(plugin_files)
    for each in [topic] if topic else _TOPICS:
        items = sorted(_items(each.removesuffix("s"), registry))
        width = max((len(name) for name, _ in items), default=0)
        click.echo(each.capitalize())
        for name, summary in items:
            click.echo(printable(f"  {name:<{width}}  {summary}").rstrip())
        if not topic:
            click.echo()


def _items(kind: str, registry: Registry) -> Iterator[tuple[str, str]]:
    if kind not in KINDS:
        yield from ((name, read_toml(path).get("title", "")) for name, path in bundled(kind).items())
        return
    for name, entry in registry.entries(kind).items():
        origin = "" if entry.provider == "package benchbed" else f" [{entry.provider}]"
        yield name, entry.summary() + origin
