"""Rain over Gothenburg, from radar and from gauges."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

import benchbed

from ...numerics.geography import network_centre, project
from ...numerics.readings import Array
from .containers import read_netcdf
from .irradiance import evenly_spaced

_RAIN: dict[str, Any] = {
    "quantity": "rain rate",
    "unit": "mm/h",
    "family": "rain",
    "epoch": True,
    "credit": "SMHI, OpenMRG, doi:10.5281/zenodo.6673750. CC BY-SA 4.0.",
    "shareable": False,
    "source": "openmrg",
}


@dataclass(frozen=True, eq=False)
class _Frames:
    """The radar's value in the cell and the frame nearest to a place and a time."""

    cells: KDTree
    times: Array
    rates: Array

    def __call__(self, xy: Array, time: float) -> Array:
        return self.rates[np.abs(self.times - time).argmin(), self.cells.query(xy)[1]]


def radar(sensors: int = 100, seed: int = 0) -> benchbed.Dataset:
    """Eight days of radar rain rate on 48 × 37 cells of 2 km, every 5 min, read at `sensors` random cells."""
    rates = read_netcdf("openmrg_rad_8d.nc")["R"].transpose("time", "y", "x")
    axes = [rates[axis].to_numpy() - rates[axis].to_numpy().mean() for axis in ("x", "y")]
    grid = np.column_stack([mesh.ravel() for mesh in np.meshgrid(*axes)]).round(3)
    _check_count("sensors", sensors, len(grid))
    times, frames = evenly_spaced(rates.stack(cell=("y", "x")).to_pandas())
    cells = np.sort(np.random.default_rng(seed).choice(len(grid), sensors, replace=False))
    return benchbed.Dataset(
        benchbed.Observations(grid[cells], times, frames[:, cells], bounds=(0, math.inf)),
        names=[
            f"row {row} column {column}" for row, column in zip(*divmod(cells, len(axes[0])), strict=True)
        ],
        truth=_Frames(KDTree(grid), times, frames),
        grid=grid,
        notes=[
            f"A virtual network of {sensors} radar cells. The truth is the radar's own estimate.",
            "Positions are on the radar's map, whose north is 2° off true north.",
        ],
        **_RAIN,
    )


def gauges(minutes: int = 5) -> benchbed.Dataset:
    """Eight days of ten rain gauges in Gothenburg, as the mean rate over every so many `minutes`."""
    _check_count("minutes", minutes, 1440)
    file = read_netcdf("openmrg_municp_gauge_8d.nc")
    amounts = file["rainfall_amount"].transpose("time", "id").to_pandas()
    # Labelled by their end, so that no total holds a later minute than its stamp.
    totals = amounts.resample(f"{minutes}min", closed="right", label="right").sum(min_count=minutes)
    times, millimetres = evenly_spaced(totals)
    latitude, longitude = file["lat"].to_numpy(), file["lon"].to_numpy()
    origin = network_centre(latitude, longitude)
    xy = project(latitude, longitude, origin)
    return benchbed.Dataset(
        benchbed.Observations(xy, times, millimetres * 60 / minutes, bounds=(0, math.inf)),
        names=list(amounts.columns),
        origin=origin,
        notes=[f"Each value is the mean of the {minutes} min up to its stamp. Gauges count 0.1 or 0.2 mm."],
        **_RAIN,
    )


def _check_count(name: str, count: object, most: int) -> None:
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= most:
        raise benchbed.InputError(f"{name} must be a whole number from 1 to {most}; got {count!r}.")
