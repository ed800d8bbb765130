"""Opens the manifest's R and NetCDF files."""

import warnings
from typing import Any

import benchbed


def read_r(name: str) -> dict[str, Any]:
    """The objects of an R data file, by name."""
    path = benchbed.data_file(name)
    rdata = benchbed.require("rdata", "data")
    with warnings.catch_warnings():
        # Dates then come as days since 1970 and spatial classes as their slots, which the readers expect.
        warnings.filterwarnings("ignore", "Missing constructor for R class")
        return rdata.read_rda(path, default_encoding="latin1")


def read_netcdf(name: str) -> Any:
    """The whole file as an xarray dataset in memory."""
    path = benchbed.data_file(name)
    for module in ("h5py", "h5netcdf"):
        benchbed.require(module, "data")
    return benchbed.require("xarray", "data").load_dataset(path, engine="h5netcdf")
