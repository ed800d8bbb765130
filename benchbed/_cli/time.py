"""`benchbed time`."""

import contextlib
import dataclasses
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import click

from .._api import DEFAULT_MEMORY
from .._benchmark import Settings
from .._errors import InputError, require
from .._plugins.registry import Registry
from .._protocol.catalogue import find_scenarios
from .._report.text import printable
from .._runner.limits import make_limits
from .._runner.plan import Plan, make_plan
from .._runner.result import FAILURES
from .._timing.accuracy import computed_scores, published_scores
from .._timing.deadline import Choice, parse_deadline
from .._timing.record import Timings
from .._timing.tables import timing_report
from .._timing.timing_file import write_timings
from .options import load_registry, plugin_option

_USUAL_LEADERBOARDS = (Path("results"), Path("leaderboards"))


@click.command()
@click.option(
    "--estimator", "estimators", multiple=True, metavar="NAME", help="Time only this one. Repeatable."
)
@plugin_option
@click.option(
    "--scenario", default="timing", show_default=True, metavar="NAME", help="The job: a name or a file."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results/timing.json",
    show_default=True,
    help="The timing file, or a folder for it.",
)
@click.option("--deadline", metavar="100ms", help="Name the most accurate method that predicts in this time.")
@click.option(
    "--leaderboard",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Where --deadline looks for scores.  [default: results, then leaderboards]",
)
@click.option(
    "--growth", is_flag=True, help="Also time ten times the sensors, targets, steps and neighbours."
)
@click.option("--threads", type=click.IntRange(1), default=1, show_default=True, help="For BLAS and numba.")
@click.option(
    "--rounds", type=click.IntRange(2), default=6, show_default=True, help="Processes per estimator."
)
@click.option("--timeout", type=float, default=180.0, show_default=True, help="Seconds for one process.")
@click.option("--memory", default=DEFAULT_MEMORY, show_default=True, help="Memory for one process.")
def command(
    estimators: tuple[str, ...],
    plugin_files: tuple[str, ...],
    scenario: str,
    out: Path,
    deadline: str | None,
    leaderboard: Path | None,
    growth: bool,
    threads: int,
    rounds: int,
    timeout: float,
    memory: str,
) -> None:
    """Time estimators on this machine, and write one timing file.

    Exit code 0: all ran. 1: an estimator failed, or none meets the deadline. 2: bad usage or input.
    """
    require("pytest_benchmark", "timing")
    from .._timing.growth import measure_growth
    from .._timing.session import measure

    seconds = None if deadline is None else parse_deadline(deadline)
    if leaderboard and not seconds:
        raise InputError("--leaderboard goes with --deadline.")
    limits = dataclasses.replace(make_limits(timeout, memory, 1), threads=threads)
    registry = load_registry(plugin_files)
    plan = _plan(scenario, registry, estimators)
    file = _writable(out)
    with _progress() as on_progress:
        timings = measure(plan, limits, rounds, whole_pass=bool(seconds), on_progress=on_progress)
        write_timings(file, timings)
        if growth:
            working = [
                plan.cells[name] for name, timed in timings.estimators.items() if timed.status not in FAILURES
            ]
            timings.growth = measure_growth(working, limits, on_progress)
            write_timings(file, timings)
    click.echo(f"{timing_report(timings)}\n\nThe timing file is {file}")
    failed = any(timed.status in FAILURES for timed in timings.estimators.values())
    failed |= any(growth.status in FAILURES for growth in timings.growth)
    if seconds:
        settings = Settings(
            timeout=timeout, memory=memory, jobs=None, scheduler=None, force=False, debug=False
        )
        folders = [leaderboard] if leaderboard else _USUAL_LEADERBOARDS
        failed |= not _answer_deadline(seconds, timings, plan, registry, settings, folders)
    sys.exit(int(failed))


def _plan(name: str, registry: Registry, estimators: Sequence[str]) -> Plan:
    scenarios = find_scenarios(name)
    if len(scenarios) > 1:
        names = ", ".join(scenario.name for scenario in scenarios)
        raise InputError(f"'{name}' holds several scenarios, and a timing is of one. Choose from: {names}.")
    return make_plan(scenarios[0], registry, estimators)


def _writable(out: Path) -> Path:
    """Found out now, not after minutes of work."""
    file = out / "timing.json" if out.is_dir() or not (out.suffix or out.exists()) else out
    if file.is_file() and file.stat().st_size and b'"benchbed"' not in file.read_bytes():
        raise InputError(f"{file} is not a timing file, and would be overwritten. Give --out another name.")
    file.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=file.parent).close()
    return file


def _answer_deadline(
    seconds: float,
    timings: Timings,
    plan: Plan,
    registry: Registry,
    settings: Settings,
    folders: Sequence[Path],
) -> bool:
    titles = [name for name, timed in timings.estimators.items() if timed.status == "ok"]
    if not titles:
        click.echo("No method could be timed, so none meets the deadline.")
        return False
    if found := published_scores(plan, titles, folders):
        rows, source = found[0], f"from {found[1] / 'leaderboard.csv'}"
    else:
        rows, source = computed_scores(plan, titles, registry, settings), "computed here"
    choice = Choice(timings, rows, seconds)
    click.echo(f"\n{choice.report(source)}")
    return bool(choice.in_time) and not any(row.status in FAILURES for row in rows if row.estimator in titles)


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """One line, redrawn only between measurements: an animation would take time from them."""
    if not sys.stderr.isatty():
        yield lambda activity: None
        return
    try:
        yield lambda activity: click.echo(f"\r\x1b[K{printable(activity)[:78]}", err=True, nl=False)
    finally:
        click.echo("\r\x1b[K", err=True, nl=False)
