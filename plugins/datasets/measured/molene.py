"""Hourly weather in Brittany."""

import math
import re
import tarfile

import pandas as pd

import benchbed

from ...numerics.geography import network_centre, project
from .irradiance import evenly_spaced, mean_sky

_HOUR_S = 3600.0
_COLUMNS = {"radiation": "ray_glo01", "wind": "ff"}


def molene(quantity: str = "radiation") -> benchbed.Dataset:
    """January 2014 in Brittany, every hour: "radiation" at 17 stations or "wind" speed at 40."""
    if quantity not in _COLUMNS:
        raise benchbed.InputError(f"molene has no quantity {quantity!r}. Choose from: {', '.join(_COLUMNS)}.")
    readings = _read_stations(_COLUMNS[quantity]).dropna(axis="columns", how="all")
    places = pd.read_csv(benchbed.data_file("weather_stations.csv"), index_col=0)
    placed = readings.columns.isin(places.index)
    places = places.loc[readings.columns[placed]]
    latitude, longitude = (places[axis].map(_degrees).to_numpy(float) for axis in ("Latitude", "Longitude"))
    origin = network_centre(latitude, longitude)
    times, values = evenly_spaced(readings.loc[:, placed])
    notes = [] if placed.all() else [f"Stations left out for want of a position: {(~placed).sum()}."]
    sky, radiation = {}, quantity == "radiation"
    if radiation:
        values /= _HOUR_S
        sky = mean_sky(times - _HOUR_S, _HOUR_S, 6, latitude, longitude)
        notes.append("Readings and clear sky are means over the hour that ends at the time stamp.")
    return benchbed.Dataset(
        benchbed.Observations(project(latitude, longitude, origin), times, values, sky, bounds=(0, math.inf)),
        names=list(places["Nom"]),
        quantity="global horizontal irradiance" if radiation else "wind speed",
        unit="W/m²" if radiation else "m/s",
        family="irradiance" if radiation else "wind",
        epoch=True,
        origin=origin,
        credit="Météo-France, through B. Girault, doi:10.1109/EUSIPCO.2015.7362637. Licence Ouverte.",
        shareable=False,
        notes=notes,
        source="molene",
    )


def _read_stations(column: str) -> pd.DataFrame:
    """One row for each time and one column for each station number."""
    with tarfile.open(benchbed.data_file("RADOMEH.tar.gz")) as archive:
        files = (archive.extractfile(member) for member in archive if member.name.startswith("RADOMEH_"))
        rows = pd.concat(
            pd.read_csv(file, usecols=["numer_sta", "date", column], dtype=str, na_values="mq")
            for file in files
            if file
        )
    rows = rows[rows["numer_sta"] != "EOF"].astype({"numer_sta": int, column: float})
    rows["date"] = pd.to_datetime(rows["date"], format="%Y%m%d%H%M%S")
    return rows.pivot(index="date", columns="numer_sta", values=column)


def _degrees(text: str) -> float:
    """From the form 3°00'12W."""
    degrees, minutes, seconds = map(int, re.findall(r"\d+", text))
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if text.rstrip().endswith(("W", "S")) else 1)
