"""`benchbed run`."""

import shutil
import sys
import traceback
from pathlib import Path
from typing import Any

import click

from .._api import DEFAULT_MEMORY, DEFAULT_TIMEOUT
from .._benchmark import Benchmark, Settings
from .._errors import InputError
from .._files import cache_folder
from .._protocol.catalogue import select_scenarios
from .._ranking.differences import TOLERANCE, differences
from .._ranking.rows import grouped
from .._report.folder import check_writable
from .._report.score_files import read_leaderboard
from .._report.terminal import terminal_report
from .._report.text import printable
from .options import load_registry, plugin_option
from .own_data import own_data_options
from .own_scenario import write_scenario


@click.command()
@click.option("--suite", metavar="NAME", help="quick (the default), real, full, or a suite file.")
@click.option("--scenario", "scenarios", multiple=True, metavar="NAME", help="A name or a file. Repeatable.")
@click.option(
    "--estimator", "estimators", multiple=True, metavar="NAME", help="Run only this one. Repeatable."
)
@plugin_option
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="results", show_default=True)
@own_data_options
@click.option("--leads", metavar="0,10,30", help="Seconds ahead, with --readings.")
@click.option(
    "--timeout", type=float, default=DEFAULT_TIMEOUT, show_default=True, help="Seconds for one cell."
)
@click.option("--memory", default=DEFAULT_MEMORY, show_default=True, help="Memory for one cell.")
@click.option("--jobs", type=int, help="Cells at a time.  [default: the cores, up to 4]")
@click.option("--scheduler", metavar="ADDRESS", help="Run cells on this dask.distributed scheduler.")
@click.option("--force", is_flag=True, help="Recompute stored cells too.")
@click.option("--check", is_flag=True, help="Compare with the boards in --out, and change nothing there.")
@click.option("--debug", is_flag=True, help="Run in this process, with no limits and with full tracebacks.")
def command(
    suite: str | None,
    scenarios: tuple[str | Path, ...],
    estimators: tuple[str, ...],
    plugin_files: tuple[str, ...],
    out: Path,
    own_data: dict[str, Any],
    leads: str | None,
    check: bool,
    **settings: Any,
) -> None:
    """Score estimators on scenarios and write leaderboards.

    Exit code 0: all ran. 1: a cell failed, or --check found a difference. 2: bad usage or input.
    """
    if leads is not None and not own_data:
        raise InputError("--leads goes with --readings. In a scenario file, set 'leads' under [protocol].")
    if check and not (out / "leaderboard.csv").is_file():
        raise InputError(f"There is no {out / 'leaderboard.csv'} to check. Name its folder with --out.")
    registry = load_registry(plugin_files)
    for name in estimators:
        registry.get("estimator", name)
    if own_data:
        if not check:
            check_writable(out)
        scenarios += (write_scenario(own_data, leads, registry, cache_folder() / "check" if check else out),)
    benchmark = Benchmark(registry, select_scenarios(suite, scenarios), estimators, Settings(**settings))
    if not check:
        check_writable(out)
    try:
        benchmark.compute(cache_folder() / "store" if check else out / "store")
    except Exception:
        if not settings["debug"]:
            raise
        traceback.print_exc()
        sys.exit(1)
    differs = _check(benchmark, out, whole=not estimators) if check else _publish(benchmark, out)
    benchmark.raise_refusals()
    _mention_absent_data(benchmark)
    if benchmark.has_failures():
        click.echo("Some cells failed. For a traceback, add --debug, --scenario and --estimator.", err=True)
    sys.exit(int(differs or benchmark.has_failures()))


def _publish(benchmark: Benchmark, out: Path) -> bool:
    benchmark.write(out)
    skipped = benchmark.problems("n/a") | benchmark.problems("input")
    if boards := [board for board in benchmark.boards if board.name not in skipped]:
        click.echo(terminal_report(boards, shutil.get_terminal_size((150, 24)).columns))
        click.echo(f"\n{benchmark.summary} The report is {out / 'index.html'}")
    return False


def _check(benchmark: Benchmark, out: Path, *, whole: bool) -> bool:
    published = grouped(read_leaderboard(out / "leaderboard.csv"), "scenario")
    skipped = benchmark.problems("n/a") | benchmark.problems("input")
    boards = [board for board in benchmark.boards if board.name not in skipped]
    lines = []
    for board in boards:
        if (board.name,) not in published:
            lines.append(f"{board.name}: missing from the board")
            continue
        peers = [name for name, cell in board.cells.items() if cell.label == "peer"]
        found = differences(published[board.name,], board.rows, whole=whole, peers=peers)
        lines += [f"{board.name}: {line}" for line in found]
    for line in lines:
        click.echo(printable(line))
    if lines:
        click.echo(f"Scores differ from {out} by more than {TOLERANCE}. To accept them, run without --check.")
    elif boards:
        click.echo(f"{len(boards)} scenario(s) match {out}, within {TOLERANCE}. {benchmark.summary}")
    return bool(lines)


def _mention_absent_data(benchmark: Benchmark) -> None:
    absent = benchmark.problems("n/a")
    for name, reason in absent.items():
        click.echo(printable(f"Not run, and any earlier board is kept: {name} {reason}"), err=True)
    if len(absent) == len(benchmark.plans):
        raise InputError("No scenario could run; the lines above say what each one needs.")
