"""Reads CF NetCDF: series at stations, plain or ragged, and fields on a grid, over time or at one time."""

import re
import warnings
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

import benchbed
from benchbed import InputError

from ....numerics.readings import Array
from .. import limits
from ..decode.formats import cell_text, damaged, format_of
from ..notes import Notes, listed, quoted
from ..options import Options
from ..parse.cf import instants, is_dated, unpacked
from ..parse.dates import date_readings, split_stamp
from ..parse.headings import COVARIATES, Heading, fold, tidy
from ..parse.stamps import NO_TIME
from ..parse.units import factor
from ..parse.zones import to_utc, zone_named
from .file_names import site_in_name, time_in_name
from .layout import choose_variable
from .netcdf_sites import sites_of
from .record import Block, NoKnownSite, Record
from .sites import Sites

_MARKS = {
    "site": "timeseries_id",
    "x": "projection_x_(?:angular_)?coordinate|grid_longitude",
    "y": "projection_y_(?:angular_)?coordinate|grid_latitude",
    "latitude": "degrees?[_ ]?n(?:orth)?",
    "longitude": "degrees?[_ ]?e(?:ast)?",
    "unusable": "wind_to_direction|forecast_reference_time",
}
_PLACE_ROLES = ("latitude", "longitude", "x", "y", "site", "label", "id")
_ONE_TIME = "one time"


class _Times(NamedTuple):
    """`values` has the dimension `along` last. `zoned` is whether the file states the zone."""

    values: Array
    along: str
    dated: bool
    zoned: bool
    label: str | None = None


def read_netcdf(path: Path, name: PurePath, sites: Sites | None, options: Options, notes: Notes) -> Record:
    xarray = benchbed.require("xarray", "formats")
    if format_of(path) == "netcdf5":
        raise InputError(
            f"{path.name} is in the CDF-5 form of NetCDF. Convert it with: nccopy -k nc4 OLD NEW"
        )
    engine = "scipy" if format_of(path) == "netcdf3" else benchbed.require("h5netcdf", "formats").__name__
    try:
        with warnings.catch_warnings():
            # xarray warns of attributes that it passes over.
            warnings.simplefilter("ignore")
            with xarray.open_dataset(
                path,
                engine=engine,
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
                cache=False,
            ) as file:
                return _read(file, name, sites, options, notes)
    except (InputError, MemoryError):
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError, OverflowError) as error:
        raise damaged(path, error) from None


def _read(file: Any, path: PurePath, sites: Sites | None, options: Options, notes: Notes) -> Record:
    source = path.name
    headings = {name: _heading(name, variable.attrs) for name, variable in file.variables.items()}
    time = _time_variable(file, headings)
    timed = time is not None and file[time].ndim > 0
    fields = _fields(file, headings, time)
    candidates = [
        name for name in fields if options.variable or headings[name].role not in COVARIATES
    ] or fields
    if sites is not None and not options.variable and timed:
        columns = [name for name in candidates if file[name].ndim == 1 and sites.match(str(name))]
        if len(columns) > 1:
            return _read(_stacked(file, columns), path, sites, options, notes)
    chosen = _chosen(file, headings, candidates, options.variable, source)
    field = file[chosen]
    limits.enforce(f"values in {source}", field.size, limits.VALUES)
    notes.say(f"Read the variable {quoted(chosen)}{'; --variable chooses another' * (len(candidates) > 1)}.")

    ragged = _ragged_index(file, file[time]) if timed else None
    if timed and not ragged and options.step is None:
        limits.enforce(f"time steps in {source}", max(file[time].shape), limits.STEPS)
    times = _times(file, headings, time, source, notes)
    across = [ragged[0]] if ragged else [dim for dim in field.dims if dim != times.along]
    mapping = file.variables.get(field.attrs.get("grid_mapping"))
    on_earth = Heading.of(options.quantity or "").names_ghi
    found, own_sites = sites_of(
        file, headings, across, mapping is not None and mapping.attrs, source, on_earth=on_earth
    )
    if not times.dated and not timed and own_sites is None and sites is None:
        raise InputError(
            f"{source} has no time axis among {listed(file.variables)}. Add a variable 'time' with units "
            "such as 'seconds since 2024-01-01' or, if it is one map, the positions."
        )
    if found == ("1",) and own_sites is not None and sites is None:
        found, own_sites = _lone_station(own_sites)
    names: list[str | None] = list(found) if sites is None else _matched(found, path, sites, notes)

    # CF times are UTC unless their units say otherwise, but many programs write local time there.
    converted = times.dated and not times.zoned and options.timezone is not None
    if converted:
        for row in np.atleast_2d(times.values):
            valid = row != NO_TIME
            row[valid] = to_utc(row[valid], zone_named(str(options.timezone)), source, notes)
    standard = Heading.of(str(field.attrs.get("standard_name", "")), headings[chosen].unit)
    blocks = []
    for name in [chosen, *(name for name in fields if name != chosen and headings[name].role in COVARIATES)]:
        role = "value" if name == chosen else str(headings[name].role)
        if set(file[name].dims) <= {times.along, *across}:
            variable = unpacked(file[name].variable, options.missing_numbers())
            for block_sites, stamps, values in _split(variable, times, across, ragged, names):
                blocks.append(Block(block_sites, role, stamps, values, headings[name]))
    return Record(
        series=[],
        blocks=blocks,
        clock="utc" if times.dated else "elapsed",
        quantity=standard if standard.names_ghi else headings[chosen],
        zone=options.timezone if times.dated else None,
        converted=converted,
        sites=None if sites else own_sites,
        stamps=times.label,
        credit=tidy(str(file.attrs.get("institution", ""))),
    )


def _lone_station(own: Sites) -> tuple[tuple[str], Sites]:
    """Named by its position, so that the stations in a folder stay apart."""
    position = own.positions["1"]
    name = f"{position[0]:.7g} {position[1]:.7g}"
    named = Sites(own.source, own.geographic, own.unit_stated)
    named.add(name, position)
    return (name,), named


def _matched(names: tuple[str, ...], path: PurePath, sites: Sites, notes: Notes) -> list[str | None]:
    matched = [sites.match(name) for name in names]
    if len(names) == 1 and (names == ("1",) or not matched[0]):
        matched = [
            min(sites.positions) if len(sites.positions) == 1 else site_in_name(path, sites) or matched[0]
        ]
    if not any(matched):
        raise NoKnownSite(f"No site of {path.name} is in {sites.source}. Use the same names in both.")
    notes.count(f"Sites dropped as {sites.source} does not have them", matched.count(None))
    return matched


def _fields(file: Any, headings: dict[str, Heading], time: str | None) -> list[str]:
    """The variables that may hold readings."""
    bounds = {
        variable.attrs.get(key) for variable in file.variables.values() for key in ("bounds", "climatology")
    }
    along = set(file[time].dims) if time is not None else set()
    return [
        name
        for name, variable in file.data_vars.items()
        if along <= set(variable.dims)
        and variable.ndim
        and variable.dtype.kind in "fiu"
        and name not in (time, *bounds)
        and not is_dated(variable.attrs)
        and "instance_dimension" not in variable.attrs
        and (along or headings[name].role not in _PLACE_ROLES)
    ]


def _chosen(
    file: Any, headings: dict[str, Heading], names: list[str], variable: str | None, source: str
) -> str:
    """Standard names count, and quality flags and uncertainties do not, unless they are asked for."""

    def attribute(name: str, key: str) -> str:
        return str(file[name].attrs.get(key, ""))

    if variable is None:
        ancillary = {word for name in names for word in attribute(name, "ancillary_variables").split()}
        names = [n for n in names if n not in ancillary and not attribute(n, "flag_meanings")] or names
        called = [name for name in names if Heading.of(attribute(name, "standard_name")).names_ghi]
        obvious = any(headings[name].role == "value" or headings[name].is_ghi for name in names)
    else:
        called = [
            n
            for n in names
            if fold(variable) in (fold(attribute(n, "standard_name")), fold(attribute(n, "long_name")))
        ]
        obvious = any(headings[name].is_called(variable) for name in names)
    if len(called) == 1 and not obvious:
        return called[0]
    return names[choose_variable([headings[name] for name in names], variable, source)]


def _stacked(file: Any, columns: list[str]) -> Any:
    """One variable in place of one for each site, in the unit of the first."""
    unit = str(file[columns[0]].attrs.get("units", ""))
    parts = {
        name: unpacked(file[name].variable) * (factor(str(file[name].attrs.get("units", "")), unit) or 1)
        for name in columns
    }
    attrs = {key: value for key, value in file[columns[0]].attrs.items() if key in ("units", "standard_name")}
    values = file.assign(parts)[columns].to_dataarray("site")
    values.attrs = attrs
    return file.drop_vars(columns).assign(value=values)


def _heading(name: str, attrs: dict[str, Any]) -> Heading:
    plain = Heading.of(str(name), str(attrs.get("units", "")))
    marks = [str(attrs.get(key, "")).lower() for key in ("cf_role", "standard_name", "units")]
    marked = (role for mark in marks for role, pattern in _MARKS.items() if re.fullmatch(pattern, mark))
    axis = str(attrs.get("axis", "")).lower()
    by_axis = "time" if axis == "t" else axis if axis in ("x", "y") and factor(plain.unit, "m") else None
    role = next(marked, None) or Heading.of(marks[1]).role or plain.role or by_axis
    # A direction in degrees from north is no latitude.
    if role == "latitude" and "wind_direction" in (plain.role, Heading.of(marks[1]).role):
        role = "wind_direction"
    return replace(plain, role=role, unit=tidy(str(attrs.get("units", plain.unit))))


def _time_variable(file: Any, headings: dict[str, Heading]) -> str | None:
    """One with a dimension before a scalar, and the time of the readings before that of a model run."""
    bounds = {
        variable.attrs.get(key) for variable in file.variables.values() for key in ("bounds", "climatology")
    }
    found = {
        name: (variable.size <= 1, headings[name].role != "time", variable.ndim == 0)
        for name, variable in file.variables.items()
        if variable.ndim <= 2
        and name not in bounds
        and (headings[name].role == "time" or is_dated(variable.attrs))
    }
    return min(found, key=found.__getitem__, default=None)


def _times(file: Any, headings: dict[str, Heading], name: str | None, source: str, notes: Notes) -> _Times:
    if name is None:
        stated = (file.attrs.get(key) for key in ("time_coverage_start", "valid_time", "time", "date"))
        if stamp := next(
            filter(None, (_written_time(text) for text in stated if isinstance(text, str))), None
        ):
            return _Times(np.array([stamp[0]]), _ONE_TIME, dated=True, zoned=stamp[1])
        if (instant := time_in_name(source)) is not None:
            notes.say("Times come from the names of the files.")
        return _Times(np.array([instant or 0]), _ONE_TIME, dated=instant is not None, zoned=False)
    time = unpacked(file[name].variable)
    along = max(time.dims[::-1], key=lambda dim: not _describes_sites(file, headings, dim), default=_ONE_TIME)
    counts = time.transpose(..., along).values if time.ndim else time.values[None]
    if counts.dtype.kind in "OSU":
        stamps = [_written_time(cell_text(cell)) for cell in counts.ravel().tolist()]
        values = np.array([stamp[0] if stamp else NO_TIME for stamp in stamps]).reshape(counts.shape)
        if (values == NO_TIME).all():
            raise InputError(
                f"The times of {source} are text that I cannot read. Write them like 2024-03-31T14:05Z."
            )
        return _Times(values, along, dated=True, zoned=all(stamp[1] for stamp in stamps if stamp))
    values, zoned = instants(counts, time.attrs, source, notes)
    return _Times(values, along, is_dated(time.attrs), zoned, _stamp_label(file, time, notes))


def _written_time(text: str) -> tuple[int, bool] | None:
    stamp = split_stamp(text)
    midnights = set(date_readings(stamp.date).values()) if stamp else set()
    return (min(midnights) + stamp.clock, stamp.zoned) if stamp and len(midnights) == 1 else None


def _describes_sites(file: Any, headings: dict[str, Heading], dim: str) -> bool:
    return any(
        h.role in ("site", "latitude", "x") and file[name].dims == (dim,) for name, h in headings.items()
    )


def _ragged_index(file: Any, time: Any) -> tuple[str, Array] | None:
    """Where all sites share one dimension: the dimension of the sites, and the site of each reading."""
    for variable in file.variables.values():
        if variable.attrs.get("sample_dimension") in time.dims:
            limits.enforce("values", variable.values.sum(), limits.VALUES)
            return variable.dims[0], np.repeat(np.arange(variable.size), variable.values.astype(int))
        if "instance_dimension" in variable.attrs:
            return variable.attrs["instance_dimension"], variable.values
    return None


def _split(
    variable: Any, times: _Times, across: list[str], ragged: tuple[str, Array] | None, names: list[str | None]
) -> list[tuple[tuple[str | None, ...], Array, Array]]:
    """Sites, their stamps and their values. A variable of time alone is of the whole network, None."""
    dims = [*(dim for dim in across if dim in variable.dims), times.along]
    sizes = {times.along: times.values.shape[-1], **variable.sizes}
    rows = variable.set_dims(sizes).transpose(*dims).values.reshape(-1, sizes[times.along])
    rows = np.where(np.isfinite(rows), rows, np.nan).astype(float, copy=False)
    shared = len(rows) != len(names) and not ragged
    wanted = [0] if shared else [number for number, name in enumerate(names) if name is not None]
    if shared or (times.values.ndim == 1 and not ragged):
        stamps = np.atleast_2d(times.values)[0]
        kept = stamps != NO_TIME
        rows = rows if kept.all() and len(wanted) == len(rows) else rows[np.ix_(wanted, kept)]
        return [((None,) if shared else tuple(names[number] for number in wanted), stamps[kept], rows)]
    parts: list[tuple[tuple[str | None, ...], Array, Array]] = []
    for number in wanted:
        stamps = times.values if ragged else times.values[number]
        kept = (stamps != NO_TIME) & (ragged[1] == number if ragged else True)
        parts.append(((names[number],), stamps[kept], rows[0 if ragged else number][kept][None]))
    return parts


def _stamp_label(file: Any, time: Any, notes: Notes) -> str | None:
    bounds = time.attrs.get("bounds")
    if bounds not in file.variables or time.ndim > 1:
        return None
    edges = unpacked(file[bounds].variable)
    # Bounds have the units of their times, unless they say otherwise.
    first, edge = (
        instants(part.values.ravel()[:count], time.attrs | part.attrs, bounds, notes)[0]
        for part, count in ((time, 1), (edges, 2))
    )
    start, end = np.sort(edge)
    return "end" if first[0] == end != start else "start" if first[0] == start != end else "instant"
