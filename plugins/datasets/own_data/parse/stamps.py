"""Turns the time columns of a table into instants."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchbed import InputError

from ....numerics.readings import Array
from ..decode.formats import cell_text
from ..decode.tables import Table
from ..notes import Notes, quoted
from ..options import Options
from .dates import COMPACT, DAY, HOUR, ORDERS, SECOND, date_readings, split_stamp
from .headings import fold
from .numerals import is_number
from .spellings import respelling
from .time_columns import has_date

NO_TIME = np.iinfo(np.int64).min
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?"
_DIGITS = re.compile(r"(\d{1,6}|[1-9]\d{0,2},\d{3})(?:[.,]0)?(?: ?(?![ap]m)([a-z]{1,4}))?", re.IGNORECASE)
_SECONDS_IN = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
_SPREADSHEET_DAY_OF_1970 = 25569
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Instants(NamedTuple):
    """Microseconds, or NO_TIME. They count in UTC where `zoned`, and on the file's own clock elsewhere."""

    times: Array
    zoned: Array


class Stamps:
    """Reads the times of one table. `dated` is False for elapsed time, and for clock times with no date."""

    def __init__(self, table: Table, columns: dict[str, int], options: Options, notes: Notes) -> None:
        self._table, self._columns, self._notes = table, columns, notes
        self._first = next(iter(columns.values()))
        self._heading = table.headings[self._first]
        sample = [text for text in table.sampled(self._first) if re.search(r"\d", text)]
        named_as_dates = self._heading.role in ("date", "month", "year")
        # Beside a month or a day of the year, a year is no stamp of its own.
        is_part = "year" in columns and len(columns) > 1
        self._respelling = None if is_part else respelling(sample, named_as_dates=named_as_dates)
        sample = list(map(self._spelt_out, sample))
        numbers = [text for text in sample if is_number(text) and not COMPACT.fullmatch(text)]
        self._counted = "stamp" in columns and 2 * len(numbers) > len(sample)
        self._serial_dates = "date" in columns and 2 * len(numbers) > len(sample)
        self.dated = "stamp" not in columns or any(map(has_date, sample))
        self.clock_only = not self.dated and not self._counted
        self._clock_digits = _clock_digits(table, columns)
        self._order = "ymd"
        if self._clock_digits == 2:
            notes.say(f"{quoted(table.headings[columns['clock']].text)} was read as the hour of the day.")
        if self._counted:
            self._scale, self._zero, self._counts_utc = self._counting(np.array(list(map(_count, numbers))))
        elif self.dated and "year" not in columns:
            self._order = self._settle_order(sample, options.date_order)

    def read(self, chunk: pd.DataFrame) -> tuple[Instants, Array]:
        """The instant of each row, and whether its stamp holds digits but could not be read."""
        cells = chunk[self._first]
        if len(self._columns) == 1 and pd.api.types.is_datetime64_any_dtype(cells):
            index = pd.DatetimeIndex(cells).as_unit("us")
            return Instants(index.asi8, np.full(len(index), index.tz is not None)), np.zeros(len(index), bool)
        codes, texts = self._texts(chunk)
        times, zoned = self._counts(texts) if self._counted else self._parse(texts)
        faulty = np.zeros(len(texts), bool)
        faulty[times == NO_TIME] = [
            bool(re.search(r"\d", texts[i])) for i in np.flatnonzero(times == NO_TIME)
        ]
        return Instants(times[codes], zoned[codes]), faulty[codes]

    def unreadable(self, chunk: pd.DataFrame, position: int) -> InputError:
        text = " ".join(cell_text(chunk[column].iloc[position]) for column in self._columns.values())
        stamp = split_stamp(text)
        cause = "is not a time that I can read. Write it like 2024-03-31 14:05:00"
        if stamp and date_readings(stamp.date) and self._order not in date_readings(stamp.date):
            cause = f"is no date with the {_ORDER_WORDS[self._order]}. Check it, and --date-order"
        return InputError(f"{self._table.cell(chunk.index[position], self._first)}: {quoted(text)} {cause}.")

    def _texts(self, chunk: pd.DataFrame) -> tuple[Array, list[str]]:
        """The distinct stamps as text, and which one each row has. Long tables repeat them for every site."""
        codes, distinct = pd.factorize(chunk[self._first], use_na_sentinel=False)
        if len(self._columns) == 1:
            texts = [cell if type(cell) is str else cell_text(cell) for cell in distinct.tolist()]
            return codes, list(map(self._spelt_out, texts)) if self._respelling else texts
        for column in list(self._columns.values())[1:]:
            more, distinct = pd.factorize(chunk[column], use_na_sentinel=False)
            codes = pd.factorize(codes * len(distinct) + more)[0]
        rows = chunk.iloc[np.unique(codes, return_index=True)[1]]
        parts = [
            [cell_text(cell).strip() for cell in rows[column].tolist()] for column in self._columns.values()
        ]
        return codes, [
            self._join(dict(zip(self._columns, row, strict=True))) for row in zip(*parts, strict=True)
        ]

    def _spelt_out(self, text: str) -> str:
        return self._respelling(text) if self._respelling else text

    def _join(self, parts: dict[str, str]) -> str:
        if not any(re.search(r"\d", text) for text in parts.values()):
            return ""
        try:
            return f"{self._date_text(parts)} {_clock_text(parts, self._clock_digits)}"
        except (ValueError, OverflowError):
            return f"?{' '.join(parts.values())}:"

    def _date_text(self, parts: dict[str, str]) -> str:
        if self._serial_dates:
            return str(np.datetime64(round(_count(parts["date"])) - _SPREADSHEET_DAY_OF_1970, "D"))
        if "date" in parts:
            return self._spelt_out(parts["date"]).removesuffix(" 00:00:00")
        if "day_of_year" in parts:
            days = np.timedelta64(_whole(parts["day_of_year"]) - 1, "D")
            return str(np.datetime64(f"{_whole(parts['year'])}-01-01") + days)
        month, day = parts.get("month", "1"), _whole(parts.get("day", "1"))
        if month[:1].isalpha():
            return f"{day} {month} {_whole(parts['year'])}"
        return f"{_whole(parts['year']):02}-{_whole(month)}-{day}"

    def _parse(self, texts: list[str]) -> Instants:
        times, zoned = np.full(len(texts), NO_TIME), np.zeros(len(texts), bool)
        series = pd.Series(texts, dtype=str)
        for has_zone, pattern in enumerate((_ISO, _ISO + r"(?:Z|[+-]\d\d:?\d\d)")):
            plain = series.str.fullmatch(pattern).to_numpy(dtype=bool)
            parsed = pd.to_datetime(series[plain], format="ISO8601", utc=True, errors="coerce", cache=False)
            times[plain], zoned[plain] = pd.DatetimeIndex(parsed).as_unit("us").asi8, has_zone
        for i in np.flatnonzero(times == NO_TIME).tolist():
            if texts[i].strip() and (stamp := split_stamp(texts[i])):
                undated = None if self.dated or stamp.date else 0
                midnight = date_readings(stamp.date).get(self._order) if self.dated else undated
                if midnight is not None:
                    times[i], zoned[i] = midnight + stamp.clock, stamp.zoned and self.dated
        return Instants(times, zoned)

    def _counts(self, texts: list[str]) -> Instants:
        seconds = (np.array(list(map(_count, texts))) - self._zero) * self._scale
        valid = np.abs(seconds) < 1e11
        # A spreadsheet's days are not exact to the microsecond.
        unit = 1000 if self._zero else 1
        times = np.where(valid, np.round(seconds * (SECOND // unit)), 0).astype(np.int64) * unit
        return Instants(np.where(valid, times, NO_TIME), np.full(len(texts), self._counts_utc))

    def _counting(self, counts: Array) -> tuple[float, float, bool]:
        """For times given as numbers: the seconds in one, the count at 1970, and whether that is UTC."""
        heading = self._heading
        counts = np.where(np.abs(counts) < 1e20, counts, np.nan)
        size = np.median(counts[np.isfinite(counts)]) if np.isfinite(counts).any() else 0
        unit = _SECONDS_IN.get(fold(heading.unit)) or _SECONDS_IN.get(heading.key.split(" ")[-1])
        for scale, name in (
            (1, "seconds"),
            (1e-3, "milliseconds"),
            (1e-6, "microseconds"),
            (1e-9, "nanoseconds"),
        ):
            if 6e8 < size * scale < 4e9 and unit in (None, scale):
                self._notes.say(f"Times were read as {name} since 1970 UTC.")
                self.dated = True
                return scale, 0, True
        steps = np.diff(np.unique(counts[np.isfinite(counts)]))
        in_days = len(steps) and np.median(steps) < 0.5 and np.nanmax(np.abs(counts - counts.round(3))) > 1e-7
        in_months = len(set(steps)) > 1 and set(steps) <= {28, 29, 30, 31}
        if unit is None and 20_000 < size < 80_000 and (in_days or in_months or "date" in heading.key):
            self._notes.say("Times were read as a spreadsheet's day numbers.")
            self.dated = True
            return DAY / SECOND, _SPREADSHEET_DAY_OF_1970, False
        if unit is None:
            self._notes.say(
                "Times are plain numbers, read as seconds. For another unit, name the column "
                "'time [ms]', 'time [min]' or 'time [h]'; for a spreadsheet's day numbers, 'date'."
            )
        self.dated = False
        return unit or 1, 0, False

    def _settle_order(self, sample: list[str], given: str | None) -> str:
        """Day or month first: from the option, the header, or the first dates that leave no doubt."""
        stamps = filter(None, map(split_stamp, sample))
        if not any(_depends_on_order(stamp.date) for stamp in stamps):
            return given or "ymd"
        order = given or _order_in_heading(self._heading.text) or self._order_from_dates()
        self._notes.say(f"Dates were read with the {_ORDER_WORDS[order]}.")
        return order

    def _order_from_dates(self) -> str:
        possible, seen = list(ORDERS), []
        for date in self._dates():
            if fitting := [order for order in possible if order in date_readings(date)]:
                possible = fitting
                seen.append(date)
            if len(possible) == 1:
                return possible[0]
        midnights = {order: [date_readings(date)[order] for date in seen] for order in possible}
        spans = {order: max(days, default=0) - min(days, default=0) for order, days in midnights.items()}
        if "ymd" in possible:
            # With two-digit years, taking the day for the year spreads neighbouring days over years.
            if all(spans["ymd"] + 300 * DAY < spans[order] for order in possible[:-1]):
                return "ymd"
            if min(spans.values()) + 300 * DAY < spans["ymd"]:
                possible.remove("ymd")
        dotted = all(re.search(r"\d\. ?\d+\. ?\d", date) for date in seen)
        if dotted or all(midnights[order] == midnights[possible[0]] for order in possible):
            return possible[0]
        raise InputError(
            f"{self._table.name}: dates such as {quoted(seen[0])} may have the "
            f"{' or the '.join(_ORDER_WORDS[order] for order in possible)}. "
            f"Give {' or '.join(f'--date-order {order}' for order in possible)}."
        )

    def _dates(self) -> Iterator[str]:
        seen = set()
        for chunk in self._table.chunks(self._columns.values(), None):
            # Only the start of a stamp is looked at twice, which saves splitting every one.
            for text in {text[:12]: text for text in map(cell_text, chunk[self._first].unique())}.values():
                if (stamp := split_stamp(self._spelt_out(text))) and stamp.date not in seen:
                    seen.add(stamp.date)
                    yield stamp.date


def _order_in_heading(text: str) -> str | None:
    """As in "DATE (MM/DD/YYYY)"."""
    parts = re.search(r"\b(dd|mm|yy)(?:yy)?[/.-](dd|mm)[/.-](dd|yy)", fold(text))
    order = "".join(part[0] for part in parts.groups()) if parts else None
    return order if order in ORDERS else None


def _depends_on_order(date: str) -> bool:
    readings = date_readings(date)
    return bool(readings) and (len(readings) < len(ORDERS) or len(set(readings.values())) > 1)


def _clock_digits(table: Table, columns: dict[str, int]) -> int:
    """4 or 6 where the time of day is one number, 948 or 94800 for 09:48; 2 for whole hours; else 0."""
    if "clock" not in columns or any(":" in text for text in table.sampled(columns["clock"])):
        return 0
    written: set[str] = set()
    for chunk in table.chunks(columns.values(), None):
        numbers = (_DIGITS.fullmatch(cell_text(cell).strip()) for cell in chunk[columns["clock"]].unique())
        written.update(number[1].replace(",", "") for number in numbers if number)
    longest = max(map(len, written), default=0)
    if longest > 2 or "day_of_year" in columns:
        return 6 if longest > 4 else 4
    return 2 if 1 < max(map(int, written), default=0) <= 24 else 0


def _clock_text(parts: dict[str, str], digits: int) -> str:
    if "clock" not in parts:
        hour, minute = _whole(parts.get("hour", "0")), _whole(parts.get("minute", "0"))
        return f"{hour:02}:{minute:02}:{float(parts.get('second', '0').replace(',', '.')):09.6f}"
    clock = fold(parts["clock"])
    if digits and (number := _DIGITS.fullmatch(clock)):
        pairs = re.findall("..", number[1].replace(",", "").zfill(digits).ljust(4, "0"))
        return f"{':'.join(pairs)} {number[2] or ''}"
    if re.fullmatch(r"0[.,]\d{3,}|0[.,](?:5|25|75)|0", clock):
        hours, rest = divmod(round(_count(clock) * DAY, -3), HOUR)
        return f"{hours:02.0f}:{rest // (60 * SECOND):02.0f}:{rest % (60 * SECOND) / SECOND:06.3f}"
    if not re.search(r"\d[:.h]\d|\d ?[ap]m", clock, re.IGNORECASE):
        raise ValueError(clock)
    return re.sub(r"(?<=\d)h(?=\d)", ":", clock)


def _whole(text: str) -> int:
    number = _count(text)
    if not number.is_integer():
        raise ValueError(text)
    return int(number)


def _count(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        bare = re.sub(r"[,.\s]", "", text)
        return float(bare) if re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", text.strip()) else np.nan
