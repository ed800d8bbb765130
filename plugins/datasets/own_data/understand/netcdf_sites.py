"""The stations or cells of a NetCDF file."""

import functools
from typing import Any

import numpy as np

from benchbed import InputError

from ....numerics.readings import Array
from .. import limits
from ..decode.formats import cell_text
from ..notes import listed, quoted
from ..parse.cf import unpacked
from ..parse.headings import Heading, tidy
from ..parse.units import factor
from .sites import Sites


def sites_of(
    file: Any, headings: dict[str, Heading], across: list[str], mapping: Any, source: str, *, on_earth: bool
) -> tuple[tuple[str, ...], Sites | None]:
    """Names in the order of the dimensions `across`, and positions if the file has them.

    mapping: the attributes of the field's grid mapping, if it has one.
    on_earth: latitude and longitude are wanted even where x and y are lengths.
    """
    sizes = {dim: file.sizes[dim] for dim in across}
    count = int(np.prod(list(sizes.values())))
    limits.enforce(f"sites in {source}", count, limits.SITES, "Cut out a smaller region.")

    def find(*roles: str) -> str | None:
        named = (name for role in roles for name, heading in headings.items() if heading.role == role)
        return next((name for name in named if set(file[name].dims) <= set(across)), None)

    def per_site(name: str) -> Array:
        return unpacked(file[name].variable).set_dims(sizes).transpose(*across).values.ravel()

    label = find("site", "label", "id") or (
        across[0] if len(across) == 1 and across[0] in file.variables else None
    )
    names = tuple(tidy(cell_text(cell)) for cell in per_site(label).tolist()) if label else ()
    if len(set(names)) != count:
        names = _numbers(count)
    for roles in (("latitude", "longitude"), ("x", "y")):
        first, second = map(find, roles)
        if first is None or second is None:
            continue
        spanned = {*file[first].dims, *file[second].dims}
        if extra := [dim for dim in across if dim not in spanned and sizes[dim] > 1]:
            raise InputError(
                f"{source} varies along {listed(extra)} as well as time and place. Keep one level."
            )
        positions = np.column_stack([per_site(first), per_site(second)]).astype(float)
        geographic, unit = roles[0] == "latitude", headings[first].unit
        angular = not geographic and unit.startswith(("deg", "rad"))
        if not geographic:
            positions *= [factor(headings[name].unit, "m") or 1 for name in (first, second)]
        if not geographic and mapping and (angular or on_earth):
            positions, geographic = (
                _in_degrees(positions, mapping, source, scan_angles=unit.startswith("rad")),
                True,
            )
        elif angular:
            raise InputError(
                f"{quoted(first)} in {source} is in {quoted(unit)}. Give it the units degrees_east, "
                "or add latitude and longitude, or a grid_mapping."
            )
        own = _placed(names, positions.tobytes(), geographic, bool(unit))
        own.source = source
        return names, own
    return names, None


@functools.lru_cache(maxsize=1)
def _numbers(count: int) -> tuple[str, ...]:
    return tuple(str(number + 1) for number in range(count))


@functools.lru_cache(maxsize=1)
def _placed(names: tuple[str, ...], positions: bytes, geographic: bool, unit_stated: bool) -> Sites:
    """Kept, since every frame in a folder has the same cells."""
    own = Sites("the NetCDF file", geographic, unit_stated)
    for name, (first, second) in zip(names, np.frombuffer(positions).reshape(-1, 2).tolist(), strict=True):
        own.add(name, (first, second))
    return own


def _in_degrees(xy: Array, mapping: dict[str, Any], source: str, *, scan_angles: bool) -> Array:
    import pyproj

    try:
        to_degrees = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(mapping), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The grid_mapping of {source} cannot be read ({error}). Add latitude and longitude."
        ) from None
    scale = float(mapping.get("perspective_point_height", 180 / np.pi)) if scan_angles else 1
    return np.column_stack(to_degrees.transform(*(xy.T * scale))[::-1])
