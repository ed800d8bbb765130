"""Positions on the map, and the sun above them.

The geography module is imported where it is used, as pvlib and pyproj take a second to load.
"""

from pathlib import Path

import numpy as np

from benchbed import InputError

from ....numerics.readings import Array
from ..decode.formats import open_table
from ..decode.tables import sites_header
from ..notes import Notes, listed
from ..options import Options
from .record import Record
from .sites import read_sites

_DAY = 86_400


def site_positions(record: Record, names: list[str]) -> Array | None:
    if record.sites is None:
        if len(names) > 1:
            raise InputError(
                f"The readings have {len(names)} sites ({listed(names)}). Give their positions with --sites."
            )
        return None
    return record.sites.locate(names)


def on_the_map(
    positions: Array | None, geographic: bool, notes: Notes
) -> tuple[Array, tuple[float, float] | None]:
    """Metres east and north, and the latitude and longitude of their origin."""
    if positions is None:
        return np.zeros((1, 2)), None
    if not geographic:
        return positions, None
    from ....numerics.geography import network_centre, project

    origin = network_centre(*positions.T)
    notes.say(
        f"Positions were projected to metres about latitude {origin[0]:.4f}, longitude {origin[1]:.4f}."
    )
    return project(positions[:, 0], positions[:, 1], origin), origin


def read_points(options: Options, origin: tuple[float, float] | None, path: Path) -> tuple[list[str], Array]:
    points = read_sites(
        open_table(path, sites_header, options.encoding, Notes()), options, Notes(), named=False
    )
    names = list(points.positions)
    positions = points.locate(names)
    if not points.geographic:
        return names, positions
    if origin is None:
        raise InputError(
            f"{path.name} gives latitude and longitude, but the sites do not. Give both as x and y."
        )
    from ....numerics.geography import project

    return names, project(positions[:, 0], positions[:, 1], origin)


def degrees_of(origin: tuple[float, float], xy: Array) -> tuple[Array, Array]:
    from ....numerics.geography import unproject

    return unproject(xy, origin)


def sky_at(origin: tuple[float, float], offsets: Array, xy: Array, times: Array) -> dict[str, Array]:
    """The mean over the `offsets` from each time."""
    from ....numerics.geography import sky_covariates

    sky = sky_covariates((times[:, None] + offsets).ravel(), *degrees_of(origin, xy))
    if len(offsets) == 1:
        return sky
    return {
        name: rows.reshape(len(times), len(offsets), *rows.shape[1:]).mean(axis=1)
        for name, rows in sky.items()
    }


def sky_offsets(label: str | None, step: float) -> Array:
    """When the sun is taken, from a stamp. Over hours or days, the middle alone would not do."""
    middle = {"start": 0.5, "end": -0.5}.get(label or "", 0) * step
    if step >= _DAY and label != "instant":
        days = np.round(((np.arange(3) - 1) * step / 3) / _DAY) if step > 3 * _DAY else np.zeros(1)
        return (middle if label else step / 2) + (
            days[:, None] * _DAY + (np.arange(24) - 11.5) * 3600
        ).ravel()
    if step > 3 * 3600 and middle:
        return middle + (np.arange(12) - 5.5) * step / 12
    return np.array([middle])


def sky_note(label: str | None, step: float) -> str:
    if len(sky_offsets(label, step)) > 1:
        return f"Clear sky is the mean over each interval, whose {label or 'start'} the stamp labels."
    if label in ("start", "end"):
        return f"Clear sky was computed for the middle of each interval, whose {label} the stamp labels."
    doubt = f" If each labels a {step:g} s mean, give --stamps start or --stamps end."
    return f"Clear sky was computed for the instant of each stamp.{'' if label else doubt}"
