"""Sensor networks on the ground."""

import math

import pandas as pd

import benchbed

from .irradiance import evenly_spaced, irradiance_dataset
from .records import joined

_PLANT_HOURS = ("a", "b", "c", "d", "e")


def melpitz() -> benchbed.Dataset:
    """One hour of 50 pyranometers at Melpitz, Germany, every second."""
    readings, places = _read_tables("hope_melpitz_1s.h5", "data", "latlon")
    places = places.loc[readings.columns]
    return irradiance_dataset(
        readings,
        places["lat"].to_numpy(),
        places["lon"].to_numpy(),
        "melpitz",
        "HOPE campaign (Macke et al. 2017, doi:10.5194/acp-17-4887-2017), subset by J. Ranalli. "
        "BSD-3-Clause repository; the campaign's own terms are not confirmed.",
        ["Some sensors dip far below their neighbours for a while, as if shaded. They are kept."],
    )


def pv_plant(hour: str = "a") -> benchbed.Dataset:
    """One of five hours, "a" to "e", or "all", of 221 combiner boxes in a PV plant, every 10 s."""
    if hour == "all":
        return joined([pv_plant(each) for each in _PLANT_HOURS])
    if hour not in _PLANT_HOURS:
        raise benchbed.InputError(
            f"pv-plant has no hour {hour!r}. Choose from: {', '.join(_PLANT_HOURS)}, all."
        )
    readings, places = _read_tables("sample_plant_1.h5", f"data_{hour}", "utm")
    times, values = evenly_spaced(readings)
    xy = places.loc[readings.columns, ["E", "N"]].to_numpy(copy=True)
    return benchbed.Dataset(
        benchbed.Observations(xy, times - times[0], values, bounds=(0.0, math.inf)),
        names=list(readings.columns),
        quantity="normalised current",
        family="irradiance",
        credit="J. Ranalli, anonymised PV plant data. BSD-3-Clause repository.",
        shareable=False,
        notes=["Place and time are anonymised, so no clear-sky model applies. Channels differ in gain."],
        source="pv-plant",
    )


def _read_tables(name: str, *keys: str) -> list[pd.DataFrame]:
    # Opening a pandas HDF file unpickles its column labels, which could run code. So only a file that
    # has just matched its checksum may come here.
    path = benchbed.data_file(name)
    benchbed.require("tables", "data")
    with pd.HDFStore(path, mode="r") as store:
        return [store[key] for key in keys]
