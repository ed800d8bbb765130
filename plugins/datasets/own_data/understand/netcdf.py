"""Reads CF NetCDF: time series at stations, plain or ragged, and fields on a grid."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import benchbed
from benchbed import InputError

from ....numerics.readings import Array
from .. import limits
from ..decode.formats import cell_text, damaged, format_of
from ..notes import Notes, listed, quoted
from ..options import Options
from ..parse.dates import SECOND, offset_of
from ..parse.headings import COVARIATES, Heading, tidy
from ..parse.stamps import NO_TIME
from ..parse.zones import to_utc, zone_named
from .layout import choose_variable
from .record import Record, Series
from .sites import Sites

_ROLE_OF = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "degrees_north": "latitude",
    "degrees_east": "longitude",
    "timeseries_id": "site",
}


def read_netcdf(path: Path, sites: Sites | None, options: Options, notes: Notes) -> Record:
    xarray = benchbed.require("xarray", "formats")
    engine = "scipy" if format_of(path) == "netcdf3" else benchbed.require("h5netcdf", "formats").__name__
    try:
        with warnings.catch_warnings():
            # xarray warns of attributes that it passes over.
            warnings.simplefilter("ignore")
            with xarray.open_dataset(path, engine=engine, decode_timedelta=False, cache=False) as file:
                return _read(file, path.name, sites, options, notes)
    except (InputError, MemoryError):
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError, OverflowError) as error:
        raise damaged(path, error) from None


def _read(file: Any, source: str, sites: Sites | None, options: Options, notes: Notes) -> Record:
    headings = {name: _heading(name, variable.attrs) for name, variable in file.variables.items()}
    time = _time_variable(file, headings, source)
    along_time = [
        name
        for name, variable in file.data_vars.items()
        if set(time.dims) <= set(variable.dims)
        and variable.dtype.kind in "fiu"
        and name not in (time.name, time.attrs.get("bounds"))
        and "instance_dimension" not in variable.attrs
    ]
    candidates = [name for name in along_time if options.variable or headings[name].role not in COVARIATES]
    if sites is not None and not options.variable:
        columns = [name for name in candidates if file[name].ndim == 1 and sites.match(str(name))]
        if len(columns) > 1:
            return _read(_stacked(file, columns), source, sites, options, notes)
    chosen = candidates[choose_variable([headings[name] for name in candidates], options.variable, source)]
    field = file[chosen]
    limits.enforce(f"values in {source}", field.size, limits.VALUES)
    notes.say(f"Read the variable {quoted(chosen)}{'; --variable chooses another' * (len(candidates) > 1)}.")

    ragged = _ragged_index(file, time)
    along = (
        time.dims[-1]
        if time.ndim == 1
        else max(time.dims, key=lambda dim: not _describes_sites(file, headings, dim))
    )
    across = [ragged[0]] if ragged else [dim for dim in field.dims if dim != along]
    names, own_sites = _sites(file, headings, across, source)
    if sites is not None:
        names = (
            [sites.match(name) for name in names]
            if len(names) > 1
            else [sites.match(names[0] or "") or min(sites.positions)]
        )
        if not any(names):
            raise InputError(f"No site of {source} is in {sites.source}. Use the same names in both.")
        notes.count(f"Sites dropped as {sites.source} does not have them", names.count(None))

    dated = time.dtype.kind == "M"
    times = _microseconds(time.transpose(..., along), source)
    # CF times are UTC unless their units say otherwise, but many programs write local time there.
    local = dated and options.timezone and offset_of(time.encoding.get("units", "").split(" ")[-1]) is None
    if local and options.timezone:
        valid = times != NO_TIME
        times[valid] = to_utc(times[valid], zone_named(options.timezone), source, notes)
    series = []
    for name in [
        chosen,
        *(name for name in along_time if name != chosen and headings[name].role in COVARIATES),
    ]:
        role = "value" if name == chosen else str(headings[name].role)
        for site, stamps, values in _split(file[name], times, along, across, ragged, names):
            series.append(Series(site, role, stamps, values, headings[name]))
    ghi = Heading.of(field.attrs.get("standard_name", ""), headings[chosen].unit)
    return Record(
        series=series,
        clock="utc" if dated else "elapsed",
        quantity=ghi if ghi.is_ghi else headings[chosen],
        zone=options.timezone if dated else None,
        sites=None if sites else own_sites,
        stamps=_stamp_label(file, time),
        credit=tidy(str(file.attrs.get("institution", ""))),
    )


def _stacked(file: Any, columns: list[str]) -> Any:
    """One variable in place of one for each site."""
    values = file[columns].to_dataarray("site").assign_attrs(file[columns[0]].attrs)
    return file.drop_vars(columns).assign(value=values)


def _heading(name: str, attrs: dict[str, Any]) -> Heading:
    plain = Heading.of(str(name), str(attrs.get("units", "")))
    marks = [str(attrs.get(key, "")) for key in ("cf_role", "standard_name", "units")]
    role = next(
        (_ROLE_OF[mark] for mark in marks if mark in _ROLE_OF), Heading.of(marks[1]).role or plain.role
    )
    return Heading(plain.text, plain.name, plain.key, plain.unit, role)


def _time_variable(file: Any, headings: dict[str, Heading], source: str) -> Any:
    bounds = {variable.attrs.get("bounds") for variable in file.variables.values()}
    series = [
        name for name, variable in file.variables.items() if variable.ndim in (1, 2) and name not in bounds
    ]
    named = [name for name in series if headings[name].role == "time"]
    found = named or [name for name in series if file[name].dtype.kind == "M"]
    if not found:
        raise InputError(
            f"{source} has no time axis among {listed(file.variables)}. Add a variable 'time' with units "
            "such as 'seconds since 2024-01-01'."
        )
    return file[found[0]]


def _microseconds(time: Any, source: str) -> Array:
    if time.dtype.kind == "M":
        return time.values.astype("datetime64[us]").view(np.int64)
    seconds = {"s": 1, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}.get(
        time.attrs.get("units", "s")
    )
    if time.dtype.kind not in "fiu" or seconds is None:
        raise InputError(
            f"The times of {source} are not on the standard calendar. Give them units such as "
            "'seconds since 2024-01-01' and the calendar 'standard'."
        )
    counts = time.values.astype(float)
    return np.where(np.isfinite(counts), np.round(np.nan_to_num(counts) * seconds * SECOND), NO_TIME).astype(
        np.int64
    )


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


def _sites(
    file: Any, headings: dict[str, Heading], across: list[str], source: str
) -> tuple[list[Any], Sites | None]:
    sizes = {dim: file.sizes[dim] for dim in across}
    count = int(np.prod(list(sizes.values())))
    limits.enforce(f"sites in {source}", count, limits.SITES, "Cut out a smaller region.")

    def per_site(*roles: str) -> tuple[Array, Heading] | None:
        for name in (name for role in roles for name, heading in headings.items() if heading.role == role):
            if set(file[name].dims) <= set(across):
                return file[name].variable.set_dims(sizes).transpose(*across).values.ravel(), headings[name]
        return None

    labels = per_site("site", "label")
    if labels is None and len(across) == 1 and across[0] in file.variables:
        labels = file[across[0]].values, headings[across[0]]
    names = [tidy(cell_text(label)) for label in labels[0].tolist()] if labels else []
    if len(set(names)) != count:
        names = [str(number + 1) for number in range(count)]
    for roles in (("latitude", "longitude"), ("x", "y")):
        first, second = map(per_site, roles)
        if first and second:
            spanned = {dim for name, h in headings.items() if h.role in roles for dim in file[name].dims}
            if extra := [dim for dim in across if dim not in spanned and sizes[dim] > 1]:
                raise InputError(
                    f"{source} varies along {listed(extra)} as well as time and place. Keep one level."
                )
            own = Sites(source, geographic=roles[0] == "latitude", unit_stated=bool(first[1].unit))
            scale = 1000 if first[1].unit == "km" else 1
            for name, *position in zip(names, first[0].tolist(), second[0].tolist(), strict=True):
                own.add(name, (position[0] * scale, position[1] * scale))
            return names, own
    return names, None


def _split(
    variable: Any,
    times: Array,
    along: str,
    across: list[str],
    ragged: tuple[str, Array] | None,
    names: list[Any],
) -> Iterator[tuple[str | None, Array, Array]]:
    """The stamps and values of each site, or of the whole network for a variable of time alone."""
    if not set(variable.dims) <= {along, *across}:
        return
    columns = variable.load().transpose(*(dim for dim in across if dim in variable.dims), along).values
    columns = columns.reshape(-1, columns.shape[-1])
    shared = len(columns) != len(names) and not ragged
    for number, name in enumerate([None] if shared else names):
        if name is None and not shared:
            continue
        stamps, values = times[number] if times.ndim > 1 else times, columns[0 if ragged else number]
        kept = (stamps != NO_TIME) & (ragged[1] == number if ragged else True)
        values = np.where(np.isfinite(values), values, np.nan).astype(float, copy=False)
        yield (name, stamps, values) if kept.all() else (name, stamps[kept], values[kept])


def _stamp_label(file: Any, time: Any) -> str | None:
    bounds = time.attrs.get("bounds")
    if bounds not in file.variables or time.ndim != 1:
        return None
    start, end = np.sort(file[bounds].values[0])
    return (
        "end" if time.values[0] == end != start else "start" if time.values[0] == start != end else "instant"
    )
