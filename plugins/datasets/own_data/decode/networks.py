"""The files of measuring networks and irradiance services, read by pvlib."""

import csv
import gzip
import io
import re
import tempfile
import warnings
import zlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchbed import InputError

from .. import limits
from ..notes import Notes, quoted
from ..parse.headings import Heading
from .characters import find_encoding, open_text
from .formats import cell_text, format_of
from .tables import SAMPLE_ROWS, About, Table

# The year on which a typical year is laid, as its months come from many.
_TYPICAL_YEAR = 1990
_IRRADIANCE = re.compile(r"(?:ghi|dni|dhi|bhi|poa_[a-z_]+)(?:_clear|_extra|_\d)?")
_UNITS = {"P": "W", "temp_air": "°C", "wind_speed": "m/s", "relative_humidity": "%"}
_DEFAULTS = ("P", r"ghi(?:_\d)?", "poa_global", "ghi_clear")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")

Read = tuple[pd.DataFrame, dict[str, str], About]


class _Format(NamedTuple):
    """`read` takes pvlib.iotools and the file. It gives the table, and pvlib's names for its columns."""

    name: str
    start: str
    read: Callable[[Any, Path], Read]
    delimiter: str = ""


def network_table(path: Path, encoding: str | None, notes: Notes) -> Table | None:
    """None if the file is in none of these formats."""
    head = _text(path, encoding, 4000).lstrip("\n")
    starts = (head, head.replace('"', ""))
    found = next((known for known in _FORMATS if any(re.match(known.start, text) for text in starts)), None)
    if found is None:
        return None
    from pvlib import iotools

    text = _text(path, encoding, limits.WORKBOOK_BYTES + 1)
    limits.enforce(f"bytes in {path.name}", len(text), limits.WORKBOOK_BYTES)
    # pvlib takes a file only as it was published, without what editors and spreadsheets add.
    if found.delimiter and not head.startswith("{"):
        text = _as_published(text, found.delimiter)
    text = re.sub(r"[,;]+$|(?<=\S)[ \t]+$", "", text, flags=re.MULTILINE).strip("\n") + "\n"
    table, fault = None, ""
    # pvlib leaves a file open when it fails, so the error must not outlive this block.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Path(folder, "plain").write_text(text, encoding="ascii", errors="replace", newline="\n")
        try:
            table = _as_table(path.name, *found.read(iotools, Path(folder, "plain")))
        except InputError as error:
            fault = str(error)
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, NameError) as error:
            fault = (
                f"starts like a {found.name} file, but pvlib cannot read it ({quoted(error)}). "
                "Download it again, or save it as a plain table with a column 'time' and no title lines."
            )
    if table is None:
        raise InputError(f"{path.name} {fault}")
    notes.say(f"Read as {found.name}, through pvlib.")
    return table


def _text(path: Path, encoding: str | None, size: int) -> str:
    kind = format_of(path)
    if kind == "gzip":
        try:
            with gzip.open(path, "rt", encoding="latin1") as packed:
                return packed.read(size)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{path.name} is compressed, and damaged ({error}). Unpack or copy it again."
            ) from None
    if kind != "text":
        return ""
    with open_text(path, find_encoding(path, encoding, Notes())) as file:
        return file.read(size)


def _as_published(text: str, delimiter: str) -> str:
    """Undoes a spreadsheet's choice of delimiter, quotation marks and decimal mark."""
    numeric = (line for line in text.split("\n", 200)[:200] if re.match(r'"?\d', line))
    longest = max(numeric, key=len, default="")
    used = next((mark for mark in "\t;," if mark in longest), delimiter)
    published = io.StringIO()
    writer = csv.writer(published, delimiter=delimiter, lineterminator="\n")
    try:
        for cells in csv.reader(text.split("\n"), delimiter=used):
            cells = [cell.strip() for cell in cells]
            if used != ",":
                cells = [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]
            if cells and cells[0].startswith("#"):
                published.write(delimiter.join(cells) + "\n")
            else:
                writer.writerow(cells if any(cells) else [])
    except csv.Error:
        return text
    return published.getvalue()


def _as_table(source: str, data: pd.DataFrame, names: dict[str, str], about: About) -> Table:
    """--variable takes a column's name in the file, or pvlib's."""
    headings, columns = [Heading.of("time")], [pd.Series(data.index)]
    for text, column in data.items():
        name = names.get(str(text), str(text))
        if not name.endswith("_flag") and (column.dtype.kind in "fiu" or _IRRADIANCE.fullmatch(name)):
            unit = "W/m²" if _IRRADIANCE.fullmatch(name) else _UNITS.get(name, "")
            meaning = Heading.of({"P": "PV power"}.get(name, re.sub(r"_\d$", "", name)), unit)
            if meaning.role is None or meaning.role.startswith(("wind", "clear")):
                headings.append(replace(meaning, text=str(text), name=name))
                columns.append(column.astype(float).reset_index(drop=True))
    frame = pd.concat(columns, axis=1, ignore_index=True).set_axis(range(1, len(data) + 1))
    usual = (h.text for pattern in _DEFAULTS for h in headings if re.fullmatch(pattern, h.name))

    def chunks(text_columns: Collection[int], decimal: str | None) -> Iterator[pd.DataFrame]:
        yield frame

    return Table(
        name=source,
        headings=headings,
        preamble=[],
        sample=[list(map(cell_text, row)) for row in frame[:SAMPLE_ROWS].to_numpy(object)],
        chunks=chunks,
        about=replace(about, variable=next(usual, None)),
    )


def _unflagged(data: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """Without the readings that failed the network's own checks."""
    written = {names.get(text, text): text for text in data.columns}
    for name, text in written.items():
        if f"{name}_flag" in written:
            data[text] = data[text].where(data[written[f"{name}_flag"]] == 0)
    return data


def _position(meta: Any) -> tuple[float, float]:
    return float(meta["latitude"]), float(meta["longitude"])


def _noaa(name: str, meta: Any, credit: str) -> About:
    # All these stations are in the west, but many files leave out the sign.
    position = meta["latitude"], -abs(meta["longitude"])
    return About(names=(name,), position=position, stamps="end", credit=credit)


def _surfrad(iotools: Any, path: Path) -> Read:
    data, meta = iotools.read_surfrad(path, map_variables=False)
    names = iotools.surfrad.VARIABLE_MAP
    return _unflagged(data, names), names, _noaa(meta["name"], meta, "NOAA SURFRAD")


def _solrad(iotools: Any, path: Path) -> Read:
    # pvlib knows Madison's longer rows by the file's name.
    if len(path.read_text("ascii").split("\n")[2].split()) > len(iotools.solrad.HEADERS):
        path = path.rename(path.with_name("msn"))
    data, meta = iotools.read_solrad(path)
    return _unflagged(data, {}), {}, _noaa(meta["station_name"], meta, "NOAA SOLRAD")


def _bsrn(iotools: Any, path: Path) -> Read:
    data, meta = iotools.read_bsrn(path)
    name = str(meta["station identification number"])
    credit = "Baseline Surface Radiation Network (BSRN)"
    return data, {}, About(names=(name,), position=_position(meta), stamps="start", credit=credit)


def _srml(iotools: Any, path: Path) -> Read:
    credit = "University of Oregon Solar Radiation Monitoring Laboratory"
    station = path.read_text("ascii").split()[0]
    return iotools.read_srml(path), {}, About(names=(station,), stamps="start", credit=credit)


def _crn(iotools: Any, path: Path) -> Read:
    data, names = iotools.read_crn(path, map_variables=False), iotools.crn.VARIABLE_MAP
    if data["WBANNO"].nunique() > 1:
        raise InputError("holds several stations. Give a folder with a file for each.")
    first = data.rename(columns=names).iloc[-1]
    credit = "NOAA U.S. Climate Reference Network"
    about = About(names=(f"{first['WBANNO']:05}",), position=_position(first), stamps="end", credit=credit)
    return _unflagged(data.iloc[:, 8:].copy(), names), names, about


def _cams(iotools: Any, path: Path) -> Read:
    if "\n# Observation period" not in path.read_text("ascii"):
        raise ValueError("no line starts with '# Observation period'")
    data, meta = iotools.read_cams(path, label="left", map_variables=False)
    if "TST" in meta.get("Time reference", ""):
        raise InputError("is in true solar time, which differs from site to site. Download it in UT.")
    about = About(position=_position(meta), zone="UTC", stamps="start", credit="Copernicus CAMS")
    return data, iotools.sodapro.VARIABLE_MAP, about


def _pvgis(iotools: Any, path: Path) -> Read:
    text = path.read_text("ascii")
    kind = "json" if text.startswith("{") else "csv"
    if "time(UTC)" in text:
        data, meta = iotools.read_pvgis_tmy(path, pvgis_format=kind, map_variables=False)
        data.index = pd.DatetimeIndex([stamp.replace(year=_TYPICAL_YEAR) for stamp in data.index])
    else:
        data, meta = iotools.read_pvgis_hourly(path, pvgis_format=kind, map_variables=False)
    # Older versions of pvlib give the inputs on their own.
    inputs = meta.get("inputs", meta)
    about = About(position=_position(inputs.get("location", inputs)), credit="PVGIS, European Union")
    return data, iotools.pvgis.VARIABLE_MAP, about


def _tmy3(iotools: Any, path: Path) -> Read:
    data, meta = iotools.read_tmy3(path, map_variables=False)
    if data.index.year.nunique() > 2:
        data, meta = iotools.read_tmy3(path, coerce_year=_TYPICAL_YEAR, map_variables=False)
    about = About(names=(meta["Name"].strip('"'), str(meta["USAF"])), position=_position(meta), stamps="end")
    return data, iotools.tmy.VARIABLE_MAP, about


def _epw(iotools: Any, path: Path) -> Read:
    data, meta = iotools.read_epw(path)
    if data.index.year.nunique() > 2:
        data, meta = iotools.read_epw(path, coerce_year=_TYPICAL_YEAR)
    names = tuple(name for name in (meta["city"], meta["WMO_code"]) if name != "unknown")
    return data, {}, About(names=names, position=_position(meta), stamps="start")


_NOAA_TITLE = r".*\n *[\d.]+ +-?[\d.]+ +-?\d+ +"
_FORMATS = (
    _Format("SURFRAD", _NOAA_TITLE + r"m +version +\d", _surfrad),
    _Format("SOLRAD", _NOAA_TITLE + r"-?\d+ +version +\d", _solrad),
    _Format("BSRN", r"\*[UC]0001", _bsrn),
    _Format("SRML", r"\d{5}([\t;,])(?:19|20)\d\d(?:\1\d{4}\1[0])+\s*\n *\d{1,3}\1", _srml, "\t"),
    _Format("CRN", r"\d{5} \d{8} \d{4} \d{8} \d{4}(?: +\S+){18} *\n", _crn),
    _Format("CAMS", r"(?:#.*\n){0,5}# Title: CAMS", _cams, ";"),
    _Format("PVGIS", r'Latitude \(decimal degrees\):\s*[-\d]|\{\s*"inputs":\s*\{\s*"location"', _pvgis, ","),
    _Format("TMY3", r"\d+[\t;,].*\nDate \(MM/DD/YYYY\).Time \(HH:MM\).ETR", _tmy3, ","),
    _Format("EPW", r"LOCATION[\t;,].*\nDESIGN CONDITIONS", _epw, ","),
)
