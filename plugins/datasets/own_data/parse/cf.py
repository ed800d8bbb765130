"""Values and times as the CF conventions define them, where xarray's decoding stops short."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import benchbed
from benchbed import InputError

from ....numerics.readings import Array
from ..notes import Notes, quoted
from .dates import DAY, HOUR, MONTH, SECOND, ZONE_HOURS, offset_of
from .stamps import NO_TIME

# What NetCDF leaves in cells that were never written. Bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": np.float32(9.969209968386869e36),
    "f8": 9.969209968386869e36,
}
_REFERENCE = re.compile(
    r"(?P<unit>[a-z]+) +(?:since|after|from) +(?P<date>\d{1,4}-\d\d?(?:-\d\d?)?|\d{8})"
    r"(?:[ t]+(?P<clock>\d\d?(?::\d\d?){0,2}(?:\.\d*)?))? *(?P<zone>.*)"
)
_UNITS = {
    "nanoseconds": ("ns|nanoseconds?", 1e-3),
    "microseconds": ("us|microseconds?", 1),
    "milliseconds": ("ms|msecs?|milliseconds?", 1e3),
    "seconds": ("s|secs?|seconds?", SECOND),
    "minutes": ("mins?|minutes?", 60 * SECOND),
    "hours": ("h|hrs?|hours?", HOUR),
    "days": ("d|days?", DAY),
    "months": ("months?", MONTH),
    "years": ("yrs?|years?", 12 * MONTH),
}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")


def unpacked(raw: Any, missing: Sequence[float] = ()) -> Any:
    """A variable in its own units, NaN where it is a fill value, outside its valid range or `missing`."""
    xarray = benchbed.require("xarray", "formats")
    raw = raw.load()
    plain = xarray.Dataset({"values": raw})
    decoded = xarray.decode_cf(plain, decode_times=False, decode_timedelta=False, decode_coords=False)
    variable = decoded["values"].variable.load()
    if raw.dtype.kind not in "fiu":
        return variable
    stored, attrs = raw.values, raw.attrs
    invalid = np.zeros(stored.shape, bool)
    if "_FillValue" not in attrs and (fill := _DEFAULT_FILLS.get(stored.dtype.str[1:])) is not None:
        invalid |= stored == fill
    low, high = (
        np.ravel(attrs["valid_range"])
        if "valid_range" in attrs
        else (attrs.get("valid_min"), attrs.get("valid_max"))
    )
    for limit, beyond in ((low, np.less), (high, np.greater)):
        limit = np.asarray(limit)
        if limit.dtype.kind not in "fiu":
            continue
        # The range is of the stored numbers, unless its type shows that it is of the unpacked ones.
        compared = variable.values if limit.dtype.kind == "f" != stored.dtype.kind else stored
        if compared is stored and str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
            compared, limit = (array.astype(f"u{stored.itemsize}") for array in (stored, limit))
        invalid |= beyond(compared, limit.astype(compared.dtype) if compared.dtype.kind == "f" else limit)
    for code in missing if "scale_factor" in attrs and stored.dtype.kind != "f" else ():
        invalid |= np.abs(variable.values - code) < abs(attrs["scale_factor"]) / 2
    return variable.copy(data=np.where(invalid, np.nan, variable.values)) if invalid.any() else variable


def is_dated(attrs: dict[str, Any]) -> bool:
    return bool(re.match(r"\s*\w+ +(since|after|from) ", str(attrs.get("units", "")), re.IGNORECASE))


def instants(counts: Array, attrs: dict[str, Any], source: str, notes: Notes) -> tuple[Array, bool]:
    """Microseconds or NO_TIME, and whether the units state their zone."""
    text = " ".join(str(attrs.get("units", "s")).lower().split())
    parts = _REFERENCE.fullmatch(text)
    written = parts["unit"] if parts else text
    unit = next((name for name, (pattern, _) in _UNITS.items() if re.fullmatch(pattern, written)), None)
    offset = _zone_offset(parts["zone"]) if parts else 0
    if unit is None or offset is None or counts.dtype.kind not in "fiu":
        raise InputError(
            f"The times of {source} have the units {quoted(text)}, which I cannot read. Give them units "
            "such as 'seconds since 2024-01-01 00:00:00 +00:00'."
        )
    valid = np.abs(counts * float(_UNITS[unit][1])) < 2**61
    times = np.full(counts.shape, NO_TIME)
    if parts is None:
        times[valid] = np.round(counts[valid] * float(_UNITS[unit][1]))
    elif valid.any():
        date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", parts["date"])
        year, month, day = [*map(int, date.split("-")), 1][:3]
        if unit in ("months", "years"):
            months = np.floor(counts[valid] * (12 if unit == "years" else 1) + 0.01).astype(np.int64)
            times[valid] = (np.datetime64(f"{year:04}-{month:02}") + months).astype("M8[us]").view(np.int64)
        else:
            clock = ":".join([*(parts["clock"] or "0").split(":"), "0", "0"][:3])
            calendar = str(attrs.get("calendar", "standard")).lower()
            reference = f"{unit} since {year:04}-{month:02}-{day:02} {clock}"
            times[valid] = _decoded(counts[valid], reference, calendar, source, notes)
        times[times != NO_TIME] -= offset
    return times, bool(parts and parts["zone"])


def _zone_offset(text: str) -> int | None:
    if not text or text in ZONE_HOURS:
        return ZONE_HOURS.get(text, 0) * HOUR
    return offset_of(f"+{text}" if text[0].isdigit() else text.removesuffix(" utc"))


def _decoded(counts: Array, units: str, calendar: str, source: str, notes: Notes) -> Array:
    xarray = benchbed.require("xarray", "formats")
    if calendar not in _REAL_CALENDARS[:3]:
        benchbed.require("cftime", "formats")
    try:
        encoded = xarray.Dataset({"time": ("row", counts, {"units": units, "calendar": calendar})})
        dates = xarray.decode_cf(encoded)["time"].values
    except (ValueError, OverflowError):
        raise InputError(
            f"The times of {source}, in {quoted(units)} on the calendar {quoted(calendar)}, are no dates. "
            "Correct those two attributes."
        ) from None
    if dates.dtype.kind == "M":
        return dates.astype("M8[us]").view(np.int64)
    if calendar in _REAL_CALENDARS:
        dates = [date.change_calendar("proleptic_gregorian") for date in dates]
    else:
        notes.say(
            f"Dates on the calendar {quoted(calendar)} were laid on the real one, which may leave gaps."
        )
    return _on_the_real_calendar(dates, stretch=calendar == "360_day")


def _on_the_real_calendar(dates: Any, *, stretch: bool) -> Array:
    """By their labels. A year of 360 days is stretched, as it has a 30 February."""
    fields = [
        (d.year, d.month, d.day, (d.hour * 3600 + d.minute * 60 + d.second) * SECOND + d.microsecond)
        for d in dates
    ]
    year, month, day, clock = np.array(fields, np.int64).T
    january = (year - 1970).astype("M8[Y]")
    months = january + (month - 1).astype("m8[M]")
    days = months.astype("M8[D]") + (day - 1)
    exists = days.astype("M8[M]") == months
    if stretch and len(set(day)) > 1:
        length = ((january + 1).astype("M8[D]") - january).astype(np.int64)
        days, exists = (
            january.astype("M8[D]") + (30 * month + day - 31) * length // 360,
            np.ones(len(day), bool),
        )
    elif stretch:
        days, exists = np.where(exists, days, (months + 1).astype("M8[D]") - 1), np.ones(len(day), bool)
    return np.where(exists, days.astype("M8[us]").view(np.int64) + clock, NO_TIME)
