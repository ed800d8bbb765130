"""Opens a file as a table, going by its content and not its name."""

import datetime
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

import benchbed
from benchbed import InputError

from .. import limits
from ..notes import Notes, listed, quoted
from ..parse.headings import Heading
from .delimited import delimited_table
from .tables import CHUNK_CELLS, SAMPLE_ROWS, HeaderFinder, Row, Table, no_header

_SIGNATURES = {
    b"PK\x03\x04": "zip",
    b"PAR1": "parquet",
    b"\x89HDF": "netcdf4",
    b"CDF\x01": "netcdf3",
    b"CDF\x02": "netcdf3",
    b"CDF\x05": "netcdf5",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x1f\x8b": "gzip",
}


def format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4)
    return next((name for signature, name in _SIGNATURES.items() if start.startswith(signature)), "text")


def open_table(path: Path, finder: HeaderFinder, encoding: str | None, notes: Notes) -> Table:
    kind = format_of(path)
    if kind == "text":
        return delimited_table(path, finder, encoding, notes)
    if kind == "xls":
        raise InputError(f"{path.name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if kind == "gzip":
        raise InputError(f"{path.name} is compressed. Unpack it first.")
    if kind.startswith("netcdf"):
        raise InputError(f"{path.name} is NetCDF, which holds its own positions. Give it as --readings.")
    try:
        return _parquet_table(path) if kind == "parquet" else _excel_table(path, finder, notes)
    except (InputError, benchbed.NotApplicable, MemoryError):
        raise
    except Exception as error:
        # These libraries raise many kinds of error for a damaged file.
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path.name} is damaged or incomplete ({error}). Export or copy it again.")


def _parquet_table(path: Path) -> Table:
    parquet = benchbed.require("pyarrow.parquet", "formats")
    with parquet.ParquetFile(path) as file:
        names, rows = file.schema_arrow.names, file.metadata.num_rows
        first = next(file.iter_batches(SAMPLE_ROWS), None)
    if first is None:
        raise InputError(f"{path.name} has no rows. Export it again.")

    def chunks(text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        done = 0
        try:
            with parquet.ParquetFile(path, pre_buffer=False) as file:
                for batch in file.iter_batches(max(CHUNK_CELLS // len(names), 1), use_threads=False):
                    chunk = batch.to_pandas(ignore_metadata=True).set_axis(range(len(names)), axis=1)
                    yield chunk.set_axis(range(done + 1, done + 1 + len(chunk)))
                    done += len(chunk)
        except (OSError, ValueError) as error:
            raise damaged(path, error) from None

    return Table(
        name=path.name,
        headings=[Heading.of("" if name.startswith("__index_level") else name) for name in names],
        preamble=[],
        sample=[_as_text(row) for row in first.to_pandas(ignore_metadata=True).astype(object).to_numpy()],
        chunks=chunks,
        estimated_rows=rows,
        count_rows=lambda: rows,
    )


def _excel_table(path: Path, finder: HeaderFinder, notes: Notes) -> Table:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path.name} is an archive and not an Excel workbook. Unpack it, or save it as .xlsx."
            )
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.enforce(f"unpacked bytes in {path.name}", unpacked, limits.WORKBOOK_BYTES, "Save it as CSV.")
    openpyxl = benchbed.require("openpyxl", "formats")
    with path.open("rb") as file, warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it leaves out.
        warnings.simplefilter("ignore", UserWarning)
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            # Some programs record a wrong size, which would cut the table short.
            sheet.reset_dimensions()
        heads = {sheet: list(map(_as_text, islice(sheet.values, SAMPLE_ROWS))) for sheet in sheets}
        headers = {sheet: header for sheet, rows in heads.items() if (header := finder(rows))}
        if not headers:
            raise no_header(path.name, finder, heads[sheets[0]])
        sheet, *others = sorted(headers, key=lambda sheet: headers[sheet].data == len(heads[sheet]))
        header = headers[sheet]
        width = len(header.headings)
        below = islice(sheet.values, header.data, None)
        cells = pd.DataFrame([[*row, *[None] * width][:width] for row in below], None, range(width), object)
    if others:
        notes.say(
            f"Read sheet {quoted(sheet.title)} of {path.name} and not {listed(s.title for s in others)}. "
            "To read another, move it to the front."
        )
    header.report(heads[sheet], notes)
    cells.index += header.data + 1

    def chunks(text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        yield cells

    return Table(
        name=path.name,
        headings=header.headings,
        preamble=heads[sheet][: header.row],
        sample=heads[sheet][header.data :],
        chunks=chunks,
    )


def _as_text(cells: Any) -> Row:
    return list(map(cell_text, cells))


def cell_text(cell: Any) -> str:
    """A typed cell as a text file would hold it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
