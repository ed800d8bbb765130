"""Stamps that only a whole column makes plain: 202406 is a month if its neighbours are months too."""

import datetime
import functools
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from .dates import COMPACT, ungrouped

_YEAR = r"((?:1[89]|20)\d\d)"
_MONTH = r"(0[1-9]|1[0-2])"
_DAY = r"(0[1-9]|[12]\d|3[01])"
_CLOCK = r"([01]\d|2[0-4])([0-5]\d)"
# As seconds since 1970, this is in 2033.
_LATEST_UNIX_TIME = 2e9


class _Spelling(NamedTuple):
    """`plain` takes the pattern's groups. `fits` takes the distinct stamps, and whether they are dates."""

    pattern: str
    plain: Callable[..., str]
    fits: Callable[[list[str], bool], bool] = lambda stamps, dates: True


def respelling(sample: list[str], *, named_as_dates: bool) -> Callable[[str], str] | None:
    """What writes the column's stamps out in full, if they need it."""
    stamps = list(dict.fromkeys(sample))
    if not stamps:
        return None
    if all(ungrouped(text) != text and COMPACT.fullmatch(ungrouped(text)) for text in stamps):
        return ungrouped
    if all(COMPACT.fullmatch(text) and text[6:8] != "00" for text in stamps):
        return None
    for pattern, plain, fits in _SPELLINGS:
        compiled = re.compile(pattern, re.IGNORECASE)
        if all(map(compiled.fullmatch, stamps)) and fits(stamps, named_as_dates):
            return functools.partial(_respelt, compiled, plain)
    return None


def _respelt(pattern: re.Pattern[str], plain: Callable[..., str], text: str) -> str:
    parts = pattern.fullmatch(text.strip())
    try:
        return plain(*parts.groups("")) if parts else text
    except ValueError:
        return text


def _by_day_of_year(year: str, day: str, hour: str, minute: str, second: str) -> str:
    date = datetime.date(int(year), 1, 1) + datetime.timedelta(int(day) - 1)
    if date.year != int(year):
        raise ValueError(day)
    return f"{date} {hour or 0:0>2}:{minute or '00'}:{second or '00'}"


def _with_bare_clock(date: str, clock: str) -> str:
    digits = clock.zfill(4) if len(clock) > 2 else f"{clock:0>2}00"
    return f"{date} {digits[:2]}:{digits[2:]}"


def _is_no_count(stamps: list[str], dates: bool) -> bool:
    """Minutes carry at 60 and hours at 24, so as a count the stamps would jump."""
    numbers = sorted(map(int, stamps))
    gaps = [later - earlier for earlier, later in pairwise(numbers)]
    return dates or numbers[0] > _LATEST_UNIX_TIME or (len(gaps) > 20 and max(gaps) >= min(gaps) + 40)


def _is_not_year_first(stamps: list[str], dates: bool) -> bool:
    return not all(COMPACT.fullmatch(text[:8]) for text in stamps)


def _months_follow(stamps: list[str], dates: bool) -> bool:
    """Jan-14 is no 14 January if Feb-14 comes next."""
    return len(stamps) > 1 and all(first[:3] != second[:3] for first, second in pairwise(stamps))


_SPELLINGS = (
    _Spelling(rf"{_YEAR}[.,]?{_MONTH}", "{}-{}-01".format, lambda stamps, dates: len(stamps) > 1),
    _Spelling(
        rf"(0?[1-9]|1[0-2])\.{_YEAR}",
        "{1}-{0:0>2}-01".format,
        lambda stamps, dates: dates or any(text[0] == "0" for text in stamps),
    ),
    _Spelling(r"([^\W\d_]{3,9})[- .']+(\d\d)", lambda month, year: f"1 {month} {year}", _months_follow),
    _Spelling(rf"{_YEAR}(?:\.0)?", "{}-01-01".format, lambda stamps, dates: dates),
    _Spelling(rf"{_YEAR}[- ]?q([1-4])", lambda year, quarter: f"{year}-{3 * int(quarter) - 2:02}-01"),
    _Spelling(
        rf"{_YEAR}-?w(\d\d)", lambda year, week: str(datetime.date.fromisocalendar(int(year), int(week), 1))
    ),
    _Spelling(rf"{_YEAR}[-/_ ]([0-3]\d\d)(?:[t _]+(\d\d?):?(\d\d)(?::?(\d\d))?)?", _by_day_of_year),
    _Spelling(rf"{_YEAR}([0-3]\d\d){_CLOCK}()", _by_day_of_year),
    _Spelling(rf"{_YEAR}([0-3]\d\d)()()()", _by_day_of_year, lambda stamps, dates: dates),
    # The order of the three pairs is then settled like that of any other date.
    _Spelling(
        rf"(\d\d){_MONTH}(\d\d){_CLOCK}([0-5]\d)?",
        lambda *parts: "{}-{}-{} {}:{}:{:0>2}".format(*parts),
        _is_no_count,
    ),
    _Spelling(
        r"((?:19|20)\d\d[01]\d[0-3]\d)[ _t](\d{1,4})",
        _with_bare_clock,
        lambda stamps, dates: any(len(text) % 2 == 0 for text in stamps),
    ),
    _Spelling(rf"{_DAY}{_DAY}(20\d\d)([ _t]+\d\d:?\d\d(?::?\d\d)?)", "{}/{}/{}{}".format, _is_not_year_first),
    _Spelling(
        rf"{_YEAR}[-_.年](\d\d?)[-_.月](\d\d?)[-_.日] ?(\d\d?)"
        r"(?:[-_.时時](?:(\d\d?)分?(?:[-_.]?(\d\d)秒?)?)?)?",
        "{}-{:0>2}-{:0>2} {:0>2}:{:0>2}:{:0>2}".format,
    ),
    _Spelling(r"(\d\d?)[/-]?([a-z]{3})[/-]?(\d{4}):(\d.*)", "{} {} {} {}".format),
)
