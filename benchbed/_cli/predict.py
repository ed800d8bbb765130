"""`benchbed predict`."""

import contextlib
import math
import os
import sys
import tomllib
from pathlib import Path
from typing import Any

import click

from .._durations import parse_duration
from .._errors import InputError, NotApplicable
from .._plugins.parcel import Parcel
from .._predict import output
from .._predict.clock import Clock
from .._predict.forecast import make_forecast
from .._predict.job import EstimatorFailedError, Method
from .._predict.places import choose_places
from .._predict.schedule import Period, Schedule
from .._predict.summary import summary
from .._protocol.automatic import parse_leads
from .._protocol.conditioning import NORMALISATIONS
from .._protocol.scenario import Contender
from .._report.text import printable
from .._runner.workers import InProcess, LocalWorkers
from .options import load_registry, plugin_option
from .own_data import load_own_data, own_data_options


@click.command()
@click.option("--estimator", required=True, metavar="NAME", help="See `benchbed list`.")
@click.option(
    "--param", "params", multiple=True, metavar="NAME=VALUE", help="Hold a parameter fixed. Repeatable."
)
@plugin_option
@own_data_options
@click.option(
    "--out",
    "outputs",
    required=True,
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .nc, .csv, .png or .gif file. Repeatable.",
)
@click.option(
    "--spacing", type=float, metavar="METRES", help="Map on a grid this fine.  [default: at the sites]"
)
@click.option("--margin", type=float, metavar="METRES", help="Extend the grid this far beyond the sites.")
@click.option(
    "--points",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Predict at these places, given like --sites.",
)
@click.option(
    "--leads",
    "--lead",
    metavar="0,30,5min",
    help="Seconds ahead, or with min, h, d or mo.  [default: 0 on a grid, else from the step]",
)
@click.option("--every", metavar="DURATION", help="Between issue times.  [default: one, at the end]")
@click.option("--refit", metavar="DURATION", help="Between fits, with --every.  [default: from the step]")
@click.option("--fit-on", metavar="DURATION", help="The past that a fit sees.  [default: from the step]")
@click.option("--start", metavar="TIME", help="The first issue time, with --every.")
@click.option("--end", metavar="TIME", help="Use no reading after this.")
@click.option("--fit-until", metavar="TIME", help="Fit only once, on no reading after this.")
@click.option("--normalise", type=click.Choice(NORMALISATIONS), help="[default: as in `run`]")
@click.option("--debug", is_flag=True, help="Fit in this process, and show the traceback of a failure.")
def command(
    estimator: str,
    params: tuple[str, ...],
    plugin_files: tuple[str, ...],
    own_data: dict[str, Any],
    outputs: tuple[Path, ...],
    spacing: float | None,
    margin: float | None,
    points: Path | None,
    leads: str | None,
    every: str | None,
    refit: str | None,
    fit_on: str | None,
    normalise: str | None,
    debug: bool,
    **times: str | None,
) -> None:
    """Map or forecast your own readings with any estimator.

    Exit code 0: written. 1: the estimator failed. 2: bad usage or input.
    """
    if not own_data:
        raise InputError("There is nothing to predict from. Give your file with --readings.")
    lengths = {"every": every, "refit": refit, "fit_on": fit_on}
    seconds = {name: _duration(text, _flag(name)) for name, text in lengths.items() if text is not None}
    _check_layout(spacing, margin, points, seconds.get("every"), times["start"])
    if refit and times["fit_until"]:
        raise InputError("--fit-until makes one fit, and --refit many. Give one of them.")
    _check_outputs(outputs, [own_data["readings"], own_data.get("sites"), points])
    wanted = parse_leads(leads) if leads is not None else (0.0,) if spacing else None
    registry = load_registry(plugin_files)
    entry, fixed = registry.get("estimator", estimator), dict(map(_parameter, params))
    entry.check_parameters(fixed)

    dataset = load_own_data(own_data, registry)
    clock = Clock.of(dataset)
    places = choose_places(dataset, spacing, margin or 0.0, points)
    seconds |= {name: clock.seconds(text, _flag(name)) for name, text in times.items() if text}
    schedule = Schedule(dataset, wanted, Period(**seconds), normalise)
    for path in outputs:
        output.check_size(path, len(schedule.issues), len(schedule.timeline.leads), len(places.xy))
    quiet = len(schedule.fits) == 1 or not sys.stderr.isatty()
    try:
        with (
            contextlib.closing(InProcess() if debug else LocalWorkers(1)) as workers,
            click.progressbar(length=len(schedule.fits), label="Fits", file=sys.stderr, hidden=quiet) as bar,
        ):
            method = Method(Contender(estimator, fixed).title, Parcel.of(entry), fixed, workers)
            forecast = make_forecast(dataset, schedule, places, method, lambda: bar.update(1))
    except NotApplicable as reason:
        raise InputError(printable(f"The estimator '{estimator}' does not apply here: {reason}")) from None
    except EstimatorFailedError as cause:
        click.echo(
            printable(f"The estimator '{estimator}' failed ({cause}). For a traceback, add --debug."),
            err=True,
        )
        sys.exit(1)
    for line in summary(forecast):
        click.echo(printable(line))
    for path in outputs:
        output.write(forecast, path)
        click.echo(printable(f"Wrote {path}"))


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _duration(text: str, option: str) -> float:
    seconds = parse_duration(text)
    if not 0 < seconds < 1e11:
        raise InputError(
            f"{option} cannot be '{printable(text[:60])}'. Give seconds above 0, or a length such as 15min, "
            "6h, 1d or 3mo."
        )
    return seconds


def _check_layout(
    spacing: float | None, margin: float | None, points: Path | None, every: float | None, start: str | None
) -> None:
    for option, value in (("--spacing", spacing), ("--margin", margin or None)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} cannot be {value:g}. Give a number above 0.")
    if spacing and points:
        raise InputError("--spacing and --points both say where to predict. Give one of them.")
    if margin and not spacing:
        raise InputError("--margin goes with --spacing. Add that, or leave it out.")
    if start and not every:
        raise InputError("--start goes with --every. For one issue time, give --end.")


def _check_outputs(outputs: tuple[Path, ...], inputs: list[str | Path | None]) -> None:
    read = [Path(path) for path in inputs if path and Path(path).exists()]
    for path in outputs:
        output.check_format(path)
        # By identity and not by name, for links and for file systems that ignore letter case.
        places = [place for place in (path.resolve(), path.resolve().parent) if place.exists()]
        if any(place.samefile(source) for place in places for source in read):
            raise InputError(
                f"--out {path} is an input file, or in the folder given to --readings. Write it elsewhere."
            )
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"--out {path} cannot be written, as {folder} is no writable folder. Change it.")


def _parameter(text: str) -> tuple[str, Any]:
    """The value is read as in a scenario file, or else taken as text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise InputError(f"--param cannot be '{text}'. Write NAME=VALUE, such as power=2.")
    for spelling in (value, value.lower(), f"[{value.strip('()')}]" if "," in value else f"0{value}"):
        try:
            return name, tomllib.loads(f"value = {spelling}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return name, value
