"""PV power: recognising it, and its night."""

import dataclasses
import functools
import math
import re

import numpy as np

from ....numerics.readings import Array
from ..parse.headings import Heading
from ..parse.units import unit_of
from ..understand.assembled import Assembled
from .findings import DAY, HOUR, opening, peaks, sampled_steps, sites_named, warn
from .sun import LONGEST_STEP, agrees_with_the_sun, knows_the_sun, to_middle

_PV = re.compile(r"(?:pv|solar|photovoltaic)(?: ?(?:ac|dc|power|output|energy|yield|generation|production))*")
_POWER = re.compile(r"power|leistung|energ|\b(?:p ?[ad]c|yield|ertrag|generation|production|output)\b")
_OTHER_POWER = re.compile(r"wind|load|demand|consum|import|charg|battery|factor|reactive")
_PER_CAPACITY = re.compile(r"[km]?wh? ?/ ?[km]?wp?|p\.?u\.?", re.IGNORECASE)
_RATING = re.compile(r"capacit|\b[km]wp?\b")
# The host learns an envelope from a record at least this long.
ENVELOPE_SPAN = 2.25 * DAY


def is_power(record: Assembled) -> bool:
    what = record.what
    unit = unit_of(what.unit)
    if unit and unit.base != "%":
        return unit.base in ("W", "J", "VA")
    return bool(_POWER.search(what.key) or _PV.fullmatch(what.key) or _PER_CAPACITY.fullmatch(what.unit))


def _is_rated_fleet(record: Assembled) -> bool:
    """Readings with no name or unit, which grow with a rating in the sites file as no irradiance would."""
    if record.what.unit or record.what.role != "value" or record.options.quantity:
        return False
    for heading, sizes in record.site_columns.items():
        if _RATING.search(f"{heading.key} {heading.unit.lower()}"):
            peak = peaks(opening(record, DAY))
            known = (peak > 0) & (sizes > 0)
            if known.any() and np.log(peak[known] / sizes[known]).std() < 0.5 * np.log(peak[known]).std():
                return True
    return False


def check_pv(record: Assembled) -> bool:
    """If the readings are PV power, say so and give them a night."""
    what, span = record.what, record.times[-1] - record.times[0]
    named = bool(_PV.fullmatch(what.key)) and (is_power(record) or record.options.quantity is not None)
    if not named:
        other = _OTHER_POWER.search(what.key) or (record.options.quantity and not _POWER.search(what.key))
        if other or record.options.as_is or not (is_power(record) or _is_rated_fleet(record)):
            return False
        # One day of a wind farm can have a calm night, so a short record needs the sun as a witness.
        if not (span >= 1.5 * DAY or knows_the_sun(record)):
            return False
    # Once the first days have shown it, no later reading can change how earlier ones are treated.
    first = opening(record, DAY if knows_the_sun(record) else 2 * DAY)
    early = follows_the_day(first) and (not knows_the_sun(record) or agrees_with_the_sun(first))
    if not early and follows_the_day(record, sign=-1):
        if named and not record.options.as_is:
            np.negative(record.values, out=record.values)
            warn(record, "Generation is negative in these readings, so their sign was changed.")
        elif not named:
            warn(record, "The readings look like PV power with a minus sign. If so, give --quantity pv.")
            return False
    elif not (named or follows_the_day(record)):
        if not early:
            return False
        warn(
            record,
            "The readings start like PV power, but later days have no dark night. If they are something "
            "else, give --quantity with its name, so that nights are scored.",
        )

    _turn_reversed_meters(record)
    record.description = ("PV energy" if _is_energy(what) else "PV power", what.unit, "pv-power")
    record.bounds = (0.0, math.inf)
    night = "each system's night is found from its own earlier days" if span >= ENVELOPE_SPAN else ""
    if record.step > LONGEST_STEP:
        night = ""
    elif knows_the_sun(record) and (agrees_with_the_sun(record) or early):
        assert record.positions is not None
        record.ahead = functools.partial(_sun, record.positions, to_middle(record))
        record.covariates |= record.ahead(record.times)
        night = "the night is left out by the sun's position"
    why = "" if named else ", as they rise and fall with the day (if not, give --quantity another name)"
    record.notes.say(f"The readings were taken as PV power{why}{'; ' * bool(night)}{night}.")
    if not night:
        check_nights(record, "Give --timezone and sites as lat and lon, or three days or more.")
    return True


def _turn_reversed_meters(record: Assembled) -> None:
    """A current clamp that was put on backward. Standby draws far less, and not by day."""
    sample = record.values[sampled_steps(record)]
    negative = np.flatnonzero(np.fmin.reduce(sample) < -10 * np.maximum(np.fmax.reduce(sample), 0))
    turned = [
        site
        for site in negative.tolist()
        if follows_the_day(dataclasses.replace(record, values=record.values[:, [site]]), sign=-1)
    ]
    if turned:
        finding = f"Generation is negative at {sites_named(record, np.array(turned))}"
        if not record.options.as_is:
            record.values[:, turned] *= -1
            finding += ", so the sign was changed there"
        warn(record, f"{finding}.")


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
