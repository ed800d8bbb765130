"""Brings the readings to one unit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from benchbed import InputError

from ....numerics.readings import Array
from ..notes import Notes, listed, quoted
from ..options import Options
from ..parse.dates import SECOND
from ..parse.headings import Heading
from ..parse.units import convert, convertible, factor, unit_of
from .grid import Grid
from .record import Record, Series


def unify_units(record: Record, options: Options, notes: Notes) -> None:
    """Convert in place to --unit, or else to the unit that most sites have."""
    values = [series for series in record.series if series.role == "value"]
    written = Counter(unit for _, unit in {(series.site, series.heading.unit) for series in values})
    known = {unit: count for unit, count in written.items() if unit_of(unit)}
    usual = min(known, key=lambda unit: (-known[unit], convert(1.0, unit, min(known)), unit), default="")
    target = options.unit or usual or (min(written) if len(written) == 1 else "")
    for unit in known:
        alike = [series for series in values if series.heading.unit == unit]
        sites = listed(dict.fromkeys(series.site for series in alike))
        if not convertible(unit, target):
            other = "--unit gives" if options.unit else "the other sites are in"
            raise InputError(
                f"The readings of {sites} are in {quoted(unit)}, but {other} {quoted(target)}. "
                "Correct the unit, or leave those readings out."
            )
        if unit_of(unit) != unit_of(target):
            notes.say(f"Converted from {unit} to {target}: {sites}.")
            for series in alike:
                series.values = convert(series.values, unit, target)
    if known and len(known) < len(written) and not options.unit:
        sites = listed(dict.fromkeys(one.site for one in values if one.heading.unit not in known))
        notes.say(f"Taken to be in {target}, like the other sites: {sites}. If not, give --unit.")
    record.quantity = replace(record.quantity, unit=target)
    for series in record.series:
        if series.role == "clear_sky" and convertible(series.heading.unit, target):
            series.values = convert(series.values, series.heading.unit, target)
            series.heading = replace(series.heading, unit=target)


def in_watts_per_square_metre(
    what: Heading, readings: Sequence[Series], others: Sequence[Series], grid: Grid, notes: Notes
) -> Heading:
    """Convert GHI and its clear sky in place. An energy is that of the time between two readings."""
    if not what.names_ghi or what.is_ghi:
        return what
    if _scale(what.unit, readings[0], grid) is None:
        notes.say(
            f"No clear-sky model was applied, as {quoted(what.unit)} cannot be converted to W/m². "
            "If that is not the readings' unit, correct it in the file or give --unit."
        )
        return what
    for series in [*readings, *(one for one in others if one.role == "clear_sky")]:
        unit = (
            series.heading.unit if series.role == "clear_sky" and unit_of(series.heading.unit) else what.unit
        )
        scale = _scale(unit, series, grid)
        series.values = series.values * (1 if scale is None else scale)
    spread = "" if factor(what.unit, "W/m²") else ", as the mean over the time between two readings"
    notes.say(f"GHI was converted from {what.unit} to W/m²{spread}.")
    return replace(what, unit="W/m²")


def _scale(unit: str, series: Series, grid: Grid) -> float | Array | None:
    joules = factor(unit, "J/m²")
    return factor(unit, "W/m²") if joules is None else joules * SECOND / grid.durations(series.times)
