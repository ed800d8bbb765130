"""`benchbed enter`."""

import functools
from pathlib import Path
from typing import Any

import click

from .._benchmark import Settings
from .._entering.entry import enter
from .._entering.predictions import register_predictions
from .._entering.standing import standing
from .._entering.submissions import Submissions
from .._protocol.catalogue import select_scenarios
from .._report.folder import check_writable
from .options import load_registry, plugin_option
from .running import conclude, settings_options, submissions_option, traceback_if


@click.command()
@click.argument("name")
@plugin_option
@click.option("--suite", metavar="NAME", help="quick (the default), real, full, or a suite file.")
@click.option("--scenario", "scenarios", multiple=True, metavar="NAME", help="A name or a file. Repeatable.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="results", show_default=True)
@click.option(
    "--against",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Rank among the entries of this results folder.  [default: the published ones]",
)
@click.option(
    "--predictions",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Score this file, filled in after `benchbed export`. Repeatable.",
)
@submissions_option
@settings_options
def command(
    name: str,
    plugin_files: tuple[str, ...],
    suite: str | None,
    scenarios: tuple[str, ...],
    out: Path,
    against: Path | None,
    predictions: tuple[Path, ...],
    submissions: Path | None,
    **settings: Any,
) -> None:
    """Rank the estimator NAME among the published entries, computing it alone.

    Exit code 0: it ran. 1: it failed somewhere. 2: bad usage or input.
    """
    submitted = Submissions(submissions)
    registry = load_registry([*plugin_files, *submitted.plugin_files()])
    submitted.register(registry)
    covered = register_predictions(name, predictions, registry) if predictions else submitted.scenarios(name)
    registry.get("estimator", name)
    selected = select_scenarios(suite, scenarios or ([] if suite else covered))
    check_writable(out)
    say = functools.partial(click.echo, err=True)
    with traceback_if(settings["debug"]):
        benchmark = enter(
            name, registry, selected, Settings(**settings), store=out / "store", against=against, say=say
        )
    submitted.mark(benchmark.boards)
    notice = benchmark.write(out)
    if boards := benchmark.scored_boards():
        click.echo(standing(name, boards))
        click.echo(f"\n{benchmark.summary} The report is {out / 'index.html'}")
    if notice:
        say(notice)
    conclude(benchmark)
