"""Numbers as people write them."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from benchbed import InputError

from ....numerics.readings import Array
from ..decode.tables import Table
from ..notes import Notes, quoted
from ..options import Options
from .headings import fold, tidy
from .units import convert, convertible, unit_of

_BLANK = re.compile(
    r"[-–—?.*]*|[+-]?(?:nan|inf|infinity|∞)|n[/.]?a\.?|null|none|missing|mq|err(?:or)?|#\S+|\\n"
    r"|unavailable|unknown|undefined"
)
_SIGN = re.compile(r"\((.+)\)|(.+)-")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_WITH_UNIT = re.compile(r"([^a-zA-Z]*\d(?:[eE][+-]?\d+)?)( ?)((?:[^\W\d_]|[%°])[^,;:]{0,15})")
_MARKS = {"point": ".", "comma": ","}


def is_number(text: str) -> bool:
    return any(_value(_plain(text), mark) is not None for mark in _NUMBER)


def is_amount(text: str) -> bool:
    """A number, with or without a unit after it."""
    return is_number(_split_unit(text)[0])


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(_plain(text)))


class Numerals:
    """Reads the numbers of one table, whose decimal mark is settled before any of them is read.

    units: of the columns whose cells gave one.
    """

    def __init__(
        self,
        table: Table,
        columns: Collection[int],
        text_columns: Collection[int],
        options: Options,
        notes: Notes,
    ) -> None:
        self._table, self._notes = table, notes
        self._missing = {_plain(code) for code in options.missing}
        self.units: dict[int, str] = {}
        self.mark = self._settle(_written(table, columns, text_columns), options.decimal)

    def read(self, cells: pd.Series, column: int) -> Array:
        """One float for each cell, NaN where it is blank. A cell that is neither is an error."""
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
            values[np.isinf(values)] = np.nan
            return values
        codes, distinct = pd.factorize(cells)
        numbers = list(map(self.number, distinct.tolist()))
        if None in numbers:
            self._read_amounts(distinct.tolist(), numbers, column)
        if None in numbers:
            bad = numbers.index(None)
            raise self._unreadable(cells.index[np.argmax(codes == bad)], column, str(distinct[bad]))
        return np.array([*numbers, np.nan], dtype=float)[codes]

    def read_columns(self, chunk: pd.DataFrame, columns: Collection[int]) -> list[Array]:
        """As `read`, but the columns that are floats already are taken together, which is faster."""
        types = chunk.dtypes.to_dict()
        floats = [column for column in columns if types[column] == np.float64]
        block = chunk[floats].to_numpy(float).T
        # Copies, so that each site's readings can be freed on their own.
        ready = {i: np.where(np.isinf(row), np.nan, row) for i, row in zip(floats, block, strict=True)}
        return [ready[i] if i in ready else self.read(chunk[i], i) for i in columns]

    def number(self, cell: object) -> float | None:
        if isinstance(cell, int | float):
            return float(cell) if math.isfinite(cell) else math.nan
        text = _plain(str(cell))
        value = _value(text, self.mark)
        if value is not None:
            return value if math.isfinite(value) else math.nan
        return math.nan if text in self._missing or _BLANK.fullmatch(text) else None

    def _read_amounts(self, cells: list[object], numbers: list[float | None], column: int) -> None:
        """Fill in the cells such as "312 W/m²". One of them among plain numbers is more likely a slip."""
        split = {i: _split_unit(str(cell)) for i, cell in enumerate(cells) if numbers[i] is None}
        amounts = {
            i: (n, unit) for i, (text, unit) in split.items() if unit and (n := self.number(text)) is not None
        }
        plain = sum(bool(number) and math.isfinite(number) for number in numbers if number is not None)
        written = Counter(unit for _, unit in amounts.values())
        stated = self._table.headings[column].unit
        target = self.units.get(column) or (stated if unit_of(stated) or stated in written else "")
        if not target and len(amounts) > plain and (len(written) == 1 or not plain):
            # The smallest, so that the order of the rows does not decide.
            usual = [unit for unit in written if convertible(unit, written.most_common(1)[0][0])]
            target = min(usual, key=lambda unit: (abs(convert(1.0, unit, usual[0])), unit))
        for i, (number, unit) in amounts.items():
            if target and convertible(unit, target):
                numbers[i] = convert(number, unit, target)
                self.units[column] = target

    def _unreadable(self, row: object, column: int, text: str) -> InputError:
        place = self._table.cell(row, column)
        if is_number(text):
            return InputError(
                f"{place}: {quoted(text)} does not use the decimal mark '{self.mark}' of the other numbers. "
                "Write them all one way."
            )
        if column in self.units and is_amount(text):
            return InputError(
                f"{place}: {quoted(text)} cannot be converted to {quoted(self.units[column])}, the unit of "
                "the other cells. Write them all one way."
            )
        return InputError(
            f"{place}: {quoted(text)} is not a number. Correct it or, if it stands for a missing reading, "
            f"give --missing {quoted(text)}."
        )

    def _settle(self, texts: Iterator[str], given: str | None) -> str:
        """The first number that can be read only one way decides."""
        doubtful, hundreds = "", False
        for text in texts:
            point, comma = _value(text, "."), _value(text, ",")
            if (point is None) != (comma is None):
                return self._noted("," if point is None else ".")
            if point != comma:
                if self._table.delimiter == "," and "." in text and not given:
                    return "."
                doubtful = doubtful or text
            elif point is not None and 100 <= point < 999:
                hundreds = True
        if given or not doubtful:
            return _MARKS[given or "point"]
        mark = "." if "." in doubtful else ","
        # Beside 987, 1.023 may well be a thousand and twenty-three.
        if hundreds or (mark == "," and self._table.delimiter != ";"):
            raise InputError(
                f"{self._table.name}: in {quoted(doubtful)}, the '{mark}' may be a decimal mark or a "
                "thousands separator. Give --decimal point or --decimal comma."
            )
        self._notes.say(
            f"The '{mark}' in numbers such as {doubtful} was read as the decimal mark. "
            f"If it separates thousands, give --decimal {'comma' if mark == '.' else 'point'}."
        )
        return mark

    def _noted(self, mark: str) -> str:
        if mark == ",":
            self._notes.say("Numbers have a decimal comma.")
        return mark


def _written(table: Table, columns: Collection[int], text_columns: Collection[int]) -> Iterator[str]:
    """The numbers as written, only as far into the file as the caller goes."""
    if table.delimiter:
        for column in columns:
            yield from map(_bare, table.sampled(column))
    for chunk in table.chunks(text_columns, None):
        for column in columns:
            if not pd.api.types.is_numeric_dtype(chunk[column]):
                yield from (_bare(cell) for cell in chunk[column].unique() if isinstance(cell, str))
            elif table.delimiter and chunk[column].between(100, 998).any():
                yield "100"


def _split_unit(text: str) -> tuple[str, str]:
    """A unit that we do not know must stand apart from its number."""
    parts = _WITH_UNIT.fullmatch(tidy(text))
    return (parts[1], parts[3]) if parts and (parts[2] or unit_of(parts[3])) else (text, "")


def _bare(text: str) -> str:
    return _plain(text if text[-1:].isdigit() and "m" not in text else _split_unit(text)[0])


def _plain(text: str) -> str:
    return text.strip().lower() if text.isascii() else fold(text).replace("−", "-")


def _value(text: str, mark: str) -> float | None:
    if text[-1:] in ")-" and (negative := _SIGN.fullmatch(text)):
        text = f"-{negative[1] or negative[2]}"
    if not _NUMBER[mark].fullmatch(text):
        return None
    for separator in " '’" + ("," if mark == "." else "."):
        text = text.replace(separator, "")
    return float(text.replace(",", "."))
