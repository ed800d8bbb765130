"""The `files` dataset."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

import benchbed
from benchbed import InputError

from ...numerics.readings import Array
from . import limits
from .check.impossible import blank_impossible
from .check.plausibility import check_record
from .check.sentinels import blank_sentinels
from .notes import Notes, listed
from .options import Options
from .parse.dates import SECOND
from .parse.headings import Heading
from .parse.units import unit_of
from .parse.zones import zone_named
from .understand.assembled import Assembled
from .understand.covariates import covariates_ahead, gridded_covariates
from .understand.description import describe, summary
from .understand.earth import (
    degrees_of,
    on_the_map,
    read_points,
    site_positions,
    sky_at,
    sky_note,
    sky_offsets,
)
from .understand.grid import Grid, enforce_size, find_grid, on_grid, slot_range
from .understand.quantities import in_watts_per_square_metre, unify_units
from .understand.record import Record, Series
from .understand.sites import natural_order
from .understand.sources import read_files

# How far past the last reading the covariates are kept, for forecasts.
_STEPS_AHEAD = 10_000


def files(
    readings: str | PathLike[str],
    sites: str | PathLike[str] | None = None,
    *,
    variable: str | None = None,
    quantity: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    missing: Sequence[str | float] = (),
    step: float | None = None,
    as_is: bool = False,
) -> benchbed.Dataset:
    """Your own readings: CSV, TSV, Excel, Parquet, CF NetCDF, solar networks' files, or a folder of them.

    readings: wide (time and a column per site) or long (time, site, value), or one map (x, y, value).
    sites: site, x, y in metres, or site, lat, lon. Not needed for one series, or with NetCDF or NSRDB.
    variable: the column or variable to read, if there are several.
    quantity: what was measured. "ghi" (W/m²) brings a clear-sky model; "frequency" is in Hz.
    unit: of readings whose file gives none. Those that give another are converted to it.
    date_order: "dmy", "mdy" or "ymd".
    decimal: "point" or "comma".
    encoding: the code page of text that is not Unicode.
    timezone: of stamps that give none, such as "Europe/Berlin" or "UTC+1".
    stamps: what a stamp labels: an "instant", or the "start" or "end" of an averaging interval.
    missing: further numbers or words that stand for a missing reading.
    step: seconds. Readings that come faster are averaged.
    as_is: the plausibility check only warns; it neither corrects nor refuses.

    Sites are in the natural order of their names. `facts` holds "clock" ("utc", "local" or "elapsed"),
    "timezone", "stamps", "averaged", "months" (times count mean months of 2,629,746 s from January
    1970), and functions for predicting: "ahead" (times after the last reading -> the
    covariates then, NaN where unknown), "points" (a file like `sites` -> names and xy) and, with an
    origin, "unproject" (xy -> latitude and longitude).
    """
    codes = [missing] if isinstance(missing, str | int | float) else missing
    options = Options(
        variable=variable,
        quantity=quantity,
        unit=unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        timezone=timezone,
        stamps=stamps,
        missing=tuple(map(str, codes)),
        step=step,
        as_is=as_is,
    )
    if timezone is not None:
        zone_named(timezone)
    notes = Notes()
    record = read_files(Path(readings), None if sites is None else Path(sites), options, notes)
    by_site = _usable_readings(record, options, notes)
    names = natural_order(by_site)
    positions = site_positions(record, names)

    measured = [series for name in names for series in by_site[name]]
    _gather_one_map(measured, notes)
    grid = find_grid(measured, record.series, step, stamps or record.stamps, notes)
    what = record.quantity if quantity is None else Heading.of(quantity, record.quantity.unit)
    what = in_watts_per_square_metre(what, measured, record.series, grid, notes)
    slots = slot_range(measured, grid)
    enforce_size(slots, len(names), sum(len(series.times) for series in measured), grid)
    del measured
    values = _values(by_site, names, grid, slots, notes)
    extended = gridded_covariates(
        record.series, names, grid, range(slots.start, slots.stop + _STEPS_AHEAD), notes
    )
    assembled = Assembled(
        values=values,
        times=grid.instants(np.arange(slots.start, slots.stop)) / SECOND,
        step=grid.step / SECOND,
        clock=record.clock,
        stamps=grid.stamps or stamps or record.stamps,
        averaged=grid.averaging,
        names=names,
        positions=positions,
        geographic=bool(record.sites and record.sites.geographic),
        column=record.quantity,
        what=what,
        site_columns=record.sites.columns_for(names) if record.sites else {},
        covariates={name: rows[: len(slots)] for name, rows in extended.items()},
        options=options,
        notes=notes,
        facts={"months": grid.months, "averaged": grid.averaging},
    )
    check_record(assembled)
    return _dataset(assembled, record, {name: rows[len(slots) :] for name, rows in extended.items()})


def _dataset(checked: Assembled, record: Record, planned: dict[str, Array]) -> benchbed.Dataset:
    """`planned` are the covariates in the file's rows below its last reading."""
    what, covariates, notes = checked.what, checked.covariates, checked.notes
    xy, origin = on_the_map(checked.positions, checked.geographic, notes)
    facts: dict[str, object] = {
        "clock": checked.clock,
        "timezone": zone_named(record.zone) if record.zone else None,
        "stamps": checked.stamps or "instant",
        "points": functools.partial(read_points, checked.options, origin),
    }
    sky = checked.ahead
    if origin is not None:
        facts["unproject"] = functools.partial(degrees_of, origin)
    if what.is_ghi and origin is not None and checked.clock == "utc":
        sky = functools.partial(sky_at, origin, sky_offsets(checked.stamps, checked.step), xy)
        if "clear_sky" not in covariates:
            notes.say(sky_note(checked.stamps, checked.step))
        covariates = sky(checked.times) | covariates
    elif what.is_ghi and "clear_sky" not in covariates:
        needs = {"--sites with lat and lon": origin is None, "dates and --timezone": checked.clock != "utc"}
        lacking = ", and ".join(need for need, lacks in needs.items() if lacks)
        notes.say(f"No clear-sky model was applied; that needs {lacking}.")
    elif (
        what.role == "value"
        and min(checked.values.shape) > 1
        and "clear_sky" not in covariates
        and not checked.description
    ):
        known = unit_of(what.unit)
        if known is None or known.base.endswith("/m²"):
            notes.say(
                "If this is irradiance, --quantity ghi adds a clear-sky model and leaves out the night."
            )
    facts["ahead"] = functools.partial(covariates_ahead, planned, sky)

    name, unit, family = checked.description or describe(what, "clear_sky" in covariates)
    bounds = (0.0, math.inf) if what.is_ghi else checked.bounds
    return benchbed.Dataset(
        benchbed.Observations(xy, checked.times, checked.values, covariates, bounds=bounds),
        names=checked.names,
        quantity=name,
        unit=unit,
        family=family,
        epoch=checked.clock == "utc",
        origin=origin,
        credit=record.credit,
        notes=[*summary(checked, record.zone if record.converted else None), *notes.sentences()],
        facts=facts | checked.facts,
    )


def _usable_readings(record: Record, options: Options, notes: Notes) -> dict[str, list[Series]]:
    """Takes the readings out of the record, by site, and leaves the covariates."""
    for role in dict.fromkeys(series.role for series in record.series):
        columns = [series.values for series in record.series if series.role == role]
        blank_sentinels(columns, options.missing_numbers(), notes, usual_codes=not options.as_is)
    unify_units(record, options, notes)
    if not options.as_is:
        what = Heading.of(options.quantity or record.quantity.name, record.quantity.unit)
        blank_impossible([series.values for series in record.series if series.role == "value"], what, notes)
    by_site: dict[str, list[Series]] = defaultdict(list)
    for series in record.series:
        if series.role == "value" and np.isfinite(series.values).any():
            by_site[str(series.site)].append(series)
    if not by_site:
        raise InputError("Every reading is missing. Check the file, --variable and --missing.")
    limits.enforce("sites", len(by_site), limits.SITES)
    known = {str(series.site) for series in record.series if series.role == "value"}
    if idle := known.union(record.sites.positions if record.sites else ()) - set(by_site):
        notes.say(f"Sites left out for having no readings: {listed(natural_order(idle))}.")
    record.series = [series for series in record.series if series.role != "value"]
    return by_site


def _gather_one_map(measured: list[Series], notes: Notes) -> None:
    """A survey dates each sample, but visits each place once."""
    if len(measured) > 2 and all(len(one.times) == 1 for one in measured):
        times = np.concatenate([one.times for one in measured])
        if len({one.site for one in measured}) == len(measured) and np.ptp(times) > 0:
            notes.say("Each site has one reading, so they were taken as one map, at the last of their times.")
            last = times.max(keepdims=True)
            for one in measured:
                one.times = last


def _values(
    by_site: dict[str, list[Series]], names: list[str], grid: Grid, slots: range, notes: Notes
) -> Array:
    values = np.empty((len(slots), len(names)))
    tally = np.zeros(3, dtype=int)
    clock = by_site[names[0]][0].times
    fills_grid = np.array_equal(grid.slots(clock), np.arange(slots.start, slots.stop))

    def column(series: list[Series]) -> Array:
        if fills_grid and len(series) == 1 and series[0].times is clock:
            tally[0] += np.count_nonzero(finite := np.isfinite(series[0].values))
            return series[0].values if finite.all() else np.where(finite, series[0].values, np.nan)
        return on_grid(series, grid, slots, tally)

    # Several columns at a time, since a single one touches every page of the array.
    for start in range(0, len(names), 8):
        block = [column(by_site.pop(name)) for name in names[start : start + 8]]
        values[:, start : start + 8] = np.transpose(block)
    total, repeats, differing = tally
    if not grid.averaging:
        if (differing > 0.3 * total and total > 20) or differing > max(0.6 * total, 5):
            raise InputError(
                f"{differing:,} of {total:,} readings share their site and time with a different reading. "
                "If they are several sites or quantities, add a column 'site' and --sites, or keep one "
                "quantity. If a column gives the time of day, name it 'time' or 'hour'. "
                f"If the stamps are too coarse, average with --step {2 * grid.step / SECOND:g}."
            )
        notes.count("Repeated readings dropped", repeats - differing)
        notes.count("Readings averaged with a different one of the same site and time", differing)
    return values
