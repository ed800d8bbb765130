"""What `run` and `enter` share: the options of the runner, and how a run ends."""

import contextlib
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import click

from .._api import DEFAULT_MEMORY, DEFAULT_TIMEOUT
from .._benchmark import Benchmark
from .._errors import InputError
from .._report.text import printable

_MOST_ABSENT = 3
_SETTINGS = (
    click.option(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT,
        show_default=True,
        help="Seconds for one fit and its predictions.",
    ),
    click.option("--memory", default=DEFAULT_MEMORY, show_default=True, help="Memory for the same."),
    click.option("--jobs", type=int, help="Fits at a time.  [default: the cores, up to 4]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run the fits on this dask.distributed scheduler."),
    click.option("--force", is_flag=True, help="Recompute stored cells too."),
    click.option(
        "--debug", is_flag=True, help="Run in this process, with no limits and with full tracebacks."
    ),
)
submissions_option = click.option(
    "--submissions",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Load the third parties' entries in this folder.",
)


def settings_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_SETTINGS):
        command = option(command)
    return command


@contextlib.contextmanager
def traceback_if(debug: bool) -> Iterator[None]:
    try:
        yield
    except Exception:
        if not debug:
            raise
        traceback.print_exc()
        sys.exit(1)


def conclude(benchmark: Benchmark, *, differs: bool = False) -> NoReturn:
    benchmark.raise_refusals()
    absent = list(benchmark.problems("n/a").items())
    for name, reason in absent[:_MOST_ABSENT]:
        click.echo(printable(f"Not run, and any earlier board is kept: {name} {reason}"), err=True)
    if others := [name for name, _ in absent[_MOST_ABSENT:]]:
        click.echo(printable(f"Nor were these: {', '.join(others)}."), err=True)
    if len(absent) == len(benchmark.plans):
        raise InputError("No scenario could run; the lines above say what they need.")
    if benchmark.has_failures():
        click.echo("Some cells failed. For a traceback, add --debug, and name one --scenario.", err=True)
    sys.exit(int(differs or benchmark.has_failures()))
