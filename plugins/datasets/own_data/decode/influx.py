"""InfluxDB's annotated CSV: several tables in one file, each with its own annotations and header."""

import contextlib
import csv
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from benchbed import InputError

from ..notes import quoted
from ..parse.headings import Heading
from .characters import open_text
from .tables import SAMPLE_ROWS, Row, Table

# Of the query, and not of the readings.
_BOOKKEEPING = ("", "result", "table", "_start", "_stop")
_ANNOTATIONS = {"#group", "#datatype", "#default"}
_CHUNK_ROWS = 100_000


def is_influx(headings: list[Heading]) -> bool:
    return {"table", "_time"} <= {heading.text.lower() for heading in headings}


def influx_table(path: Path, encoding: str, delimiter: str, estimated_rows: float) -> Table:
    """One table, with every column that any of the file's tables has."""
    headers = dict.fromkeys(names for _, names, _ in _rows(path, encoding, delimiter))
    columns = list(dict.fromkeys(n for names in headers for n in names if n.lower() not in _BOOKKEEPING))
    if not columns:
        raise InputError(f"{path.name} has a header but no readings. Export it again.")
    places = {names: [names.index(name) if name in names else -1 for name in columns] for names in headers}

    def aligned() -> Iterator[tuple[int, Row]]:
        for number, names, cells in _rows(path, encoding, delimiter):
            yield number, [cells[place] if place >= 0 else "" for place in places[names]]

    def chunks(text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        rows = aligned()
        while batch := dict(islice(rows, _CHUNK_ROWS)):
            chunk = pd.DataFrame(list(batch.values()), list(batch), dtype=object)
            for column in set(range(len(columns))) - set(text_columns) if decimal == "." else ():
                with contextlib.suppress(ValueError):
                    chunk[column] = chunk[column].astype(float)
            yield chunk

    return Table(
        name=path.name,
        headings=list(map(Heading.of, columns)),
        preamble=[],
        sample=[cells for _, cells in islice(aligned(), SAMPLE_ROWS)],
        chunks=chunks,
        delimiter=delimiter,
        estimated_rows=estimated_rows,
    )


def _rows(path: Path, encoding: str, delimiter: str) -> Iterator[tuple[int, tuple[str, ...], Row]]:
    """Each row of data with its number and its table's header. An empty cell takes the table's default."""
    names: tuple[str, ...] = ()
    defaults: Row = []
    announced: Row = []
    with open_text(path, encoding) as file:
        try:
            for number, cells in enumerate(csv.reader(file, delimiter=delimiter, skipinitialspace=True), 1):
                cells = [cell.strip() for cell in cells]
                if not any(cells) or cells[0].startswith("#") or not _ANNOTATIONS.isdisjoint(cells):
                    announced = (
                        [c.removeprefix("#default") for c in cells] if "#default" in cells else announced
                    )
                elif not {"_time", "_TIME", "_Time"}.isdisjoint(cells):
                    names, defaults, announced = tuple(cells), [*announced, *[""] * len(cells)], []
                elif {"error", "reference"} <= set(cells):
                    raise InputError(f"{path.name}, row {number}: the query failed part way. Run it again.")
                elif any(cells[len(names) :]) and names:
                    raise InputError(
                        f"{path.name}, row {number}, has more cells than its header has names: "
                        f"{quoted(cells[len(names)])}. Export it again."
                    )
                elif names:
                    padded = [*cells, *[""] * len(names)][: len(names)]
                    yield (
                        number,
                        names,
                        [cell or default for cell, default in zip(padded, defaults, strict=False)],
                    )
        except csv.Error as error:
            raise InputError(
                f"{path.name} cannot be split into columns ({error}). Export it again."
            ) from None
