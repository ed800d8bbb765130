"""Daily radiation at the stations of the Dutch weather service."""

import math

import numpy as np
import pandas as pd
import pyproj

import benchbed

from ...numerics.geography import network_centre, project
from .containers import read_r
from .irradiance import DAY_S, evenly_spaced, mean_sky

_DUTCH_GRID = "EPSG:28992"
_LEAP_CYCLE_DAYS = 1461


def knmi() -> benchbed.Dataset:
    """Twelve years of daily mean irradiance at 33 Dutch stations."""
    rows = read_r("solar_radiation.rda")["solar_radiation"]
    table = rows.pivot(index="Datum", columns="DS_CODE", values="Q")
    table.index = pd.to_datetime(table.index, format="%Y-%m-%d")
    times, values = evenly_spaced(table)
    places = rows.drop_duplicates("DS_CODE").set_index("DS_CODE").loc[table.columns]
    to_degrees = pyproj.Transformer.from_crs(_DUTCH_GRID, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(places["RDN_X"].to_numpy(), places["RDN_Y"].to_numpy())
    origin = network_centre(latitude, longitude)
    # The sun's path repeats with the leap years, so one cycle of it serves the whole record.
    cycle = mean_sky(times[:_LEAP_CYCLE_DAYS], DAY_S, 24, latitude, longitude)
    sky = {name: days[np.arange(len(times)) % _LEAP_CYCLE_DAYS] for name, days in cycle.items()}
    return benchbed.Dataset(
        benchbed.Observations(project(latitude, longitude, origin), times, values, sky, bounds=(0, math.inf)),
        names=[code.removesuffix("_H") for code in table.columns],
        quantity="daily mean irradiance",
        unit="W/m²",
        family="irradiance",
        epoch=True,
        origin=origin,
        credit="KNMI, through M. Dirksen's package GeoInterpolation. "
        "AGPL-3 package; the data's own licence is not confirmed.",
        shareable=False,
        notes=["The file states no unit; its values fit daily means in W/m². Clear sky is a daily mean too."],
        source="knmi",
    )
