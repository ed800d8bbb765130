"""Mapping competitions, each with the split that its entrants were given."""

import math

import numpy as np

import benchbed

from ...numerics.geography import network_centre, project
from .containers import read_r
from .irradiance import DAY_S

_SIC2004_COLUMNS = {"routine": "dayx", "joker": "joker"}
_GSTAT = "through the R package gstat. GPL package; the data's own licence is not confirmed."


def sic97() -> benchbed.Dataset:
    """One day's rainfall in Switzerland: 100 gauges are given and 367 are to be predicted."""
    file = read_r("sic97.rda")
    gauges = file["sic_full"].data
    xy, rainfall = np.array(file["sic_full"].coords, float), gauges["rainfall"].to_numpy(float)
    return benchbed.Dataset(
        benchbed.Observations(xy, np.zeros(1), rainfall[None], bounds=(0, math.inf)),
        names=list(gauges["ID"]),
        quantity="rainfall",
        unit="0.1 mm",
        family="rain",
        credit=f"SIC97 (Dubois et al. 2003, EUR 20667 EN), {_GSTAT}",
        shareable=False,
        source="sic97",
        held_out=tuple(map(str, gauges["ID"][~gauges["ID"].isin(file["sic_obs"].data["ID"])])),
    )


def sic2004(day: str = "routine", earlier_days: bool = True) -> benchbed.Dataset:
    """Gamma dose rates in Germany on a "routine" or "joker" day: 200 stations given, 808 to be predicted."""
    if day not in _SIC2004_COLUMNS:
        raise benchbed.InputError(f"sic2004 has no day {day!r}. Choose from: {', '.join(_SIC2004_COLUMNS)}.")
    if not isinstance(earlier_days, bool):
        raise benchbed.InputError(f"earlier_days must be true or false; got {earlier_days!r}.")
    file = read_r("sic2004.rda")
    given, hidden, earlier = (file[f"sic.{part}"].set_index("record") for part in ("val", "test", "train"))
    names = [*given.index, *hidden.index]
    xy = np.concatenate([part[["x", "y"]].to_numpy(float) for part in (given, hidden)])
    values = np.concatenate([part[_SIC2004_COLUMNS[day]].to_numpy(float) for part in (given, hidden)])[None]
    notes = ["A simulated release is added to this day's readings."] if day == "joker" else []
    if earlier_days:
        values = np.concatenate([earlier.drop(columns=["x", "y"]).reindex(names).to_numpy(float).T, values])
        notes.append("Ten earlier days at the given stations come first. The file has no dates for them.")
    return benchbed.Dataset(
        benchbed.Observations(xy, np.arange(len(values)) * DAY_S, values, bounds=(0, math.inf)),
        names=names,
        quantity="gamma dose rate",
        unit="nSv/h",
        family="dose rate",
        credit=f"BfS, SIC2004 (Dubois and Galmarini 2005, doi:10.2104/ag050009), {_GSTAT}",
        shareable=False,
        notes=notes,
        source="sic2004",
        held_out=tuple(map(str, hidden.index)),
    )


def heaton() -> benchbed.Dataset:
    """One satellite map of land temperature: 105,569 cells are given and 42,740 are to be predicted."""
    cells = read_r("AllSatelliteTemps.RData")["all.sat.temps"].dropna(subset="TrueTemp")
    latitude, longitude = cells["Lat"].to_numpy(), cells["Lon"].to_numpy()
    origin = network_centre(latitude, longitude)
    temperature = cells["TrueTemp"].to_numpy(float, copy=True)
    return benchbed.Dataset(
        benchbed.Observations(project(latitude, longitude, origin), np.zeros(1), temperature[None]),
        names=list(cells.index),
        quantity="land surface temperature",
        unit="°C",
        family="temperature",
        origin=origin,
        credit="Heaton et al. 2019, doi:10.1007/s13253-018-00348-w, from MODIS. No licence is stated.",
        shareable=False,
        notes=["The hidden cells form large gaps in the shape of clouds."],
        source="heaton",
        held_out=tuple(map(str, cells.index[cells["MaskTemp"].isna()])),
    )
