"""`benchbed new`."""

from pathlib import Path

import click

from .._authoring.scaffold import KINDS, write_package
from .options import load_registry


@click.command("new")
@click.argument("name")
@click.option(
    "--kind", type=click.Choice(KINDS), default="estimator", show_default=True, help="What it offers."
)
def command(name: str, kind: str) -> None:
    """Write an installable plugin package, with tests, into the new folder NAME."""
    folder = write_package(name, kind, Path(), load_registry(()))
    click.echo(
        f"Wrote {folder}/. Put your {kind} in {next(folder.glob(f'src/*/{kind}.py'))}, then:\n\n"
        f"  python -m pip install -e './{folder}[test]'\n"
        f"  python -m pytest {folder}\n"
        f"  benchbed check {name}"
    )
