"""`benchbed predict`."""

import functools
import math
import os
import sys
import tomllib
from pathlib import Path
from typing import Any

import click
import numpy as np

from .._errors import InputError, NotApplicable
from .._predict import output
from .._predict.clock import Clock
from .._predict.forecast import make_forecast
from .._predict.places import choose_places
from .._predict.schedule import Period, make_schedule
from .._protocol.automatic import parse_leads, usual_leads
from .._protocol.conditioning import NORMALISATIONS, usual_normalisation
from .._protocol.scenario import Contender
from .._report.text import printable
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
@click.option("--leads", metavar="0,10,30", help="Seconds ahead.  [default: 0 on a grid, else from the step]")
@click.option(
    "--every", type=float, metavar="SECONDS", help="Between issue times.  [default: one, at the end]"
)
@click.option("--start", metavar="TIME", help="The first issue time, with --every.")
@click.option("--end", metavar="TIME", help="Use no reading after this.")
@click.option("--fit-until", metavar="TIME", help="Fit on no reading after this.  [default: the end]")
@click.option("--normalise", type=click.Choice(NORMALISATIONS), help="[default: by clear sky, if known]")
@click.option("--debug", is_flag=True, help="Show the traceback if the estimator fails.")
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
    every: float | None,
    normalise: str | None,
    debug: bool,
    **times: str | None,
) -> None:
    """Map or forecast your own readings with any estimator.

    Exit code 0: written. 1: the estimator failed. 2: bad usage or input.
    """
    if not own_data:
        raise InputError("There is nothing to predict from. Give your file with --readings.")
    _check_layout(spacing, margin, points, every, times["start"])
    _check_outputs(outputs, [own_data["readings"], own_data.get("sites"), points])
    wanted = None if leads is None else parse_leads(leads)
    registry = load_registry(plugin_files)
    entry, fixed = registry.get("estimator", estimator), dict(map(_parameter, params))
    entry.check_parameters(fixed)

    dataset = load_own_data(own_data, registry)
    record, clock = dataset.observations, Clock.of(dataset)
    places = choose_places(dataset, spacing, margin or 0.0, points)
    limits = {
        name: clock.seconds(text, f"--{name.replace('_', '-')}") for name, text in times.items() if text
    }
    schedule = make_schedule(
        dataset,
        np.array(wanted or ((0.0,) if spacing else usual_leads(record))),
        Period(every=every, **limits),
        normalise or usual_normalisation(dataset),
    )
    for path in outputs:
        output.check_size(path, len(schedule.task.issues), len(schedule.task.leads), len(places.xy))
    title = Contender(estimator, fixed).title
    try:
        forecast = make_forecast(dataset, schedule, places, title, functools.partial(entry.build, fixed))
    except NotApplicable as reason:
        raise InputError(printable(f"The estimator '{estimator}' does not apply here: {reason}")) from None
    except Exception as error:
        if debug or isinstance(error, InputError):
            raise
        cause = f"{type(error).__name__}: {error}"
        click.echo(
            printable(f"The estimator '{estimator}' failed ({cause}). For a traceback, add --debug."),
            err=True,
        )
        sys.exit(1)
    where = " × ".join(map(str, places.shape[::-1])) + (
        f" cells of {spacing:g} m" if spacing else " place(s)"
    )
    click.echo(printable(f"{title} at {where}, leads {', '.join(f'{lead:g}' for lead in forecast.leads)} s:"))
    for note in forecast.notes:
        click.echo(f"  {printable(note)}")
    for path in outputs:
        output.write(forecast, path)
        click.echo(printable(f"Wrote {path}"))


def _check_layout(
    spacing: float | None, margin: float | None, points: Path | None, every: float | None, start: str | None
) -> None:
    for option, value in (("--spacing", spacing), ("--every", every), ("--margin", margin or None)):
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
