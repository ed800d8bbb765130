"""Satellite grids, each cell taken as a sensor."""

import zipfile

import numpy as np
import pandas as pd

import benchbed

from .containers import read_netcdf
from .irradiance import irradiance_dataset

# The archive's other columns hold earlier and later readings.
_NSRDB_COLUMNS = ["PV_ID", "longitude", "latitude", "datetime", "GHI_t-0h"]
# A scan of the Earth takes minutes. With this delay, the clearest cells are symmetric about solar noon.
_SARAH_SCAN_DELAY_S = 600.0


def sarah() -> benchbed.Dataset:
    """One winter day of SARAH-2 over western Germany: 61 × 51 cells of 0.05°, every 30 min."""
    frames = read_netcdf("SARAH-SIS.nc")["SIS"].transpose("time", "lat", "lon")
    # The axes are single precision; rounding restores the exact lattice.
    axes = [frames[axis].to_numpy().astype(float).round(4) for axis in ("lat", "lon")]
    latitude, longitude = (mesh.ravel() for mesh in np.meshgrid(*axes, indexing="ij"))
    table = pd.DataFrame(
        frames.to_numpy().reshape(len(frames), -1),
        index=frames.indexes["time"],
        columns=[f"{north:.2f}N {east:.2f}E" for north, east in zip(latitude, longitude, strict=True)],
    )
    return irradiance_dataset(
        table,
        latitude,
        longitude,
        "sarah",
        "EUMETSAT CM SAF, SARAH-2, doi:10.5676/EUM_SAF_CM/SARAH/V002. "
        "Free with credit, not confirmed at the source.",
        ["The sun is placed 10 min after each time stamp, when the scan is taken to reach these cells."],
        delay=_SARAH_SCAN_DELAY_S,
    )


def nsrdb_block() -> benchbed.Dataset:
    """Two January weeks of NSRDB near 31.5° N 34.9° E: 140 cells of 0.04°, every 15 min."""
    with zipfile.ZipFile(benchbed.data_file("data_2017_splitted.zip")) as archive:
        # Only the CSV members: the archive also holds a pickle, which must never be opened.
        members = [name for name in archive.namelist() if name.endswith(".csv")]
        rows = pd.concat(_read_member(archive, name) for name in members)
    rows["datetime"] = pd.to_datetime(rows["datetime"], format="%d/%m/%Y %H:%M")
    places = rows.drop_duplicates("PV_ID").set_index("PV_ID")
    table = rows.pivot(index="datetime", columns="PV_ID", values="GHI_t-0h")[places.index]
    return irradiance_dataset(
        table,
        places["latitude"].to_numpy(),
        places["longitude"].to_numpy(),
        "nsrdb-block",
        "NREL; taken to be NSRDB (Meteosat) from its ids and lattice. "
        "CC BY 3.0 US, not confirmed at the source.",
        ["Time stamps are taken as UTC. The files cover 04:00 to 15:45; other steps are missing."],
    )


def _read_member(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    with archive.open(name) as member:
        return pd.read_csv(member, usecols=_NSRDB_COLUMNS)
