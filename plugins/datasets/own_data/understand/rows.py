"""Reads the rows of a table, a chunk at a time, into a series for each site."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchbed import InputError

from ....numerics.readings import Array
from .. import limits
from ..decode.formats import cell_text
from ..decode.tables import Table
from ..notes import Notes, listed, quoted
from ..options import Options
from ..parse.dates import DAY
from ..parse.headings import Heading, fold, tidy
from ..parse.numerals import Numerals
from ..parse.stamps import NO_TIME, Stamps
from ..parse.units import convert, convertible
from ..parse.zones import refuse_clock_change, to_utc, zone_named
from .layout import Layout
from .record import Clock, NoKnownSite, Series
from .sites import Sites

# The times, whether each has a zone, and then one array for each column of numbers.
Piece = list[Array]


def read_pieces(
    table: Table,
    layout: Layout,
    stamps: Stamps,
    numerals: Numerals,
    sites: Sites | None,
    options: Options,
    notes: Notes,
) -> dict[str | None, list[Piece]]:
    """The rows of each site of a long table, or all rows under None."""
    pieces: dict[str | None, list[Piece]] = defaultdict(list)
    site_of = _SiteNames(sites)
    total = 0
    chunks = table.chunks(layout.text_columns, numerals.mark)
    if layout.kind_column is not None:
        chunks = _of_one_kind(chunks, table, layout.kind_column, options.variable, notes)
    for chunk in chunks:
        (times, zoned), faulty = stamps.read(chunk)
        timed = times != NO_TIME
        if not timed.all():
            _refuse_other_header(chunk[~timed], table)
            _account_for_untimed(chunk, ~timed, faulty, layout, stamps, numerals, notes)
            chunk, times, zoned = chunk[timed], times[timed], zoned[timed]
        total += len(chunk) * len(layout.numbers)
        limits.enforce(f"values in {table.name}", total, limits.VALUES)
        piece = [times, zoned, *numerals.read_columns(chunk, layout.numbers)]
        if layout.unit_column is not None:
            _apply_row_units(piece[-1], chunk[layout.unit_column], table, layout, numerals.units)
        if layout.site_column is None:
            pieces[None].append(piece)
            continue
        for site, rows in site_of.groups(chunk[layout.site_column]):
            pieces[site].append([array[rows] for array in piece])
        limits.enforce(f"sites in {table.name}", len(pieces), limits.SITES)
    if site_of.unknown and sites is not None:
        unknown = listed(site_of.unknown)
        if not pieces:
            raise NoKnownSite(
                f"No site of {table.name} ({unknown}) is in {sites.source} ({listed(sites.positions)}). "
                "Use the same names in both."
            )
        notes.count(f"Rows dropped as {sites.source} has no site {unknown}", sum(site_of.unknown.values()))
    return pieces


def _apply_row_units(
    values: Array, cells: pd.Series, table: Table, layout: Layout, units: dict[int, str]
) -> None:
    """Convert in place to the unit of the first row."""
    column = next(reversed(layout.numbers))
    for cell in cells[np.isfinite(values)].dropna().unique():
        if not (unit := tidy(cell_text(cell))):
            continue
        target, rows = units.setdefault(column, unit), (cells == cell).to_numpy(bool, na_value=False)
        if not convertible(unit, target):
            raise InputError(
                f"{table.name}, row {cells.index[rows][0]}, is in {quoted(unit)} but earlier rows are in "
                f"{quoted(target)}. Keep one quantity, or name the column of quantities 'variable'."
            )
        values[rows] = convert(values[rows], unit, target)


def _refuse_other_header(untimed: pd.DataFrame, table: Table) -> None:
    """Files that were joined end to end may not have their columns in one order."""
    names = [fold(heading.text) for heading in table.headings]
    for row, *cells in untimed.iloc[:, : len(names)].dropna().drop_duplicates()[:100].itertuples(name=None):
        found = [fold(cell_text(cell)) for cell in cells]
        if found != names and sorted(found) == sorted(names):
            raise InputError(
                f"{table.name}, row {row}, repeats the header with the columns in another order. "
                "Put the parts in a folder, a file for each, and give that."
            )


def _of_one_kind(
    chunks: Iterator[pd.DataFrame], table: Table, column: int, variable: str | None, notes: Notes
) -> Iterator[pd.DataFrame]:
    """The rows of the quantity that was asked for, or of the only one there is."""
    kinds: dict[str, Heading] = {}
    for chunk in chunks:
        found = {cell: Heading.of(cell_text(cell)) for cell in chunk[column].dropna().unique()}
        kinds |= {kind.key: kind for kind in found.values() if kind.key and kind.role != "kind"}
        if variable is None and len(kinds) > 1:
            break
        if variable is not None:
            wanted = chunk[column].isin([cell for cell, kind in found.items() if kind.is_called(variable)])
            notes.count(f"Rows dropped for being other than {quoted(variable)}", (~wanted).sum())
            chunk = chunk[wanted]
        if len(chunk):
            yield chunk
    if len(kinds) > 1 if variable is None else not any(kind.is_called(variable) for kind in kinds.values()):
        raise InputError(
            f"The column {quoted(table.headings[column].text)} of {table.name} names "
            f"{listed((kind.text for kind in kinds.values()), most=30)}. Choose one with --variable NAME; "
            "if they are sites, give their positions with --sites."
        )


class _SiteNames:
    """Sorts the rows of a long table by site, however each row spells it."""

    def __init__(self, sites: Sites | None) -> None:
        self._sites = sites
        self._spellings: dict[str, str] = {}
        self.unknown: dict[str, int] = defaultdict(int)

    def groups(self, cells: pd.Series) -> Iterator[tuple[str, Array]]:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        limits.enforce("site names", len(distinct), 10 * limits.SITES, "Check the column of site names.")
        written = [tidy(cell_text(cell)) for cell in distinct.tolist()]
        names = [self._site(name) for name in written]
        for name, site, count in zip(written, names, np.bincount(codes), strict=True):
            if site is None:
                self.unknown[name] += count
        numbers = {site: number for number, site in enumerate(dict.fromkeys(names))}
        # Small integers sort in linear time.
        codes = np.array([numbers[site] for site in names], np.min_scalar_type(len(numbers)))[codes]
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return ((site, rows) for site, rows in zip(numbers, groups, strict=False) if site is not None)

    def _site(self, name: str) -> str | None:
        return self._sites.match(name) if self._sites else self._spellings.setdefault(fold(name), name)


def _account_for_untimed(
    chunk: pd.DataFrame,
    untimed: Array,
    faulty: Array,
    layout: Layout,
    stamps: Stamps,
    numerals: Numerals,
    notes: Notes,
) -> None:
    """Blank rows, totals and repeated headers are dropped. Readings under a garbled stamp are an error."""
    cells = chunk.loc[untimed, list(layout.numbers)].astype(object)
    numbers = cells.map(lambda cell: np.nan if pd.isna(cell) else numerals.number(cell))
    filled = numbers.notna().any(axis=1).to_numpy()
    garbled = np.flatnonzero(untimed)[filled & faulty[untimed]]
    if len(garbled):
        raise stamps.unreadable(chunk, garbled[0])
    notes.count("Rows dropped for having numbers but no time, such as totals", filled.sum())


def join_pieces(
    pieces: dict[str | None, list[Piece]],
    table: Table,
    layout: Layout,
    headings: dict[int, Heading],
    stamps: Stamps,
    zone: str | None,
    notes: Notes,
) -> tuple[list[Series], Clock]:
    zoned_rows = sum(int(piece[1].sum()) for parts in pieces.values() for piece in parts)
    rows = sum(len(piece[1]) for parts in pieces.values() for piece in parts)
    if not rows:
        first = table.sampled(next(iter(layout.time.values())))
        raise InputError(
            f"{table.name} has no row with a time{f'; the first is {quoted(first[0])}' if first else ''}. "
            "Write times like 2024-03-31 14:05:00."
        )
    if 0 < zoned_rows < rows and zone is None:
        raise InputError(f"Only some stamps of {table.name} give their zone. Give --timezone for the others.")
    clock: Clock = "elapsed" if not stamps.dated else "utc" if zoned_rows or zone else "local"
    series = []
    written = times = np.empty(0, np.int64)
    kept = np.empty(0, bool)
    for group in list(pieces):
        columns = [list(parts) for parts in zip(*pieces.pop(group), strict=True)]
        stamped, zoned = np.concatenate(columns.pop(0)), np.concatenate(columns.pop(0))
        if zoned_rows not in (0, rows) or not np.array_equal(stamped, written):
            written = stamped
            times = _on_one_clock(stamped, zoned, zone if stamps.dated else None, stamps, table.name, notes)
            kept = times != NO_TIME
            times = times if kept.all() else times[kept]
        for column, (role, site) in layout.numbers.items():
            values = np.concatenate(columns.pop(0))
            values = values if len(values) == len(times) else values[kept]
            series.append(Series(site if group is None else group, role, times, values, headings[column]))
    return series, clock


def _on_one_clock(
    times: Array, zoned: Array, zone: str | None, stamps: Stamps, source: str, notes: Notes
) -> Array:
    if stamps.clock_only and (np.abs(np.diff(times)) > 0.75 * DAY).any():
        raise InputError(f"The times of {source} pass midnight but have no date. Add a column 'date'.")
    if zoned.all() or not stamps.dated:
        return times
    if zone is None:
        refuse_clock_change(times, source)
        return times
    times = times.copy()
    times[~zoned] = to_utc(times[~zoned], zone_named(zone), source, notes)
    return times
