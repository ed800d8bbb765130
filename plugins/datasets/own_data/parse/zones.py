"""Time zones and daylight saving."""

import datetime
import functools
import re
import zoneinfo

import numpy as np
import pandas as pd

from benchbed import InputError

from ....numerics.readings import Array
from ..notes import Notes, quoted
from .dates import DAY, HOUR, SECOND, ZONE_HOURS, offset_of, stamp_text
from .headings import Heading, fold
from .stamps import NO_TIME

# One zone for each common rule of daylight saving.
_RULES = (
    "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "Australia/Sydney",
    "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem", "Africa/Cairo",
)  # fmt: skip


def zone_named(name: str) -> datetime.tzinfo:
    offset = 0 if fold(name) in ("utc", "z", "gmt") else offset_of(name)
    if offset is not None and abs(offset) <= 14 * HOUR:
        return datetime.timezone(datetime.timedelta(microseconds=offset))
    if fold(name) in _zone_names():
        return zoneinfo.ZoneInfo(_zone_names()[fold(name)])
    raise InputError(
        f"Unknown time zone {quoted(name)}. Give --timezone a name such as Europe/Berlin, "
        "or a fixed offset such as UTC+1."
    )


@functools.cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones()}


def zone_in_heading(heading: Heading) -> str | None:
    """As in "time (UTC+1)", or the "MST" that MIDC calls its time column."""
    stated = re.search(r"(?<![a-z])(?:utc|gmt)(?: ?[+-][\d:]+)?", fold(f"{heading.text} {heading.unit}"))
    if stated or heading.role != "zone_time":
        return stated[0] if stated else None
    return f"UTC{({'cst': -6} | ZONE_HOURS)[heading.key]:+d}"


def to_utc(local: Array, zone: datetime.tzinfo, source: str, notes: Notes) -> Array:
    """Takes one site's stamps in the file's order, which tells the two passes of a repeated hour apart."""
    index = pd.DatetimeIndex(local.view("datetime64[us]"))
    early, late = (
        index.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT").as_unit("us").asi8
        for summer in (True, False)
    )
    if (early == NO_TIME).any():
        raise InputError(
            f"{source}: {stamp_text(local[np.argmax(early == NO_TIME)])} does not exist in {zone}, whose "
            "clocks skip that hour. If the logger stays on standard time, give a fixed offset such as "
            "--timezone UTC+1."
        )
    early, late = np.minimum(early, late), np.maximum(early, late)
    twofold = np.flatnonzero(early != late)
    falling = len(twofold) > 0 and np.sign(np.diff(local)).sum() < 0
    for day in np.unique(local[twofold] // DAY):
        rows = twofold[local[twofold] // DAY == day][:: -1 if falling else 1]
        moves = np.diff(local[rows])
        turns = np.flatnonzero(moves < 0 if moves.any() else moves == 0)
        if len(turns) == 1:
            second_pass = rows[turns[0] + 1 :]
            early[second_pass] = late[second_pass]
        else:
            early[rows] = NO_TIME
            notes.say(
                f"Dropped readings in the hour that {zone} repeats on {stamp_text(day * DAY)[:10]}: "
                "the order of the rows does not show which pass they belong to."
            )
    return early


def refuse_clock_change(local: Array, source: str) -> None:
    """Stamps with no zone must not skip or repeat the very hour that daylight saving does."""
    ordered = np.sort(local)
    moves = np.diff(ordered)
    if not moves.any():
        return
    step = np.median(moves[moves > 0])
    if step > HOUR:
        return
    skips = ordered[:-1][np.abs(moves - step - HOUR) <= step / 2] + int(step + HOUR) // 2
    repeats = ordered[:-1][moves <= step / 4]
    # Rows that are repeated all through the file are no sign of a clock change.
    repeats = repeats if len(repeats) and np.ptp(repeats % DAY) < HOUR else repeats[:0]
    turns = np.flatnonzero(np.abs(np.diff(local) - step + HOUR) <= step / 2)
    repeats = np.append(
        repeats, local[turns + 1] + SECOND if step < HOUR and len(turns) < 50 else repeats[:0]
    )
    for suspects, verb in ((skips, "skip"), (repeats, "repeat")):
        index = pd.DatetimeIndex(suspects.view("datetime64[us]"))
        for zone in _RULES if len(index) else ():
            odd = index.tz_localize(
                zone,
                ambiguous="NaT" if verb == "repeat" else np.ones(len(index), bool),
                nonexistent="NaT" if verb == "skip" else "shift_forward",
            ).isna()
            if odd.any():
                raise InputError(
                    f"{source}: the stamps {verb} an hour on {index[odd][0]:%Y-%m-%d}, as clocks do for "
                    f"daylight saving. Give the clock's zone, such as --timezone {zone}, or a fixed offset "
                    "such as --timezone UTC+1 if it never changes."
                )
