"""Reads one file of readings, or a folder of them, into one record."""

from pathlib import Path

from benchbed import InputError

from .. import limits
from ..decode.formats import format_of, open_table
from ..decode.tables import sites_header
from ..notes import Notes, listed, quoted
from ..options import Options
from .netcdf import read_netcdf
from .record import Record
from .sites import Sites, read_sites
from .tabular import read_table

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".parquet", ".nc", ".nc4"}


def read_files(readings: Path, sites_file: Path | None, options: Options, notes: Notes) -> Record:
    for path, option in ((readings, "--readings"), (sites_file, "--sites")):
        if path is not None and not (path.is_file() or (path is readings and path.is_dir())):
            raise InputError(f"There is no file {path}. Check the path given to {option}.")
    sites = None
    if sites_file is not None:
        sites = read_sites(open_table(sites_file, sites_header, options.encoding, notes), options, notes)
    paths = _members(readings, sites_file, notes) if readings.is_dir() else [readings]
    records, total = {}, 0
    for path in paths:
        reader = read_netcdf if format_of(path).startswith("netcdf") else read_table
        records[path.name] = record = reader(path, sites, options, notes)
        total += sum(len(series.values) for series in record.series)
        limits.enforce(f"values in {readings.name}", total, limits.VALUES)
    merged = _merge(records, readings.name)
    if sites is not None and merged.sites is not None:
        notes.say(f"{sites.source} was not used, as the readings give their own positions.")
    merged.sites = merged.sites or sites
    return merged


def _members(folder: Path, sites_file: Path | None, notes: Notes) -> list[Path]:
    visible = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    visible = [path for path in visible if not (sites_file and path.resolve() == sites_file.resolve())]
    paths = [path for path in visible if path.is_file() and path.suffix.lower() in _SUFFIXES]
    if not paths:
        raise InputError(
            f"The folder {folder} holds no readings. "
            f"Put files there that end in {listed(sorted(_SUFFIXES), 9)}."
        )
    limits.enforce(f"files in {folder.name}", len(paths), limits.FILES)
    limits.enforce(f"bytes in {folder.name}", sum(path.stat().st_size for path in paths), limits.TEXT_BYTES)
    notes.count("Files read", len(paths))
    if len(paths) < len(visible):
        notes.say(f"Not read: {listed(sorted(path.name for path in set(visible) - set(paths)))}.")
    return paths


def _merge(records: dict[str, Record], source: str) -> Record:
    (first_name, first), *others = records.items()
    if not others:
        return first
    positions = (
        None if first.sites is None else Sites(source, first.sites.geographic, first.sites.unit_stated)
    )
    for name, record in records.items():
        if record.clock != first.clock:
            raise InputError(
                f"{first_name} and {name} keep time differently: only one gives dates or a time zone. "
                "Give --timezone, or write the stamps one way."
            )
        if record.quantity.key != first.quantity.key and not (
            record.quantity.is_ghi and first.quantity.is_ghi
        ):
            raise InputError(
                f"{first_name} holds {quoted(first.quantity.text)} but {name} holds "
                f"{quoted(record.quantity.text)}. Choose one with --variable, or give the columns one name."
            )
        if (record.sites and record.sites.geographic) != (positions and positions.geographic):
            raise InputError(
                f"{first_name} and {name} do not give positions in the same way. Keep one kind in the folder."
            )
        if record.stamps != first.stamps:
            raise InputError(
                f"The stamps of {first_name} and {name} label different parts of an interval. "
                "Write them one way."
            )
        if positions is not None and record.sites is not None:
            positions.faults |= record.sites.faults
            for site, position in record.sites.positions.items():
                positions.add(site, position)
    first.series = [series for record in records.values() for series in record.series]
    first.sites = positions
    return first
