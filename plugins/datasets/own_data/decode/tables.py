"""A table of any file format, and how its header is found among titles and export details."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Protocol

import pandas as pd

from benchbed import InputError

from ..notes import Notes, quoted
from ..parse.dates import looks_like_stamp
from ..parse.headings import ELAPSED_KEYS, Heading, tidy

Row = list[str]
SAMPLE_ROWS = 200
CHUNK_CELLS = 2_000_000
_TIME_ROLES = {"time", "date", "start", "end", "year", "zone_time"}


class Chunks(Protocol):
    def __call__(self, text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        """The rows in order, indexed by their number in the file, with columns numbered from 0.

        Cells come as numbers or as text. With no `decimal` mark, all but whole numbers stay text.
        """


@dataclass(frozen=True, kw_only=True)
class Table:
    """`preamble` and `sample` are the rows above the header and the first rows of data, as text."""

    name: str
    headings: list[Heading]
    preamble: list[Row]
    sample: list[Row]
    chunks: Chunks
    delimiter: str = ""
    estimated_rows: float = 0

    def sampled(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.sample if column < len(row) and row[column].strip()]

    def cell(self, row: object, column: int) -> str:
        return f"{self.name}, row {row}, column {quoted(self.headings[column].text or column + 1)}"


@dataclass(frozen=True)
class Header:
    """Where a table starts: `row` holds the names and `data` is the first row below any units."""

    row: int
    data: int
    headings: list[Heading]

    def report(self, rows: list[Row], notes: Notes) -> None:
        above_and_below = [*rows[: self.row], *rows[self.row + 1 : self.data]]
        notes.count("Rows of titles or units skipped", sum(_filled(row) > 0 for row in above_and_below))


HeaderFinder = Callable[[list[Row]], Header | None]


def readings_header(rows: list[Row]) -> Header | None:
    """The fullest row that names a time column, or else the one above the first time stamps."""
    named = [
        i for i, row in enumerate(rows) if _roles(row) & _TIME_ROLES and not any(map(looks_like_stamp, row))
    ]
    if not named:
        stamped = [i for i, row in enumerate(rows) if _filled(row) > 1 and any(map(looks_like_stamp, row))]
        first = next((i for i in stamped if i + 1 in stamped or i == stamped[-1]), 0)
        named = [i for i in range(max(first - 3, 0), first) if i not in stamped and _filled(rows[i])]
    named = named or [i for i, row in enumerate(rows) if row and Heading.of(row[0]).key in ELAPSED_KEYS]
    return _best([i for i in named if len(rows[i]) > 1], rows)


def sites_header(rows: list[Row]) -> Header | None:
    roles = map(_roles, rows)
    return _best(
        [i for i, has in enumerate(roles) if {"x", "y"} <= has or {"latitude", "longitude"} <= has], rows
    )


def no_header(name: str, finder: HeaderFinder, rows: list[Row]) -> InputError:
    first = next((" ".join(row) for row in rows if _filled(row)), None)
    if first is None:
        return InputError(f"{name} is empty. Export it again.")
    wanted = (
        "site, x, y (metres) or site, lat, lon"
        if finder is sites_header
        else "time and one for each site, or time, site, value"
    )
    return InputError(
        f"{name} has no header that I know; it starts with {quoted(first)}. Name the columns {wanted}."
    )


def _best(candidates: list[int], rows: list[Row]) -> Header | None:
    if not candidates:
        return None
    # Export details such as "Time zone, UTC" may be as full as the header of a single series.
    row = max(candidates, key=lambda i: (_filled(rows[i]), bool(_roles(rows[i]) & {"time", "date"})))
    data = row + 1
    while data < len(rows) and not any(map(_starts_like_data, rows[data])):
        data += 1
    names = list(rows[row])
    while not names[-1].strip():
        names.pop()
    units = next((cells for cells in rows[row + 1 : data] if _filled(cells)), [])
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    return Header(row, data, [Heading.of(name, unit.strip(" []()")) for name, unit in pairs])


def _starts_like_data(cell: str) -> bool:
    return cell.strip().lstrip("+-−(.,")[:1].isdigit() or looks_like_stamp(cell)


def _roles(row: Row) -> set[str | None]:
    return {Heading.of(cell).role for cell in set(row) if cell.strip(' "#\ufeff')[:1].isalpha()}


def _filled(row: Row) -> int:
    """How many different things a row says. A row of group names above the header says fewer."""
    return len({tidy(cell) for cell in row} - {""})
