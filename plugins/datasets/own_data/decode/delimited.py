"""CSV, TSV and other delimited text, read in chunks."""

import csv
import functools
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from benchbed import InputError

from .. import limits
from ..notes import Notes
from .characters import find_encoding, open_text
from .influx import influx_table, is_influx
from .tables import CHUNK_CELLS, SAMPLE_ROWS, Header, HeaderFinder, Row, Table, no_header, sites_header

# Commas come late, since they may be decimal marks between other delimiters.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE_CHARACTERS = 2**21
_COMMON_BLANKS = ["", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "null", "NULL", "#N/A", "-", "mq"]
# A line with an odd quotation mark may be the end of a cell that has several lines.
_BALANCED = r'[^"\n]*(?:"[^"\n]*"[^"\n]*)*$'
_ANY_COMMENT = re.compile(rf"^(?:#(?![A-Z][A-Z/0]*[!?]?(?:[,;\t|]|$))|//|% ){_BALANCED}", re.MULTILINE)
_SPACED_COMMENT = re.compile(rf"^(?:#+ (?!\d+[,;\t|])|##|// |% ){_BALANCED}", re.MULTILINE)


class _Uncommented(io.TextIOBase):
    """A text file whose comment lines are empty, so that the rows keep their numbers."""

    def __init__(self, file: TextIO, comment: re.Pattern[str]) -> None:
        self._file, self._comment = file, comment

    def read(self, size: int | None = -1, /) -> str:
        text = self._file.read(size or -1) + self._file.readline()
        marked = "#" in text or "%" in text or ("/" in text and "//" in text)
        return self._comment.sub("", text) if marked else text


def delimited_table(path: Path, finder: HeaderFinder, encoding: str | None, notes: Notes) -> Table:
    size = path.stat().st_size
    limits.enforce(f"bytes in {path.name}", size, limits.TEXT_BYTES)
    encoding = find_encoding(path, encoding, notes)
    with open_text(path, encoding) as file:
        head = file.read(_SAMPLE_CHARACTERS)
    lines = [f"{line}\n" for line in head.split("\n")]
    whole = len(head) < _SAMPLE_CHARACTERS
    lines = lines if whole else lines[:-1]
    delimiter, rows, header = _find_header(path.name, lines, finder)
    header.report(rows, notes)
    estimated_rows = len(lines) * (1 if whole else size / _bytes_each(encoding) / len(head))
    if is_influx(header.headings):
        return influx_table(path, encoding, delimiter, estimated_rows)
    width = len(header.headings)
    # Where the first column holds names, "#3" is one of them.
    first = [row[0].strip() for row in rows[header.data :] if row and not row[0].startswith("#")]
    names_first = header.headings[0].role in ("site", "label", "id") or not any(
        cell[:1].isdigit() for cell in first
    )
    comment = _SPACED_COMMENT if names_first else _ANY_COMMENT
    sample = [row for row in rows[header.data :] if not comment.match(delimiter.join(row))]
    # MIDC's raw files go on with channels that the header does not name.
    cut = {"year", "day_of_year", "zone_time"} <= {heading.role for heading in header.headings}
    # One column more than any row seen, so that a longer row shows and is not cut.
    columns = max([width, len(rows[header.row]), *map(len, sample)]) + (100 if cut else 1)

    def chunks(text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        with open_text(path, encoding) as file:
            for _ in islice(_split(file, delimiter), header.data):
                pass
            try:
                with pd.read_csv(
                    _Uncommented(file, comment),
                    sep=r"\s+" if delimiter == " " else delimiter,
                    names=range(columns),
                    index_col=False,
                    dtype=dict.fromkeys(text_columns, object),
                    keep_default_na=False,
                    na_values={i: _COMMON_BLANKS for i in range(columns) if i not in text_columns},
                    decimal=decimal if decimal and decimal != delimiter else "\x01",
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    low_memory=False,
                    chunksize=max(CHUNK_CELLS // columns, 1),
                ) as reader:
                    while (chunk := _next_chunk(reader)) is not None:
                        chunk.index += header.data + 1
                        if not cut:
                            _refuse_long_rows(path.name, chunk.iloc[:, width:])
                        yield chunk
            except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
                raise _unsplittable(path.name, str(error), header.data) from None

    return Table(
        name=path.name,
        headings=header.headings,
        preamble=rows[: header.row],
        sample=sample,
        chunks=chunks,
        delimiter=delimiter,
        estimated_rows=estimated_rows,
        count_rows=functools.partial(_count_rows, path, encoding, header.data),
    )


def _bytes_each(encoding: str) -> int:
    return {"utf-16": 2, "utf-32": 4}.get(encoding[:6], 1)


def _count_rows(path: Path, encoding: str, above: int) -> int:
    with open_text(path, encoding) as file:
        blocks = iter(functools.partial(file.read, 2**22), "")
        return sum(block.count("\n") - block.count("\n\n") for block in blocks) - above


def _next_chunk(reader: Iterator[pd.DataFrame]) -> pd.DataFrame | None:
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return next(reader, None)


def _find_header(name: str, lines: list[str], finder: HeaderFinder) -> tuple[str, list[Row], Header]:
    found = []
    for delimiter in _DELIMITERS:
        if not any(delimiter in line for line in lines[:SAMPLE_ROWS]):
            continue
        try:
            rows = list(islice(_split(lines, delimiter), SAMPLE_ROWS))
        except csv.Error:
            continue
        if header := finder(rows):
            filled = [row for row in rows[header.data :] if "".join(row).strip()]
            below = [len(row) for row in filled if not _ANY_COMMENT.match(row[0])] or list(map(len, filled))
            named = finder is sites_header or any(heading.role for heading in header.headings)
            found.append((sum(count >= len(header.headings) for count in below), delimiter, rows, header))
            if named and delimiter != " " and 2 * found[-1][0] > len(below):
                return delimiter, rows, header
    if not found:
        raise no_header(name, finder, [[line.strip()] for line in lines[:SAMPLE_ROWS]])
    return max(
        [option for option in found if option[1] != " " and option[0]] or found, key=lambda option: option[0]
    )[1:]


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        # The mark in "# time roof barn" is no column.
        lines = (re.sub(r"^(#+|//|[%!;]+) +(?=\D)", "#", line.strip()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _refuse_long_rows(name: str, beyond: pd.DataFrame) -> None:
    for _, column in beyond.items():
        cells = column.dropna()
        filled = cells[cells.astype(str).str.strip() != ""]
        if len(filled):
            raise _too_long(name, filled.index[0])


def _too_long(name: str, row: object) -> InputError:
    return InputError(
        f"{name}, row {row}, has more cells than the header has names. Name every column; "
        "if numbers hold commas, quote them or save the file with semicolons."
    )


def _unsplittable(name: str, cause: str, skipped: int) -> InputError:
    if line := re.search(r"fields in line (\d+)", cause):
        return _too_long(name, int(line[1]) + skipped)
    if "EOF inside string" in cause:
        return InputError(f"{name} has a quotation mark that is never closed. Remove or close it.")
    return InputError(f"{name} cannot be split into columns ({cause.strip()}). Save it again as CSV.")
