"""`benchbed reproduce`."""

import sys
import tempfile
import traceback
from pathlib import Path

import click
from tabulate import tabulate

from .._errors import InputError, NotApplicable
from .._files import file_name
from .._model.reproduction import Reproduction
from .._plugins.entry import Entry
from .._report.reproduction import CLAIM_HEADERS, claim_rows, write_reproduction
from .._report.text import printable
from .options import load_registry, plugin_option


@click.command()
@click.argument("paper", required=False)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="results",
    show_default=True,
    help="Reports go to DIR/reproductions/PAPER.",
    metavar="DIR",
)
@plugin_option
@click.option("--debug", is_flag=True, help="Show the traceback of a reproduction that fails.")
def command(paper: str | None, out: Path, plugin_files: tuple[str, ...], debug: bool) -> None:
    """Check the claims of one published paper, or of all.

    A claim that does not hold is a result, and a paper that lacks its data or an extra is skipped:
    both exit with 0. A reproduction that crashes exits with 1.
    """
    registry = load_registry(plugin_files)
    names = sorted(registry.entries("reproduction")) if paper is None else [paper]
    entries = [registry.get("reproduction", name) for name in names]
    # Find an unwritable folder now, not after minutes of work.
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()
    succeeded = [_reproduce(entry, out / "reproductions" / file_name(entry.name), debug) for entry in entries]
    if not all(succeeded):
        sys.exit(1)


def _reproduce(entry: Entry, folder: Path, debug: bool) -> bool:
    """Run and report one paper. False if it failed."""
    name = printable(entry.name)
    kept = f" The earlier report in {folder} is kept." if (folder / "README.md").exists() else ""
    click.echo(f"Reproducing {name} ...", err=True)
    try:
        reproduction = entry.build({})
        if not isinstance(reproduction, Reproduction):
            raise InputError(f"it returned {type(reproduction).__name__}; return a benchbed.Reproduction")
        write_reproduction(reproduction, folder)
    except NotApplicable as reason:
        click.echo(f"{name}: n/a, {printable(str(reason)).rstrip('.')}.{kept}\n")
        return True
    except Exception as error:
        if debug:
            traceback.print_exc()
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        click.echo(f"Error: {name} failed: {printable(cause).rstrip('.')}.{kept}\n", err=True)
        return False
    rows = [[printable(str(cell)) for cell in row] for row in claim_rows(reproduction.claims)]
    click.echo(f"{printable(reproduction.title)}\n")
    if rows:
        click.echo(
            tabulate(rows, CLAIM_HEADERS, disable_numparse=True, maxcolwidths=[48, 20, None, None, None])
        )
    click.echo(f"\nWrote {folder / 'README.md'}\n")
    return True
