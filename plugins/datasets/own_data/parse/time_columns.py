"""Finds the columns of a table that give the time."""

import re
from collections.abc import Collection

from ..decode.tables import Table
from .dates import COMPACT, date_readings, is_numeric_stamp, looks_like_stamp, split_stamp
from .headings import ELAPSED_KEYS, with_role

_PARTS = ("year", "month", "day", "day_of_year", "hour", "minute", "second")
# These mean a part of the time only in a run that starts with the year: "dd" may be a wind direction.
_SHORT_NAMES = {
    "year": "yy|yr|an|ano",
    "month": "mm|mo|mon|mn|m",
    "day": "dd|dy|da|d|tag|dag|giorno|jour|d[ií]a",
    "hour": "hr|h",
    "minute": "mm|mi|mn|min",
    "second": "ss|sec",
}


def time_columns(table: Table, taken: Collection[int]) -> dict[str, int]:
    """The columns that together give the time, by their part in it. Empty if there are none."""

    def find(*roles: str) -> int | None:
        column = with_role(table.headings, *roles)
        return None if column in taken else column

    date, clock = find("date"), find("time", "end", "start", "zone_time")
    if clock is not None and any(map(has_date, table.sampled(clock)[:20])):
        return {"stamp": clock}
    found = _abbreviated(table, taken) | {part: i for part in _PARTS if (i := find(part)) is not None}
    if clock is None and "hour" in found and "minute" not in found and _holds_clock(table, found["hour"]):
        clock = found.pop("hour")
    of_day = (
        {part: found[part] for part in _PARTS[4:] if part in found} if clock is None else {"clock": clock}
    )
    stamped = [i for i in range(len(table.headings)) if any(map(looks_like_stamp, table.sampled(i)[:3]))]
    whole = next(
        (needed for needed in (_PARTS[:3], ("year", "day_of_year")) if set(needed) <= set(found)), ()
    )
    if not stamped and not whole:
        stamped = _numeric_stamps(table, {*taken, *of_day.values()})
    if date is None and (clock in stamped or (not whole and _is_time_of_day(table, of_day))):
        date = next((i for i in stamped if has_date(table.sampled(i)[0])), None)
    if date is not None:
        of_day = of_day or _unnamed_time_of_day(table, date, taken)
        complete = clock is None and any(map(_is_past_midnight, table.sampled(date)))
        return {"date": date, **of_day} if of_day and not complete else {"stamp": date}
    if whole:
        return {part: found[part] for part in whole} | of_day
    if clock is not None:
        return {"stamp": clock}
    if not stamped and "year" in found and not of_day and "day" not in found:
        return {part: found[part] for part in _PARTS[:2] if part in found}
    if not stamped and "month" in found and all(len(text) > 5 for text in table.sampled(found["month"])[:3]):
        return {"stamp": found["month"]}
    if not stamped:
        return {"stamp": 0} if table.headings[0].key in ELAPSED_KEYS and 0 not in taken else {}
    apart = has_date(table.sampled(stamped[0])[0]) and not has_date(table.sampled(stamped[-1])[0])
    return {"date": stamped[0], "clock": stamped[-1]} if apart else {"stamp": stamped[0]}


def has_date(text: str) -> bool:
    stamp = split_stamp(text)
    return stamp is not None and bool(date_readings(stamp.date))


def _is_past_midnight(text: str) -> bool:
    stamp = split_stamp(text)
    return stamp is not None and stamp.clock != 0


def _abbreviated(table: Table, taken: Collection[int]) -> dict[str, int]:
    """As in YY MM DD hh mm."""
    for first in range(min(len(table.headings), 8)):
        run = {}
        for column, (part, names) in enumerate(_SHORT_NAMES.items(), first):
            heading = table.headings[column] if column < len(table.headings) and column not in taken else None
            if heading is None or not (heading.role == part or re.fullmatch(names, heading.key)):
                break
            run[part] = column
        if len(run) > 1:
            return run
    return {}


def _unnamed_time_of_day(table: Table, date: int, taken: Collection[int]) -> dict[str, int]:
    """The column after a date that comes again and again, if it holds clock times or is short for "hour"."""
    column = date + 1
    if column == len(table.headings) or column in taken:
        return {}
    # In a long table, a date comes once for each site anyway.
    days = list(zip(*map(table.sampled, [date, *taken] if len(taken) == 1 else [date]), strict=False))
    cells = [text for text in table.sampled(column) if text[0].isdigit()]
    if not cells or len(set(days)) == len(days):
        return {}
    if all(looks_like_stamp(text) and not has_date(text) for text in cells):
        return {"clock": column}
    if re.fullmatch("h|hr|he|std", table.headings[column].key) and all(map(str.isdecimal, cells)):
        return {"clock" if _holds_clock(table, column) else "hour": column}
    return {}


def _holds_clock(table: Table, column: int) -> bool:
    """A column called "hour" may hold 06:00, 0600 or 600."""
    return table.headings[column].key in ("hhmm", "hrmn") or any(
        re.search(r"^\d{3}|:|[a-z]$", text, re.IGNORECASE)
        for text in table.sampled(column)
        if text[0].isdigit()
    )


def _is_time_of_day(table: Table, of_day: dict[str, int]) -> bool:
    """And not a count of seconds, which needs no date."""
    if "clock" not in of_day:
        return "hour" in of_day
    named = re.search("hour|hh|hora|heure|uhr|stunde", table.headings[of_day["clock"]].key)
    return bool(named) or any(
        re.fullmatch(r"0\d{3,5}|\d{3,6} ?[A-Z]+", t) for t in table.sampled(of_day["clock"])
    )


def _numeric_stamps(table: Table, taken: Collection[int]) -> list[int]:
    """A station's number may look like a date, so the longest that is not constant is taken."""
    columns = {}
    for column, heading in enumerate(table.headings):
        cells = [text for text in table.sampled(column) if text[0].isdigit()]
        free = column not in taken and heading.role is None
        if free and cells and all(map(is_numeric_stamp, cells)):
            columns[column] = (len(set(cells)) > 1, bool(COMPACT.fullmatch(cells[0])), len(cells[0]))
    return [max(columns, key=columns.__getitem__)] if columns else []
