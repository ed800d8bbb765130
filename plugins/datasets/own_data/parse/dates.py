"""Dates and times of day as people write them. Instants are whole microseconds since 1970."""

import datetime
import functools
import re
from typing import NamedTuple

from .headings import fold

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
# The mean month of the Gregorian calendar.
MONTH = 2_629_746 * SECOND
ORDERS = ("dmy", "mdy", "ymd")

# Hours east of UTC. CST, IST and BST each name several zones, so they are left to --timezone.
ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
}
_MONTH_NAMES = (
    "jan|ene|jän", "feb|f[eé]v", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin",
    "jul|juil", "aug|ao[uû]|ago", "sep", "oct|okt", "nov", "d[eé]c|dez|dic",
)  # fmt: skip
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
_ZONE = rf" ?(?:{_OFFSET}(?: [a-z]+)?|(?P<zone>[a-z]{{1,4}}))?"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_STAMPS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<date>\d{8})[t _:-]?(?P<h>\d\d)(?P<m>\d\d)?(?P<s>\d\d)?" + _FRACTION + _ZONE,
        r"(?P<date>\d{8})[t _:-]?(?P<h>\d\d):(?P<m>\d\d)(?::(?P<s>\d\d))?" + _FRACTION + _ZONE,
        r"(?P<date>.*?)(?:^|[t _,]+)(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?))?" + _FRACTION
        + r"(?: ?(?P<half>[ap])\.?m\.?)?" + _ZONE + r"(?P<rest> \d{4}| \S+[/.-]\d+)?",
        r"(?P<date>\d+[/.-]\w+[/.-]\d+)[t _]+(?P<h>\d)(?P<m>\d\d)(?P<s>\d\d)?" + _ZONE,
        r"(?P<date>\d+[/.-]\w+[/.-]\d+)[t _]+(?P<h>\d\d?)(?:[.h-]?(?P<m>\d\d))?(?:[.-]?(?P<s>\d\d))?"
        + r"(?: ?(?P<half>[ap])\.?m\.?)?" + _ZONE,
    )
]  # fmt: skip

COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){0,3}")
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.\d+)?")
# A number, an amount or an angle, whose three groups of digits could pass for a date.
_NO_STAMP = re.compile(r"-?\d*[.,]?\d*(?:[eE][+-]?\d+)?|-?\d+[.,]\d+ ?[^\W\d].*|.*°.*")
_YEAR = r"(?:1[6-9]|2[01])\d\d"


class Stamp(NamedTuple):
    """`date` as written, maybe empty. `clock` counts from its midnight, in UTC if `zoned`."""

    date: str
    clock: int
    zoned: bool


def offset_of(text: str) -> int | None:
    """The offset from UTC that a text such as "UTC+1" or "-07:00" names."""
    parts = re.fullmatch(_OFFSET, fold(text).replace("−", "-"))
    return _offset(parts.groupdict()) if parts else None


def split_stamp(text: str) -> Stamp | None:
    text = text.strip().lower() if text.isascii() else fold(text).replace("−", "-")
    if len(text) > 100:
        return None
    parts = next((found.groupdict() for pattern in _STAMPS if (found := pattern.fullmatch(text))), None)
    if parts is None:
        return Stamp(text, 0, False)
    hour, minute, second = (int(parts[name] or 0) for name in "hms")
    if parts.get("half"):
        hour = hour % 12 + 12 * (parts["half"] == "p") if hour <= 12 else hour
    # A spreadsheet saves stamps with fractions as 05:12.3, minutes and seconds with no hour.
    if hour > 24 or minute > 59 or second > 60 or (parts.get("fraction") and not parts["s"]):
        return None
    clock = (hour * 3600 + minute * 60 + second) * SECOND + int(
        (parts.get("fraction") or "").ljust(6, "0")[:6]
    )
    offset = _offset(parts)
    return Stamp(parts["date"] + (parts.get("rest") or ""), clock - (offset or 0), offset is not None)


@functools.lru_cache(maxsize=2**16)
def date_readings(text: str) -> dict[str, int]:
    """The midnight that a date means in each order that makes sense of it."""
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    numbers = [word for word in words if word.isdecimal()]
    months = [n for word in words for n, name in enumerate(_MONTH_NAMES, 1) if re.match(name, word)]
    if len(words) == 1 and numbers and len(words[0]) == 8:
        numbers = [words[0][:4], words[0][4:6], words[0][6:]]
    if month := re.fullmatch(rf"({_YEAR})[-/m](\d\d?)|(\d\d?)[-/]({_YEAR})", text):
        numbers = [month[1] or month[4], month[2] or month[3], "1"]
    elif len(words) == 2 and len(months) == len(numbers) == 1 and re.fullmatch(_YEAR, numbers[0]):
        numbers = [numbers[0], str(months[0]), "1"]
    if len(numbers) == 2 and months:
        # The last, as a French or Spanish Tuesday starts like March.
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        numbers = [year if len(year) == 4 else str(_full_year(year)), str(months[-1]), day]
    if len(numbers) != 3 or max(map(len, numbers)) > 4:
        return {}
    readings = {}
    for order in ORDERS:
        fields = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        if len(fields["y"]) in (2, 4) and len(fields["d"]) <= 2:
            try:
                date = datetime.date(_full_year(fields["y"]), int(fields["m"]), int(fields["d"]))
            except ValueError:
                continue
            readings[order] = (date - datetime.date(1970, 1, 1)).days * DAY
    return readings


def looks_like_stamp(text: str) -> bool:
    if len(text) < 4 or len(text) > 60 or _NO_STAMP.fullmatch(text.strip()):
        return False
    stamp = split_stamp(text)
    return stamp is not None and (bool(date_readings(stamp.date)) if stamp.date else ":" in text)


def ungrouped(text: str) -> str:
    """A compact stamp that a spreadsheet has taken for a number: 202406211200.0 or 202,406,211,200."""
    text = re.sub(r"[.,]0{1,2}$", "", text.strip())
    return re.sub(r"\D", "", text) if re.fullmatch(r"\d{1,3}(?:[,.\s]\d{3})+", text) else text


def is_numeric_stamp(text: str) -> bool:
    """202406211200, or Unix time. Any number could look so, so this counts only where nothing else does."""
    return bool(COMPACT.fullmatch(ungrouped(text)) or _UNIX_TIME.fullmatch(text.strip()))


def stamp_text(instant: int) -> str:
    try:
        return str(datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=int(instant)))
    except OverflowError:
        return f"{instant / SECOND:g} s"


def _full_year(text: str) -> int:
    year = int(text)
    return year if len(text) > 2 else year + (2000 if year < 69 else 1900)


def _offset(parts: dict[str, str]) -> int | None:
    if parts["sign"]:
        size = int(parts["hours"]) * HOUR + int(parts["minutes"] or 0) * 60 * SECOND
        return size if parts["sign"] == "+" else -size
    hours = ZONE_HOURS.get(parts.get("zone") or "")
    return None if hours is None else hours * HOUR
