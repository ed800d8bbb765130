"""PV power: recognising it, its night, and the sizes of the systems."""

import functools
import math
import re
from pathlib import Path

import numpy as np

from ....numerics.readings import Array
from ..decode.formats import open_table
from ..decode.tables import sites_header
from ..notes import Notes, quoted
from ..options import Options
from ..parse.headings import Heading
from ..parse.units import factor, unit_of
from ..understand.assembled import Assembled
from ..understand.sites import read_sites
from .findings import DAY, HOUR, peaks, sampled_steps, sites_named, warn
from .sun import LONGEST_STEP, agrees_with_the_sun, knows_the_sun, to_middle

_PV = re.compile(r"(?:pv|solar|photovoltaic)(?: ?(?:ac|dc|power|output|energy|yield|generation|production))*")
_POWER = re.compile(r"power|leistung|energ|\b(?:p ?[ad]c|yield|ertrag|generation|production|output)\b")
_OTHER_POWER = re.compile(r"wind|load|demand|consum|import|charg|battery|factor|reactive")
_PER_CAPACITY = re.compile(r"[km]?wh? ?/ ?[km]?wp?|p\.?u\.?", re.IGNORECASE)
_CAPACITY = re.compile(r"capacit|\b(?:[km]?wp?|rated|rating|nameplate|installed|size|peak|p ?nom\w*|power)\b")
# The host learns an envelope from a record at least this long.
_ENVELOPE_SPAN = 2.25 * DAY


def is_power(record: Assembled) -> bool:
    what = record.what
    unit = unit_of(what.unit)
    if unit and unit.base != "%":
        return unit.base in ("W", "J", "VA")
    return bool(_POWER.search(what.key) or _PV.fullmatch(what.key) or _PER_CAPACITY.fullmatch(what.unit))


def check_pv(record: Assembled) -> bool:
    """If the readings are PV power, say so and give them a night."""
    what, span = record.what, record.times[-1] - record.times[0]
    named = bool(_PV.fullmatch(what.key)) and (is_power(record) or record.options.quantity is not None)
    if not named:
        other = _OTHER_POWER.search(what.key) or (record.options.quantity and not _POWER.search(what.key))
        if other or record.options.as_is or not is_power(record):
            return False
        # One day of a wind farm can have a calm night, so a short record needs the sun as a witness.
        if not (span >= 1.5 * DAY or knows_the_sun(record)):
            return False
    if follows_the_day(record, sign=-1) and not record.options.as_is and named:
        np.negative(record.values, out=record.values)
        warn(record, "Generation is negative in these readings, so their sign was changed.")
    elif not (named or follows_the_day(record)):
        if follows_the_day(record, sign=-1):
            warn(record, "The readings look like PV power with a minus sign. If so, give --quantity pv.")
        return False

    record.description = ("PV energy" if _is_energy(what) else "PV power", what.unit, "pv-power")
    record.bounds = (0.0, math.inf)
    night = "each system's night is found from its own earlier days" if span >= _ENVELOPE_SPAN else ""
    if record.step > LONGEST_STEP:
        night = ""
    elif knows_the_sun(record) and agrees_with_the_sun(record):
        assert record.positions is not None
        record.ahead = functools.partial(_sun, record.positions, to_middle(record))
        record.covariates |= record.ahead(record.times)
        night = "the night is left out by the sun's position"
    why = "" if named else ", as they rise and fall with the day (if not, give --quantity another name)"
    record.notes.say(f"The readings were taken as PV power{why}{'; ' * bool(night)}{night}.")
    if not night:
        check_nights(record, "Give --timezone and sites as lat and lon, or three days or more.")
    return True


def _is_energy(what: Heading) -> bool:
    unit = unit_of(what.unit)
    return unit.base == "J" if unit else "energy" in what.key


def _sun(positions: Array, to_middle: float, times: Array) -> dict[str, Array]:
    from ....numerics.geography import sky_covariates

    # It serves only to tell night from day, so between whole minutes a straight line will do.
    moments = times + to_middle
    if len(times) < 2 or times[1] - times[0] >= 60:
        return {"extraterrestrial": sky_covariates(moments, *positions.T)["extraterrestrial"]}
    minutes = np.arange(moments[0] // 60, moments[-1] // 60 + 2) * 60
    sun = sky_covariates(minutes, *positions.T)["extraterrestrial"]
    columns = [np.interp(moments, minutes, column) for column in sun.reshape(len(sun), -1).T]
    return {"extraterrestrial": columns[0] if sun.ndim == 1 else np.column_stack(columns)}


def follows_the_day(record: Assembled, sign: int = 1) -> bool:
    """Whether the mean day is one smooth hump between nights of zeros or of no readings."""
    if record.step > LONGEST_STEP or len(record.times) * record.step < 0.8 * DAY:
        return False
    steps = sampled_steps(record)
    values = sign * record.values[steps]
    size = np.fmax.reduce(np.abs(values))
    shares = values / np.where(size > 0, size, np.nan)
    count = int(DAY // max(record.step, HOUR))
    hour = (record.times[steps] % DAY // (DAY / count)).astype(int)
    present = np.bincount(hour, np.isfinite(shares).sum(axis=1), count)
    day = np.bincount(hour, np.nansum(shares, axis=1), count) / np.maximum(present, 1)
    if day.max() <= 0 or day.min() < -0.05 * day.max():
        return False
    day = np.maximum(day / day.max(), 0)
    gathered = abs(day @ np.exp(2j * np.pi * np.arange(count) / count)) / day.sum()
    # Office hours have steep sides, and the sun has not.
    sloping = ((day > 0.02) & (day < 0.7)).sum() >= 0.25 * (day > 0.02).sum()
    return bool((day < 0.02).mean() >= 1 / 8 and gathered > 0.5 and sloping)


def check_nights(record: Assembled, fix: str) -> None:
    """For readings that have a night which nothing will leave out."""
    sample = record.values[sampled_steps(record)]
    dark = (sample <= 0.005 * np.fmax.reduce(sample)).sum() / max(np.isfinite(sample).sum(), 1)
    if dark > 0.15 and follows_the_day(record):
        finding = f"Nights are scored: {100 * dark:.0f} % of the readings are about 0, which flatters"
        warn(record, f"{finding} every method. {fix}")


def check_capacities(record: Assembled, *, pv: bool) -> bool:
    """Take capacities from the sites file, if it has them. True if sizes will be allowed for."""
    peak = peaks(record)
    peak = np.where(peak > 0, peak, np.nan)
    span = record.times[-1] - record.times[0]
    envelope = pv and span >= max(_ENVELOPE_SPAN, 30 * record.step) and record.step <= DAY
    power = pv or is_power(record)
    columns = {
        heading: np.where(sizes > 0, sizes, np.nan)
        for heading, sizes in record.site_columns.items()
        if _CAPACITY.search(heading.key) and np.isfinite(peak * sizes)[sizes > 0].any()
    }
    if columns and len(peak) > 1 and (power or not record.what.unit):
        heading = min(columns, key=lambda heading: _scatter(peak / columns[heading]))
        sizes, name = columns[heading], quoted(heading.text)
        stated = unit_of(record.what.unit) is not None and "capacit" in heading.key and power
        if not (_scatter(peak / sizes) < _scatter(peak) or (stated and _scatter(peak) > 0.2)):
            if power and _scatter(sizes) > 0:
                record.notes.say(f"{name} was not used, as the readings do not grow with it.")
        elif np.isfinite(sizes).all():
            _compare_with_capacity(record, heading, peak / sizes)
            record.covariates["capacity"] = np.broadcast_to(sizes, record.values.shape)
            record.facts["capacity_unit"] = _unit_in(heading)
            record.facts["capacities"] = functools.partial(_capacities_in, record.options, heading)
            if not envelope:
                record.notes.say(f"Each system is divided by its {name}; results are in the readings' unit.")
            return True
        elif not envelope:
            lacking = sites_named(record, np.isnan(sizes))
            warn(record, f"{name} was not used, as it is blank or 0 for {lacking}. Fill it in.")
            return False
    if power and not envelope and len(record.times) > 1 and np.fmax.reduce(peak) > 3 * np.fmin.reduce(peak):
        small, large = (quoted(record.names[pick(peak)]) for pick in (np.nanargmin, np.nanargmax))
        warn(
            record,
            f"The sites differ in size, which spoils every map: {small} peaks at {np.nanmin(peak):,.6g} and "
            f"{large} at {np.nanmax(peak):,.6g}. Add a column capacity_kw to --sites, or for PV power give "
            "three days or more. If units differ, put them in the columns' names, as in 'roof [kW]'.",
        )
    return power


def _unit_in(heading: Heading) -> str:
    word = heading.key.rpartition(" ")[2]
    return heading.unit or (word.replace("w", "W").replace("m", "M") if unit_of(word) else "")


def _capacities_in(options: Options, heading: Heading, path: Path) -> Array | None:
    """Of the places in a file of points, if it has the sites file's column of capacities."""
    points = read_sites(
        open_table(path, sites_header, options.encoding, Notes()), options, Notes(), named=False
    )
    columns = points.columns_for(list(points.positions))
    return next((sizes for other, sizes in columns.items() if other.is_called(heading.text)), None)


def _scatter(sizes: Array) -> float:
    logs = np.log(sizes[np.isfinite(sizes)])
    return float(np.abs(logs - np.median(logs)).mean()) if len(logs) else math.inf


def _compare_with_capacity(record: Assembled, heading: Heading, use: Array) -> None:
    """`use` is each site's peak over its capacity. Units may be unknown, so the fleet is the measure."""
    relative = use / np.nanmedian(use)
    odd = (relative > 3) | (relative < 0.1)
    if odd.any():
        furthest = relative[odd][np.abs(np.log(relative[odd])).argmax()]
        warn(
            record,
            f"Out of line with {quoted(heading.text)}: {sites_named(record, odd)}, at {furthest:.3g} times "
            "the fleet's peak for the size. Correct the capacity in --sites, or put the readings' unit in "
            "the column's name, as in 'roof [kW]'.",
        )
    scale = factor(record.what.unit, _unit_in(heading))
    if scale and np.nanmedian(use) * scale > 2:
        warn(
            record,
            f"The readings peak at {np.nanmedian(use) * scale:.3g} times {quoted(heading.text)}. "
            "Check the unit of each.",
        )
