"""`benchbed data`."""

import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import click
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn
from tabulate import tabulate

from .._data import data_folder, file_status, manifest
from .._download import DownloadError, Unreachable, download
from .._errors import InputError, unknown


@click.group(invoke_without_command=True)
@click.pass_context
def command(context: click.Context) -> None:
    """Fetch or verify the real measurement files.

    They are kept in the folder that BENCHBED_DATA names, or else in your user data folder.
    """
    if context.invoked_subcommand is None:
        context.invoke(status)


@command.command()
def status() -> None:
    """Verify each file and show its credit. Exits with 1 if one is damaged."""
    folder, files = data_folder(), manifest()
    states = {name: file_status(folder / name, entry) for name, entry in files.items()}
    rows = [(name, states[name], f"{entry.credit}. {entry.licence}.") for name, entry in files.items()]
    click.echo(f"Folder: {folder}\n")
    click.echo(tabulate(rows, ["File", "Status", "Credit and licence"], maxcolwidths=[None, None, 60]))
    wanted = sum(state != "ok" for state in states.values())
    if wanted:
        click.echo(f"\n{wanted} of {len(files)} files are missing or damaged. Run `benchbed data fetch`.")
    if "damaged" in states.values():
        sys.exit(1)


@command.command()
@click.argument("names", nargs=-1, metavar="[FILE]...")
@click.option("--mirror", metavar="URL", help="Download URL/FILE in place of each file's own address.")
def fetch(names: tuple[str, ...], mirror: str | None) -> None:
    """Download the files that are missing or damaged. Exits with 1 if one cannot be had."""
    folder, files = data_folder(), manifest()
    for name in names:
        if name not in files:
            raise unknown("data file", name, files)
    if mirror is not None and not mirror.startswith(("http://", "https://")):
        raise InputError(f"--mirror must start with http:// or https://; got '{mirror}'.")
    asked = list(dict.fromkeys(names or files))
    wanted = [name for name in asked if file_status(folder / name, files[name]) != "ok"]
    if wanted:
        _check_writable(folder)
    fetched = 0
    for name in wanted:
        url = f"{mirror.rstrip('/')}/{quote(name)}" if mirror else files[name].url
        try:
            _download_with_bar(url, files[name].sha256, folder / name)
        except DownloadError as error:
            click.echo(f"Error: {name} was not fetched: {error}.", err=True)
            if isinstance(error, Unreachable):
                break
        else:
            fetched += 1
            click.echo(f"Fetched {name}. {files[name].credit}. {files[name].licence}.")
    lacking = len(wanted) - fetched
    click.echo(f"{len(asked) - lacking} of {len(asked)} files are verified in {folder}.")
    if lacking:
        click.echo(
            "Check the connection and run this again, or set BENCHBED_DATA to a folder that has the files.",
            err=True,
        )
        sys.exit(1)


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Files are needed in {folder}, which cannot be written ({error.strerror}). "
            "Set BENCHBED_DATA to a writable folder."
        ) from error


def _download_with_bar(url: str, sha256: str, path: Path) -> None:
    console = Console(stderr=True)
    columns = TextColumn(path.name, markup=False), BarColumn(), DownloadColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=None)
        # pooch counts whole chunks, and gives a total of 0 if the server sends no length.
        download(
            url,
            sha256,
            path,
            lambda done, total: bar.update(task, completed=min(done, total or done), total=total or None),
        )
