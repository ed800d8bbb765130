"""Daily wind speed in Ireland."""

import math

import numpy as np
import pandas as pd

import benchbed

from ...numerics.geography import network_centre, project
from .containers import read_r
from .irradiance import DAY_S

_LAST_TRAINING_YEAR = 1970


def irish_wind(anomalies: bool = False) -> benchbed.Dataset:
    """Daily mean wind speed at 11 Irish stations, 1961–1978; with `anomalies`, as the literature uses it."""
    if not isinstance(anomalies, bool):
        raise benchbed.InputError(f"anomalies must be true or false; got {anomalies!r}.")
    wind = read_r("wind.rda")["wind"]
    speeds = wind["data"].set_index("time")
    places = wind["locations"].loc[speeds.columns]
    latitude, longitude = places["lat"].to_numpy(), places["lon"].to_numpy()
    origin = network_centre(latitude, longitude)
    xy = project(latitude, longitude, origin)
    times, values, bounds = speeds.index.to_numpy() * DAY_S, speeds.to_numpy(copy=True), (0.0, math.inf)
    notes = []
    if anomalies:
        values = _anomalies(speeds.set_axis(pd.to_datetime(times, unit="s"))).to_numpy(copy=True)
        times, bounds = np.arange(len(values)) * DAY_S, (-math.inf, math.inf)
        notes = ["Square roots, less the seasonal and station means of 1961–70; 29 February is dropped."]
    return benchbed.Dataset(
        benchbed.Observations(xy, times, values, bounds=bounds),
        names=list(speeds.columns),
        quantity="anomaly of the square root of wind speed" if anomalies else "daily mean wind speed",
        unit="√(m/s)" if anomalies else "m/s",
        family="wind",
        epoch=not anomalies,
        origin=origin,
        credit="Haslett and Raftery 1989, through the R package mcgf. "
        "MIT package; the data's own licence is not confirmed.",
        shareable=False,
        notes=notes,
        facts={"latitude": latitude, "longitude": longitude},
        source="irish-wind",
    )


def _anomalies(speeds: pd.DataFrame) -> pd.DataFrame:
    roots = np.sqrt(speeds[(speeds.index.month != 2) | (speeds.index.day != 29)])
    calendar_day = roots.index.month * 100 + roots.index.day
    training = roots.index.year <= _LAST_TRAINING_YEAR
    season = roots[training].mean(axis="columns").groupby(calendar_day[training]).mean()
    deseasoned = roots.sub(season.loc[calendar_day].to_numpy(), axis="index")
    return deseasoned - deseasoned[training].mean()
