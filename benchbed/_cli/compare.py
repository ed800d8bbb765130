"""`benchbed compare`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from .._errors import InputError
from .._report.text import printable
from .._timing.comparison import Comparison
from .._timing.comparison_text import comparison_report, file_line
from .._timing.machines import merge
from .._timing.record import CASES
from .._timing.timing_file import read_timings


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--tolerance",
    type=float,
    default=15,
    show_default=True,
    metavar="PERCENT",
    help="A slowdown that may pass.",
)
@click.option("--no-gate", is_flag=True, help="Only show the ratios, as between machines.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Merge the files into machines/ in this leaderboard folder. Nothing is gated.",
)
def command(files: tuple[Path, ...], tolerance: float, no_gate: bool, out: Path | None) -> None:
    """Set timing files side by side. The first is the baseline.

    Exit code 0: no slowdown was found. 1: a case is slower, failed or vanished. 2: the baseline is
    missing, or is of another machine or job, or other bad input.
    """
    if not 0 <= tolerance < float("inf"):
        raise InputError(f"The tolerance is {tolerance}. Give a percentage of 0 or more.")
    if len(files) < 2 and not out:
        raise InputError("There is no baseline to compare with. Name two timing files, the baseline first.")
    paths = [file / "timing.json" if file.is_dir() else file for file in files]
    if not paths[0].exists() and not out:
        raise InputError(
            f"The baseline {paths[0]} is missing, so nothing was compared. Write it with `benchbed time`."
        )
    baseline, *others = runs = [read_timings(path) for path in paths]
    for path, timings in zip(paths, runs, strict=True):
        click.echo(file_line(str(path), timings))
    comparisons = [Comparison(baseline, later, tolerance / 100) for later in others]
    for path, later, comparison in zip(paths[1:], others, comparisons, strict=True):
        click.echo(
            f"\n{printable(f'== {path} over {paths[0]}')}\n{comparison_report(comparison, baseline, later)}"
        )
    if out:
        click.echo(f"\nMerged into {merge(paths, out)}")
    elif not no_gate:
        sys.exit(_gate(comparisons, tolerance))


def _gate(comparisons: Sequence[Comparison], tolerance: float) -> int:
    if obstacles := [obstacle for each in comparisons for obstacle in each.obstacles]:
        raise InputError(
            f"The gate cannot judge, as {printable(obstacles[0])}. Time the baseline in the same way on this "
            "machine, or add --no-gate to see the ratios alone."
        )
    faults = [
        f"{name} ({CASES[case]}) is slower" for each in comparisons for name, case in each.called("slower")
    ]
    faults += [f"{name} has no timing" for each in comparisons for name in each.lost]
    if faults:
        click.echo(f"\nThe gate fails: {printable('; '.join(dict.fromkeys(faults)))}.")
        return 1
    unclear, new = (
        sum(len(each.called("unclear")) for each in comparisons),
        sum(len(each.new) for each in comparisons),
    )
    doubts = f" {unclear} case(s) were unclear." * bool(
        unclear
    ) + f" {new} estimator(s) had no baseline." * bool(new)
    click.echo(f"\nNo slowdown beyond {tolerance:g} % was found.{doubts}")
    return 0
