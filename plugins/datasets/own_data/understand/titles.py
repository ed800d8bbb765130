"""What the lines above a table say: the station, its position, the time zone and the unit."""

import contextlib
import math
import re

from benchbed import InputError

from ..decode.tables import About, Row, Table
from ..parse.headings import Heading, fold, tidy
from ..parse.numerals import is_number
from ..parse.units import unit_of
from ..parse.zones import zone_named
from .sites import Sites, angle_of

NSRDB_CREDIT = "NREL National Solar Radiation Database (NSRDB)"
_BETWEEN = r"(?: deg(?:rees)?\b)?(?: ?[\[(](?P<unit>[^\])]*)[\])])?[\s:=,;|.]*"
_DECIMAL = r"\d+(?:[.,]\d+)?"
_DEGREES = (
    rf"(?:[nsew] ?|[-+])?{_DECIMAL}(?: ?°(?: ?{_DECIMAL} ?['′’](?: ?{_DECIMAL} ?(?:[\"”]|''|′′)?)?)?)?"
    r"(?: ?(?:deg(?:rees?)?)?[\t ,;]?(?:north|south|east|west|[nsew])\b)?"
)
_AXES = {
    "latitude": rf"\b(?:lat(?:itude?|itudine)?|(?:geo)?breite(?:ngrad)?){_BETWEEN}(?P<value>{_DEGREES})",
    "longitude": rf"\b(?:lon(?:g|gitude?|gitudine)?|lng|(?:geo)?l(?:ä|ae)nge(?:ngrad)?)"
    rf"{_BETWEEN}(?P<value>{_DEGREES})",
    "x": rf"\b(?:easting|x(?=(?: ?[\[(]m[\])])? ?[:=])){_BETWEEN}(?P<value>-?{_DECIMAL})",
    "y": rf"\b(?:northing|y(?=(?: ?[\[(]m[\])])? ?[:=])){_BETWEEN}(?P<value>-?{_DECIMAL})",
}
_PAIR = re.compile(
    r"\b(?:position|location|coordinates|lat(?:itude)? ?[/,] ?lon\w*)[\s:=,;|(]*"
    r"(-?\d+\.\d+ ?°? ?[ns]?)[\s,;/]+(-?\d+\.\d+ ?°? ?(?:[ew]\b)?)"
)
_COMPASS_PAIR = re.compile(r"(?<![\w.])(\d\d?\.\d+ ?°? ?[ns])[\s,;/]+(\d{1,3}\.\d+ ?°? ?[ew])\b")
_NAME_KEYS = re.compile(
    r"(?:stations?|site|location|system|plant) ?(?:name|id|code|no|number)?|name|estacao|.*wmo"
)
_ZONE_KEYS = re.compile(r"time ?zone|tz|zeitzone")


def about_the_station(table: Table) -> About:
    rows = [row for row in table.preamble if any(map(str.strip, row))]
    entries = _entries(rows, table.delimiter)
    if {"latitude", "longitude", "time zone"} <= set(above := _names_above_values(rows)):
        return _nsrdb(above, table.name)
    entries = [*above.items(), *entries]
    lines = [f"{key}: {value}" for key, value in above.items()]
    lines = lines or [(table.delimiter or "\t").join(row) for row in rows]
    position, geographic = _position(" \n ".join(map(fold, lines)).replace("−", "-").replace("_", " "))
    names = (
        value for key, value in entries if _NAME_KEYS.fullmatch(key) and not re.search(r"\d[.°]\d", value)
    )
    return About(
        names=tuple(dict.fromkeys(names)),
        position=position,
        geographic=geographic,
        zone=next((value for key, value in entries if _ZONE_KEYS.fullmatch(key) and _is_zone(value)), None),
        unit=next((value for key, value in entries if key in ("unit", "units") and unit_of(value)), ""),
    )


def sites_above_columns(table: Table) -> Sites | None:
    """From a row of latitudes and a row of longitudes, above or below the header of a wide table."""
    rows = [row for row in [*table.preamble, *table.sample[:6]] if len(row) >= len(table.headings) > 2]
    by_role = {Heading.of(row[0]).role: row for row in rows if row[0].strip("# ")[:1].isalpha()}
    for roles in (("latitude", "longitude"), ("x", "y")):
        if set(roles) <= set(by_role):
            sites = Sites(table.name, geographic=roles[0] == "latitude")
            for heading, *cells in list(zip(table.headings, *map(by_role.__getitem__, roles), strict=False))[
                1:
            ]:
                first, second = map(angle_of, cells)
                if first is not None and second is not None:
                    sites.add(heading.name, (first, second))
            # "Latitude,48,33" is one number with a decimal comma.
            split = (
                table.delimiter == "," and roles[0] == "latitude" and "." not in "".join(by_role[roles[0]])
            )
            return sites if len(sites.positions) > 1 and not split else None
    return None


def _entries(rows: list[Row], delimiter: str) -> list[tuple[str, str]]:
    """Keys and values, from "key: value" in one cell or from a cell and the next."""
    entries = []
    for row in rows:
        cells = [tidy(cell) for cell in ([" ".join(row)] if delimiter == " " else row) if cell.strip()]
        for cell, following in zip(cells, [*cells[1:], ""], strict=True):
            key, value = [*re.split(r"[:=]", cell, maxsplit=1), ""][:2]
            value = re.split(r"[,;]? +\w+ ?[:=] ", value.strip() or following)[0]
            if value:
                entries.append((Heading.of(key).key, value))
    return entries


def _names_above_values(rows: list[Row]) -> dict[str, str]:
    """A small table of its own, with one station."""
    for place, names in enumerate(rows):
        headings = [Heading.of(name) for name in names]
        if {"latitude", "longitude"} <= {h.role for h in headings} and not any(map(is_number, names)):
            keys = [h.role if h.role in ("latitude", "longitude") else h.key for h in headings]
            below = [dict(zip(map(str, keys), map(tidy, row), strict=False)) for row in rows[place + 1 :]]
            placed = [row for row in below if angle_of(row.get("latitude", "")) is not None]
            if len(placed) == 1 or "time zone" in keys:
                return placed[0] if placed else dict.fromkeys(map(str, keys), "")
    return {}


def _nsrdb(about: dict[str, str], source: str) -> About:
    try:
        latitude, longitude, hours = (
            float(fold(about[key]).replace(",", ".").replace("−", "-"))
            for key in ("latitude", "longitude", "time zone")
        )
        minutes = round(abs(hours) * 60)
    except (ValueError, OverflowError):
        raise InputError(
            f"{source} has no numbers under Latitude, Longitude and Time Zone. Download it again."
        ) from None
    return About(
        names=(fold(about.get("location id", "")) or f"{latitude:g} {longitude:g}",),
        position=(latitude, longitude),
        zone=f"UTC{'-' if hours < 0 else '+'}{minutes // 60}:{minutes % 60:02}",
        credit=NSRDB_CREDIT,
    )


def _position(text: str) -> tuple[tuple[float, float] | None, bool]:
    """None unless the text gives exactly one."""
    pairs = {(_number(first), _number(second)) for first, second in _PAIR.findall(text)}
    if len(pairs) == 1:
        return min(pairs), True
    for axes in (("latitude", "longitude"), ("x", "y")):
        first, second = (
            {_number(*m.group("value", "unit")) for m in re.finditer(_AXES[axis], text)} for axis in axes
        )
        if len(first) == len(second) == 1:
            return (min(first), min(second)), axes[0] == "latitude"
    pairs = {(_number(first), _number(second)) for first, second in _COMPASS_PAIR.findall(text)}
    return min(pairs) if len(pairs) == 1 else None, True


def _number(text: str, unit: str | None = None) -> float:
    text = re.sub(r"deg(?:rees?)?|\+|[,;\t](?=[nsew])|(?<=[nsew])(?:orth|outh|ast|est)", "", text)
    number = angle_of(text)
    if number is None:
        return math.nan
    if re.fullmatch(r"(?:°|deg\w*)? ?(?:w|west|s|south)", unit or ""):
        return -abs(number)
    return number * (1000 if unit == "km" else 1)


def _is_zone(text: str) -> bool:
    with contextlib.suppress(InputError):
        return bool(zone_named(text))
    return False
