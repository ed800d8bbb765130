"""A forecast as CSV or CF NetCDF."""

import importlib.metadata
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import require
from .._report.text import csv_cell, printable
from .forecast import Forecast

_MEANINGS = {
    "estimate": "estimate of {}",
    "std_error": "standard error of the estimate of {}",
    "lower": "5 % quantile of {}",
    "upper": "95 % quantile of {}",
}
_SPELLINGS = {"°C": "degC", "°F": "degF", "VA": "V A", "kVA": "kV A", "kw": "kW", "w": "W", "kwh": "kWh"}
_UNIT = re.compile(
    r"(?:[numchkMG]?(?:W|J|Hz|V|A|Pa|bar|m|s|g|Sv)|K|deg[CF]|h|min|day|knots?|ppm|%|1)(?:-?\d)?"
)
_GHI = "surface_downwelling_shortwave_flux_in_air"


def as_csv(forecast: Forecast) -> bytes:
    """One row for each issue time, lead and place."""
    places, clock = forecast.places, forecast.clock
    issue, lead, place = np.indices(forecast.fields["estimate"].shape, dtype=np.int32).reshape(3, -1)

    def texts(labels: list[str]) -> Any:
        return np.array(labels, dtype=object)

    valid = texts(clock.texts(forecast.valid_times.ravel()))
    columns = {
        "issue_time": texts(clock.texts(forecast.issue_times))[issue],
        "lead_s": forecast.leads[lead],
        "time": valid[issue * len(forecast.leads) + lead],
    }
    if places.names:
        columns["site"] = texts([csv_cell(printable(name)) for name in places.names])[place]
    columns["x"], columns["y"] = places.xy.round(3)[place].T
    if places.degrees:
        columns["lat"], columns["lon"] = (angles.round(7)[place] for angles in places.degrees)
    columns |= {name: values.ravel() for name, values in forecast.fields.items()}
    columns |= {name: values[issue, lead] for name, values in forecast.totals.items()}
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


def as_netcdf(forecast: Forecast) -> bytes:
    xarray = require("xarray", "formats")
    dataset, places = forecast.dataset, forecast.places
    space = ("site",) if places.axes is None else ("y", "x")
    variables: dict[str, Any] = {}
    known = _udunits(forecast.unit)
    quantity = printable(forecast.quantity + f" ({forecast.unit})" * bool(forecast.unit and not known))
    units = {"units": known} if known else {}
    for name, values in forecast.fields.items():
        attrs = {"long_name": _MEANINGS[name].format(quantity)} | units
        if dataset.quantity == "GHI" and name in ("estimate", "std_error"):
            attrs["standard_name"] = _GHI + " standard_error" * (name == "std_error")
        if name == "estimate":
            attrs["ancillary_variables"] = "std_error lower upper"
        if dataset.origin:
            attrs["grid_mapping"] = "crs"
        # CF puts other dimensions before time and space.
        shaped = values.reshape(*values.shape[:2], *places.shape).swapaxes(0, 1)
        variables[name] = (("lead", "time", *space), shaped, attrs)
    for name, values in forecast.totals.items():
        meaning = _MEANINGS.get(name.removeprefix("total_"), _MEANINGS["estimate"])
        attrs = {"long_name": meaning.format(f"the total {quantity}")} | units
        if name == "total_sites":
            attrs = {"long_name": "number of sites in the total", "units": "1"}
        variables[name] = (("lead", "time"), values.T, attrs)
    if dataset.origin:
        variables["crs"] = ((), np.int32(0), _projection(dataset.origin))
    about = {
        "Conventions": "CF-1.8",
        "title": printable(f"{forecast.quantity} by {forecast.estimator}"),
        "history": "Written by benchbed predict.",
        "source": f"benchbed {importlib.metadata.version('benchbed')}",
        "comment": "\n".join(map(printable, [*forecast.notes, *dataset.notes, dataset.credit])).strip(),
    }
    coordinates = _time_coordinates(forecast) | _space_coordinates(forecast, space)
    content = xarray.Dataset(variables, coordinates, about)
    if forecast.clock.timeless and not forecast.clock.dated:
        content = content.isel(time=0, lead=0, drop=True)
    elif not forecast.clock.dated:
        # In CF, a time axis has dates.
        content = content.assign_coords(issue=("time", np.arange(content.sizes["time"], dtype=np.int32)))
        content = content.swap_dims(time="issue").drop_vars("issue")
    encoding = {name: {"_FillValue": None} for name in content.coords if name != "site_name"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forecast.nc")
        growing = [name for name in content.dims if name == "time"]
        content.to_netcdf(path, engine="h5netcdf", encoding=encoding, unlimited_dims=growing)
        return path.read_bytes()


def _udunits(unit: str) -> str:
    """The unit as CF spells it, or nothing if it may not be one that CF knows."""
    plain = _SPELLINGS.get(unit, unit).replace("²", "2").replace("³", "3").replace("^", "").replace("µ", "u")
    plain = re.sub(r"Wh\b", "W h", re.sub(r"Wp\b", "W", plain))
    over, _, under = plain.partition("/")
    if not all(_UNIT.fullmatch(part) for part in f"{over} {under}".split()):
        return ""
    inverses = [re.sub(r"(\d?)$", lambda power: f"-{power[1] or 1}", part, count=1) for part in under.split()]
    return " ".join([over.strip(), *inverses]).strip()


def _time_coordinates(forecast: Forecast) -> dict[str, Any]:
    clock, times = forecast.clock, forecast.clock.on_calendar(forecast.issue_times)
    issued, valid = {"long_name": "issue time"}, {"long_name": "time that the estimate is for"}
    shared, later = {"units": "s"}, clock.on_calendar(forecast.valid_times)
    reference = {}
    if clock.dated:
        # Counted from the first day, so that fractions of a second keep their digits.
        midnight = times[0] // 86400 * 86400
        times, later = (times - midnight).round(6), (later - midnight).round(6)
        day = np.datetime64(int(midnight), "s").astype("datetime64[D]")
        shared = {
            "units": f"seconds since {day} 00:00:00{' +00:00' if clock.zone else ''}",
            "calendar": "standard",
        }
        if not clock.zone:
            shared["comment"] = "On the clock of the readings, whose time zone was not given."
        reference["issue_time"] = ("time", times, {"standard_name": "forecast_reference_time"} | shared)
        # Checkers hold a dimension called time to this standard name.
        issued |= {"standard_name": "time", "axis": "T"}
        valid |= {"standard_name": "time"}
    if (label := forecast.dataset.facts.get("stamps")) in ("start", "end"):
        valid["long_name"] = f"{label} of the averaging interval that the estimate is for"
    return reference | {
        "time": ("time", times, issued | shared),
        "lead": ("lead", forecast.leads, {"standard_name": "forecast_period", "units": "s"}),
        "valid_time": (("lead", "time"), later.T, valid | shared),
    }


def _space_coordinates(forecast: Forecast, space: tuple[str, ...]) -> dict[str, Any]:
    places = forecast.places
    coordinates: dict[str, Any] = {}
    for axis, values in zip("xy", places.axes or places.xy.T, strict=True):
        attrs = {"standard_name": f"projection_{axis}_coordinate", "units": "m"}
        coordinates[axis] = (
            (axis, values, attrs | {"axis": axis.upper()}) if places.axes else ("site", values, attrs)
        )
    if places.names:
        names = np.array(list(map(printable, places.names)), dtype=object)
        coordinates["site_name"] = ("site", names, {"long_name": "site name"})
    if places.degrees:
        latitude, longitude = (angles.reshape(places.shape) for angles in places.degrees)
        coordinates["lat"] = (space, latitude, {"standard_name": "latitude", "units": "degrees_north"})
        coordinates["lon"] = (space, longitude, {"standard_name": "longitude", "units": "degrees_east"})
    return coordinates


def _projection(origin: tuple[float, float]) -> dict[str, object]:
    import pyproj

    return pyproj.CRS(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84").to_cf()
