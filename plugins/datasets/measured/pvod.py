"""PVOD: a year of power from ten PV plants in Hebei, China."""

import math

import numpy as np
import pandas as pd

import benchbed

from ...numerics.geography import network_centre, project, sky_covariates
from .irradiance import evenly_spaced


def pvod() -> benchbed.Dataset:
    """Power of ten PV plants in Hebei, China, every 15 min from mid-2018 to June 2019."""
    plants = pd.read_csv(
        benchbed.data_file("pvod/metadata.csv"), encoding="utf-8-sig", index_col="Station_ID"
    )
    times, values = evenly_spaced(pd.concat({name: _power(name) for name in plants.index}, axis=1, sort=True))
    latitude, longitude = plants["Latitude"].to_numpy(), plants["Longitude"].to_numpy()
    origin = network_centre(latitude, longitude)
    covariates = {
        "extraterrestrial": sky_covariates(times, latitude, longitude)["extraterrestrial"],
        "capacity": np.broadcast_to(plants["Capacity"].to_numpy() / 1000, values.shape),
    }
    xy = project(latitude, longitude, origin)
    return benchbed.Dataset(
        benchbed.Observations(xy, times, values, covariates, bounds=(0.0, math.inf)),
        names=list(plants.index),
        quantity="PV power",
        unit="MW",
        family="pv-power",
        epoch=True,
        origin=origin,
        credit="PVOD (Yao et al. 2021, doi:10.11922/sciencedb.01094), from a third party's copy. "
        "Its licence is not confirmed.",
        shareable=False,
        notes=[
            "The plants start and stop on different dates, and are too far apart to see a cloud pass from "
            "one to the next. Readings with the same stamp are averaged."
        ],
        source="pvod",
    )


def _power(plant: str) -> pd.Series:
    path = benchbed.data_file(f"pvod/{plant}.csv")
    table = pd.read_csv(path, usecols=["date_time", "power"], parse_dates=["date_time"])
    return table.groupby("date_time")["power"].mean()
