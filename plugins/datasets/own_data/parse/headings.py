"""What the name of a column or variable says about it."""

import functools
import re
import unicodedata
from dataclasses import dataclass

from .units import factor

_UNIT = re.compile(r"(.+?)\s*[\[(]([^\[\]()]*)[\])]", re.DOTALL)
_PLAIN_BRACKETS = str.maketrans("（）［］", "()[]")
_UNIT_SUFFIX = re.compile(
    r"(.*wind.*?)[ _](m[_/]?s|mps|km[_/]?h|kph|mph|kn|kts?|knots|deg|degrees|rad)", re.I
)
_MEASURE_SUFFIX = re.compile(
    r"(.+?)(?:[ _,]+in[ _]| / |[ _,]+)"
    r"([km]wp?|[km]?wh|wp|hz|(?:k?wh?|[km]?j)[ _/]?c?m[\^-]?[2²]|deg_?[cf]|°[cf])",
    re.I,
)
# Elsewhere a lone W may mean west.
_WATT_SUFFIX = re.compile(
    r"(.*(?:power|leistung|capacity|output|p_?[ad]c))(?:[ _,]+in[ _]| / |[ _,]+)(w)", re.I
)
_SOURCES = (
    r"site|sensor|stations?|sta|location|device|channel|system|plant|inverter|meter|node|logger|turbine"
    r"|source|series|item|entity|asset|gauge|pv|ss"
)
_TIME = (
    r"(?:(?:local|utc|unix|epoch|elapsed|measurement) )?"
    r"(?:date ?(?:and )?time|time ?stamp|time|epoch|zeit|uhrzeit|zeitstempel|hora|heure)"
    r"(?: (?:utc|gmt|local|s|ms|min))?"
)
# In the order they are tried.
_ROLES = {
    "end": r"(?:period|interval|time|timestamp) end(?:ing)?|end(?: time)?",
    "start": r"(?:period|interval|time|timestamp) (?:start|beginning)|start(?: time)?",
    "time": _TIME,
    "date": r"(?:utc |local )?(?:date|datum|fecha|yyyymmdd)(?: utc| gmt| local)?",
    "zone_time": r"utc|gmt|[ecmph]st|akst",
    "year": r"year|yyyy|jahr|année|año|jaar|anno",
    "month": r"month|monat|mois|mes|maand|mese",
    "day": r"day",
    "day_of_year": r"doy|day of year",
    "hour": r"(?:utc )?(?:hour|hh|hhmm|hrmn|stunde|uur|ora)(?: utc| gmt| local| ending)?",
    "minute": r"minute",
    "second": r"second",
    "site": r"(?:site|sensor|station|location|device|channel)(?: ?(?:id|name|code|no))?",
    "label": r"name|id|code",
    "id": rf"(?:{_SOURCES}) ?(?:id|name|code|no|nr|num|number|key)"
    rf"|(?:id|numer|numero|num|code) (?:{_SOURCES})"
    r"|(?!status|state|quality|error|flag|qc|event|mode|type).+ (?:id|uid)"
    r"|uu?id|serial(?: n\w+)?|stn|num[eé]ro|wban(?:no)?|wmo|host",
    "unit": r"units?|uom|unit of measure(?:ment)?|einheit",
    "value": r"values?|readings?",
    "kind": r"variable|parameter|quantity|measurand|metric|field",
    "x": r"x(?: k?m| ?coord\w*| ?loc| ?pos| utm)?|e|(?:utm )?east(?:ing)?"
    r"|(?:utm|rdn?|pos|coord|point) x|utm e",
    "y": r"y(?: k?m| ?coord\w*| ?loc| ?pos| utm)?|n|(?:utm )?north(?:ing)?"
    r"|(?:utm|rdn?|pos|coord|point) y|utm n",
    "latitude": r"(?:site |station |gps )?lat(?:itude?)?(?: deg| dd)?|geo(?:gr)? ?breite|breitengrad",
    "longitude": r"(?:site |station |gps )?(?:lon|long|lng|longitude?)(?: deg| dd)?"
    r"|geo(?:gr)? ?l(?:ae|ä)nge|längengrad",
    "wind_east": r"wind (?:east|u|x)|u wind|eastward wind",
    "wind_north": r"wind (?:north|v|y)|v wind|northward wind",
    "wind_speed": r"(?:avg )?wind ?speed(?: \d+ ?(?:m|ft))?",
    "wind_direction": r"(?:avg )?wind ?(?:from )?dir(?:ection)?(?: \d+ ?(?:m|ft))?",
    "clear_sky": r"clear ?sky(?: ghi)?|ghi clear(?: ?sky)?|surface downwelling shortwave .* clear sky",
    "input": r"input(?: .+|\d+)?",
}
_GHI = re.compile(
    r"ghi|sis|global(?: irradiance| radiation)?|global (?:horiz\w*|psp|cmp? ?\d+|li 200)(?: .*)?"
    r"|(?:integral wrt time of )?surface downwelling shortwave flux(?: in air)?"
)
# These mean time only in the first column, and only if nothing else does: T may be a temperature.
ELAPSED_KEYS = ("t", "t s", "sec", "secs", "second", "seconds", "elapsed", "elapsed s", "elapsed seconds")
COVARIATES = ("wind_east", "wind_north", "wind_speed", "wind_direction", "clear_sky", "input")


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\0", "").replace("\ufeff", "").split())


def fold(text: str) -> str:
    """The same for spellings that differ only in letter case, spacing or the width of characters."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(text)))


@dataclass(frozen=True)
class Heading:
    """`text` as written; `name` without its unit; `key` as lower-case words."""

    text: str
    name: str
    key: str
    unit: str
    role: str | None

    @classmethod
    @functools.lru_cache(maxsize=2**14)
    def of(cls, text: str, unit: str = "") -> "Heading":
        text = tidy(text)
        parts = _UNIT.fullmatch(text.translate(_PLAIN_BRACKETS)) or _UNIT_SUFFIX.fullmatch(text)
        parts = parts or _MEASURE_SUFFIX.fullmatch(text) or _WATT_SUFFIX.fullmatch(text)
        name, unit = (parts[1], parts[2] or unit) if parts else (text, unit)
        key = words(name)
        role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key)), None)
        return cls(text, name, key, tidy(unit), role)

    def is_called(self, name: str) -> bool:
        return fold(name) in (fold(self.text), fold(self.name))

    @property
    def in_watts_per_square_metre(self) -> bool:
        return factor(self.unit, "W/m²") == 1

    @property
    def names_ghi(self) -> bool:
        """Whatever the unit."""
        return bool(_GHI.fullmatch(self.key))

    @property
    def is_ghi(self) -> bool:
        return self.names_ghi and (not self.unit or self.in_watts_per_square_metre)


def with_role(headings: list[Heading], *roles: str) -> int | None:
    """The first column that has the first of these roles to occur."""
    return next((i for role in roles for i, heading in enumerate(headings) if heading.role == role), None)
