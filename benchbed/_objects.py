"""Readings handed over from Python, saved as files so that other processes and later runs can read them."""

import hashlib
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import InputError


def own_data_params(
    readings: Any, sites: Any, options: Mapping[str, Any] | None, folder: Path
) -> dict[str, Any]:
    """The parameters of the `files` dataset. An object's path follows its content, and so do cache keys."""
    sources = {"readings": readings} if sites is None else {"readings": readings, "sites": sites}
    given = {name: value for name, value in (options or {}).items() if value is not None}
    return given | {name: str(_path_of(source, name, folder).resolve()) for name, source in sources.items()}


def _path_of(source: Any, role: str, folder: Path) -> Path:
    import pandas as pd

    if isinstance(source, str | os.PathLike):
        return Path(source)
    if not isinstance(source, pd.DataFrame | pd.Series) and not hasattr(source, "to_netcdf"):
        raise InputError(
            f"{role} cannot be a {type(source).__name__}. Give a path, a DataFrame or an xarray object."
        )
    inputs = folder / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=inputs) as scratch:
        is_table = isinstance(source, pd.DataFrame | pd.Series)
        draft = Path(scratch, f"{role}.{'parquet' if is_table else 'nc'}")
        try:
            (_save_table if is_table else _save_array)(source, draft)
        except ImportError:
            raise InputError(f"To pass {role} as an object, run: pip install 'benchbed[formats]'") from None
        except (TypeError, ValueError, NotImplementedError) as error:
            raise InputError(
                f"{role} cannot be stored ({error}). Keep only times, names and numbers."
            ) from None
        with draft.open("rb") as file:
            path = inputs / hashlib.file_digest(file, "sha256").hexdigest()[:24] / draft.name
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            draft.replace(path)
    return path


def _save_table(source: Any, path: Path) -> None:
    import pandas as pd

    table = source.to_frame(source.name or "value") if isinstance(source, pd.Series) else source
    if table.columns.nlevels > 1:
        # As pivot() leaves them: one quantity above the sites.
        table = table.droplevel(
            [i for i in range(table.columns.nlevels - 1) if len(table.columns.unique(i)) == 1], axis=1
        )
    table = table.set_axis([str(name) for name in table.columns], axis=1)
    if not isinstance(table.index, pd.RangeIndex) or table.index.name:
        names = [str(name or f"__index_level_{level}__") for level, name in enumerate(table.index.names)]
        table = table.reset_index(names=names) if set(names).isdisjoint(table) else table
    for name, column in list(table.items()):
        if isinstance(column.dtype, pd.PeriodDtype):
            table[name] = column.dt.to_timestamp()
        elif column.dtype.kind == "m":
            table[name] = column.dt.total_seconds()
            table = table.rename(columns={name: "time [s]"} if name.startswith("__index") else {})
        elif column.dtype == object:
            table[name] = column.map(str, na_action="ignore")
    table.to_parquet(path, engine="pyarrow", index=False)


def _save_array(source: Any, path: Path) -> None:
    import h5netcdf

    content = source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "value")
    content = content.copy()
    for name in [name for name, variable in content.variables.items() if getattr(variable.dtype, "tz", None)]:
        # NetCDF has no zones, but the units can say that the times are in UTC.
        counts = content[name].to_index().as_unit("us").asi8
        content[name] = content[name].dims, counts, {"units": "microseconds since 1970-01-01 00:00:00 UTC"}
    for variable in content.variables.values():
        # Packing that the object was once read with would round whatever was computed since.
        if {"scale_factor", "add_offset"} & set(variable.encoding):
            _unpack_valid_range(variable)
        if variable.dtype.kind == "f":
            variable.encoding = {}
    content.to_netcdf(path, engine=h5netcdf.__name__)


def _unpack_valid_range(variable: Any) -> None:
    import numpy as np

    scale, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    for key, outward in (("valid_range", [-0.5, 0.5]), ("valid_min", -0.5), ("valid_max", 0.5)):
        if key in variable.attrs and np.asarray(variable.attrs[key]).dtype.kind in "iu":
            variable.attrs[key] = (np.asarray(variable.attrs[key]) + np.asarray(outward)) * scale + offset
