"""Turns a table of irradiance readings into a dataset."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

import benchbed

from ...numerics.geography import network_centre, project, sky_covariates
from ...numerics.readings import Array

DAY_S = 86_400.0


def evenly_spaced(table: pd.DataFrame) -> tuple[Array, Array]:
    """Seconds since 1970 and values, at the table's shortest step, with NaN rows in its gaps."""
    table = table.sort_index()
    table = table.asfreq(table.index.diff().min())
    stamps = table.index.tz_convert(None) if table.index.tz else table.index
    seconds = (stamps - pd.Timestamp(0)).total_seconds()
    return seconds.to_numpy(copy=True), table.to_numpy(dtype=float, copy=True)


def mean_sky(starts: Array, length: float, parts: int, latitude: Array, longitude: Array) -> dict[str, Array]:
    """The sky covariates as means over intervals of `length` seconds, each sampled in so many `parts`."""
    moments = starts[:, None] + (np.arange(parts) + 0.5) * length / parts
    sky = sky_covariates(moments.ravel(), latitude, longitude)
    return {name: rows.reshape(*moments.shape, *rows.shape[1:]).mean(axis=1) for name, rows in sky.items()}


def irradiance_dataset(
    table: pd.DataFrame,
    latitude: Array,
    longitude: Array,
    source: str,
    credit: str,
    notes: Sequence[str] = (),
    delay: float = 0.0,
) -> benchbed.Dataset:
    """`table` holds W/m², one row for each UTC time and one column for each site.

    delay: seconds from a time stamp to the moment of the reading, for the position of the sun.
    """
    times, values = evenly_spaced(table)
    origin = network_centre(latitude, longitude)
    observations = benchbed.Observations(
        project(latitude, longitude, origin),
        times,
        values,
        sky_covariates(times + delay, latitude, longitude),
        # No upper limit: the edges of clouds lift readings above the clear-sky value.
        bounds=(0.0, math.inf),
    )
    return benchbed.Dataset(
        observations,
        names=list(table.columns),
        quantity="global horizontal irradiance",
        unit="W/m²",
        family="irradiance",
        epoch=True,
        origin=origin,
        credit=credit,
        shareable=False,
        notes=notes,
        source=source,
    )
