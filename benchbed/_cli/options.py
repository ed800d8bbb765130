"""Options that several commands share."""

from collections.abc import Iterable

import click

from .._plugins.registry import Registry

plugin_option = click.option(
    "--plugin", "plugin_files", multiple=True, metavar="FILE", help="A Python file with hooks. Repeatable."
)


def load_registry(plugin_files: Iterable[str]) -> Registry:
    registry = Registry(plugin_files)
    for problem in registry.problems:
        click.echo(f"Warning: {problem}", err=True)
    return registry
