"""Reads one file of readings, or a folder of them, into one record."""

import re
from itertools import islice
from pathlib import Path, PurePath

from benchbed import InputError

from .. import limits
from ..decode.formats import format_of, open_table
from ..decode.tables import NoHeader, sites_header
from ..notes import Notes, listed, quoted
from ..options import Options
from .merge import merge
from .netcdf import read_netcdf
from .record import NoKnownSite, Record
from .sites import Sites, read_sites
from .tabular import read_table

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".parquet", ".nc", ".nc4", ".cdf", ".epw"}
_PROSE = re.compile(r"notice|header|description|beschreibung|meta", re.IGNORECASE)
_LISTS_OF_SITES = re.compile(r"(?:\w+_)?(?:sites|stations|systems|sensors|locations|positions|meta_?data)")


def read_files(readings: Path, sites_file: Path | None, options: Options, notes: Notes) -> Record:
    for path, option in ((readings, "--readings"), (sites_file, "--sites")):
        if path is not None and not (path.is_file() or (path is readings and path.is_dir())):
            raise InputError(f"There is no file {path}. Check the path given to {option}.")
    if sites_file is None and readings.is_dir() and (sites_file := _sites_file_in(readings, options)):
        notes.say(f"Positions come from {quoted(sites_file.name)}.")
    sites = None
    if sites_file is not None:
        sites = read_sites(open_table(sites_file, sites_header, options.encoding, notes), options, notes)
    if readings.is_dir():
        records = _read_folder(readings, _members(readings, sites_file, notes), sites, options, notes)
    else:
        records = {readings.name: _read(readings, PurePath(readings.name), sites, options, notes)}
    merged = merge(records, readings.name, sites, notes)
    if sites is not None and merged.sites is not None:
        notes.say(f"{sites.source} was not used, as the readings give their own positions.")
    elif sites is not None:
        merged.sites, names = sites.as_the_readings_call_them()
        for series in merged.series:
            series.site = names.get(str(series.site), series.site)
    return merged


def _read(path: Path, name: PurePath, sites: Sites | None, options: Options, notes: Notes) -> Record:
    reader = read_netcdf if format_of(path).startswith("netcdf") else read_table
    return reader(path, name, sites, options, notes)


def _read_folder(
    folder: Path, paths: list[Path], sites: Sites | None, options: Options, notes: Notes
) -> dict[str, Record]:
    records: dict[str, Record] = {}
    strangers: dict[str, InputError] = {}
    total = 0
    for path in paths:
        name = path.relative_to(folder)
        try:
            records[name.as_posix()] = record = _read(path, name, sites, options, notes)
        except NoKnownSite as error:
            strangers[name.as_posix()] = error
        except InputError as error:
            if not _PROSE.search(path.stem) or len(paths) == 1:
                raise
            notes.say(f"Not read: {quoted(name)}{'' if isinstance(error, NoHeader) else f' ({error})'}.")
        else:
            total += sum(part.values.size for parts in (record.series, record.blocks) for part in parts)
            limits.enforce(f"values in {folder.name}", total, limits.VALUES)
    if not records:
        raise next(iter(strangers.values()), InputError(f"The folder {folder} holds no readings. Add some."))
    notes.count("Files read", len(records))
    if strangers and sites is not None:
        notes.say(f"Files left out, as {sites.source} has no site for them: {listed(strangers)}.")
    return records


def _sites_file_in(folder: Path, options: Options) -> Path | None:
    named = [
        path for path in folder.iterdir() if _LISTS_OF_SITES.fullmatch(path.stem.lower()) and path.is_file()
    ]
    if len(named) != 1:
        return None
    try:
        table = open_table(named[0], sites_header, options.encoding, Notes())
    except InputError:
        return None
    return None if any(heading.role == "time" for heading in table.headings) else named[0]


def _members(folder: Path, sites_file: Path | None, notes: Notes) -> list[Path]:
    """The files in the folder or, if it has none, those in the folders below."""

    def is_visible(path: Path) -> bool:
        hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
        return not hidden and not (sites_file and path.resolve() == sites_file.resolve())

    def may_hold_readings(path: Path) -> bool:
        known = path.suffix.lower() in _SUFFIXES or re.fullmatch(
            r".*\.dat\.gz|(?:timeseries|tmy)_.*\.json", path.name.lower()
        )
        return bool(known) and path.is_file() and not re.match(r"read_?me|licen[cs]e", path.name.lower())

    visible = list(filter(is_visible, sorted(folder.iterdir())))
    if all(_PROSE.search(path.stem) for path in filter(may_hold_readings, visible)):
        below = sorted(islice(folder.rglob("*"), 2 * limits.FILES))
        visible = [path for path in below if is_visible(path) and path.is_file()]
    paths = list(filter(may_hold_readings, visible))
    if not paths:
        raise InputError(
            f"The folder {folder} holds no readings. "
            f"Put files there that end in {listed(sorted(_SUFFIXES), len(_SUFFIXES))}."
        )
    limits.enforce(f"files in {folder.name}", len(paths), limits.FILES)
    limits.enforce(f"bytes in {folder.name}", sum(path.stat().st_size for path in paths), limits.TEXT_BYTES)
    if len(paths) < len(visible):
        notes.say(f"Not read: {listed(sorted(path.name for path in set(visible) - set(paths)))}.")
    return paths
