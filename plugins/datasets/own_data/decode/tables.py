"""A table of any file format, and how its header is found among titles and export details."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Protocol

import pandas as pd

from benchbed import InputError

from ..notes import Notes, quoted
from ..parse.dates import is_numeric_stamp, looks_like_stamp
from ..parse.headings import ELAPSED_KEYS, Heading, tidy

Row = list[str]
SAMPLE_ROWS = 200
CHUNK_CELLS = 2_000_000
_TIME_ROLES = {"time", "date", "start", "end", "year", "zone_time"}
_COMMENT_MARK = re.compile(r"\s*(?:#+|//|[%!;]+(?=\s|$))\s*(?!\d)")


class NoHeader(InputError):
    """The file holds no table of the kind that was looked for."""


@dataclass(frozen=True, kw_only=True)
class About:
    """What a file says of its one station, outside the table.

    names: all that it calls the station, the best first.
    position: latitude and longitude if `geographic`, else metres east and north.
    variable: the column to read unless the user chooses another.
    """

    names: tuple[str, ...] = ()
    position: tuple[float, float] | None = None
    geographic: bool = True
    zone: str | None = None
    unit: str = ""
    stamps: str | None = None
    variable: str | None = None
    credit: str = ""


class Chunks(Protocol):
    def __call__(self, text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        """The rows in order, indexed by their number in the file, with columns numbered from 0.

        Cells come as numbers or as text. With no `decimal` mark, all but whole numbers stay text.
        """


@dataclass(frozen=True, kw_only=True)
class Table:
    """`preamble` and `sample` are the rows above the header and the first rows of data, as text.

    count_rows: counts the rows of data, much faster than they can be read.
    """

    name: str
    headings: list[Heading]
    preamble: list[Row]
    sample: list[Row]
    chunks: Chunks
    delimiter: str = ""
    estimated_rows: float = 0
    count_rows: Callable[[], int] | None = None
    about: About | None = None

    def sampled(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.sample if column < len(row) and row[column].strip()]

    def cell(self, row: object, column: int) -> str:
        return f"{self.name}, row {row}, column {quoted(self.headings[column].text or column + 1)}"

    def with_column(
        self, name: str, sources: Sequence[int], cells: Callable[[pd.DataFrame, int], Sequence[str]]
    ) -> "Table":
        """With one more column. `cells` is given the `sources` of a chunk, and the rows before that chunk."""
        width = len(self.headings)

        def chunks(text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
            done = 0
            for chunk in self.chunks({*text_columns, *sources} - {width}, decimal):
                chunk = chunk.iloc[:, :width].dropna(how="all")
                given = chunk[list(sources)]
                chunk = chunk[(given.notna() & (given != "")).any(axis=1)] if sources else chunk
                added = pd.Series(cells(chunk[list(sources)], done), chunk.index, object, width)
                yield pd.concat([chunk, added], axis=1)
                done += len(chunk)

        rows = [[*row, *[""] * width][:width] for row in self.sample if _filled(row)]
        first = cells(pd.DataFrame(rows, columns=range(width), dtype=object)[list(sources)], 0)
        sample = [[*row, cell] for row, cell in zip(rows, first, strict=True)]
        return replace(self, headings=[*self.headings, Heading.of(name)], sample=sample, chunks=chunks)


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
    if _is_one_map(rows, named):
        return None
    named = named or _above_stamps(rows, looks_like_stamp)
    named = named or [i for i, row in enumerate(rows) if row and Heading.of(row[0]).key in ELAPSED_KEYS]
    named = named or _above_stamps(rows, is_numeric_stamp)
    named = named or [
        i for i, row in enumerate(rows) if re.search(r"\by[yr]\W+m[mon]\b", " ".join(row).lower())
    ]
    named = named or [i for i, row in enumerate(rows) if row and Heading.of(row[0]).role == "month"]
    return _best([i for i in named if len(rows[i]) > 1], rows)


def map_header(rows: list[Row]) -> Header | None:
    """Of values with no time: beside their positions, or beside the names of their sites."""
    named = [i for i, row in enumerate(rows) if _roles(row) & {"site", "label", "id"} and _filled(row) > 1]
    return sites_header(rows) or _best(named, rows)


def _is_one_map(rows: list[Row], named: list[int]) -> bool:
    """A date in a title or a footer is no time axis."""
    header = sites_header(rows)
    if header is None or any(row >= header.row for row in named) or header.headings[0].key in ELAPSED_KEYS:
        return False
    below = [row for row in rows[header.data :] if _filled(row)]
    stamped = sum(any(looks_like_stamp(cell) or is_numeric_stamp(cell) for cell in row) for row in below)
    return 2 * stamped < len(below)


def _above_stamps(rows: list[Row], is_stamp: Callable[[str], bool]) -> list[int]:
    stamped = [
        i
        for i, row in enumerate(rows)
        if _filled(row) > 1 and any(map(is_stamp, row)) and not _is_comment(row)
    ]
    first = next((i for i in stamped if i + 1 in stamped or i == stamped[-1]), 0)
    return [i for i in range(max(first - 3, 0), first) if i not in stamped and _filled(rows[i])]


def sites_header(rows: list[Row]) -> Header | None:
    roles = map(_roles, rows)
    return _best(
        [i for i, has in enumerate(roles) if {"x", "y"} <= has or {"latitude", "longitude"} <= has], rows
    )


def no_header(name: str, finder: HeaderFinder, rows: list[Row]) -> NoHeader:
    first = next((" ".join(row) for row in rows if _filled(row)), None)
    if first is None:
        return NoHeader(f"{name} is empty. Export it again.")
    wanted = (
        "site, x, y (metres) or site, lat, lon"
        if finder is sites_header
        else "time and one for each site, or time, site, value; for one map, x, y, value"
    )
    return NoHeader(
        f"{name} has no header that I know; it starts with {quoted(first)}. Name the columns {wanted}."
    )


def _best(candidates: list[int], rows: list[Row]) -> Header | None:
    if not candidates:
        return None
    # Export details such as "Time zone, UTC" may be as full as the header of a single series.
    row = max(candidates, key=lambda i: _merit(rows, i))
    data = _first_data(rows, row)
    names = _unmarked(rows[row])
    while len(names) > 1 and not names[-1].strip():
        names.pop()
    between = [cells for cells in rows[row + 1 : data] if _filled(cells)]
    # A comment gives units only if it has a cell for each column.
    fitting = (cells for cells in between if not _is_comment(cells) or len(_unmarked(cells)) == len(names))
    units = _unmarked(next(fitting, [""]))
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    return Header(row, data, [Heading.of(name, unit.strip(" []()")) for name, unit in pairs])


def _merit(rows: list[Row], row: int) -> tuple[bool, int, bool]:
    """A comment in prose may hold more words than the header, but it does not fit the rows below."""
    cells = _unmarked(rows[row])
    first = next((below for below in rows[row + 1 :] if _filled(below) and not _is_comment(below)), cells)
    fits = not _is_comment(rows[row]) or _filled(cells) <= len(first)
    return fits, _filled(cells), bool(_roles(cells) & {"time", "date"})


def _first_data(rows: list[Row], header: int) -> int:
    def is_data(row: Row) -> bool:
        return any(map(_starts_like_data, row)) and not re.match(r"(?:#+|//|%) \D", row[0])

    return next((i for i in range(header + 1, len(rows)) if is_data(rows[i])), len(rows))


def _is_comment(row: Row) -> bool:
    """ "#3" may be a site, and "#N/A" a gap."""
    return bool(row and _COMMENT_MARK.match(row[0])) and not re.fullmatch(r"#[A-Z][A-Z/0-9]*[!?]?", row[0])


def _unmarked(row: Row) -> Row:
    """Without a comment mark in front. A cell that is only "#" may head a column of row numbers."""
    mark = _COMMENT_MARK.match(row[0])
    return [row[0][mark.end() :] or row[0], *row[1:]] if mark else list(row)


def _starts_like_data(cell: str) -> bool:
    return cell.strip().lstrip("+-−(.,")[:1].isdigit() or looks_like_stamp(cell)


def _roles(row: Row) -> set[str | None]:
    return {Heading.of(cell).role for cell in set(row) if cell.strip(' "#%!/;_\ufeff')[:1].isalpha()}


def _filled(row: Row) -> int:
    """How many different things a row says. A row of group names above the header says fewer."""
    return len({tidy(cell) for cell in row} - {""})
