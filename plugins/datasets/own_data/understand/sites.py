"""Where the sensors are, and which site a name in the readings means."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchbed import InputError

from ....numerics.readings import Array
from .. import limits
from ..decode.characters import stored_forms
from ..decode.formats import cell_text
from ..decode.tables import Table
from ..notes import Notes, quoted
from ..options import Options
from ..parse.headings import Heading, fold, tidy, with_role
from ..parse.numerals import Numerals, is_number

_METRES_IN = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048, "m": 1.0, "metres": 1.0, "meters": 1.0}
_ANGLE = re.compile(
    r"([nsew-])? ?([\d.]+) ?°? ?(?:([\d.]+) ?['′] ?)?(?:([\d.]+) ?(?:\"|''|′′) ?)?([nsew])?"
)  # fmt: skip


@dataclass
class Sites:
    """Positions by name: latitude and longitude if `geographic`, else metres east and north.

    faults: why a site has no usable position. That matters only if it has readings.
    unit_stated: the file says that x and y are lengths.
    aliases: the site that each entry of a second column of names stands for.
    columns: the file's other columns of numbers, such as capacities, by site.
    """

    source: str
    geographic: bool
    unit_stated: bool = True
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    columns: dict[Heading, dict[str, float]] = field(default_factory=dict)
    _by_key: dict[Hashable, set[str]] = field(default_factory=lambda: defaultdict(set))

    def add(self, name: str, position: tuple[float, float]) -> None:
        known = self.positions.setdefault(name, position)
        if not np.isfinite(position).all():
            self.faults.setdefault(name, f"{self.source} gives no position for {quoted(name)}. Add it.")
        elif known != position:
            self.faults.setdefault(
                name, f"{self.source} gives two positions for {quoted(name)}. Keep one, or rename a site."
            )
        for key in _keys(name):
            self._by_key[key].add(name)

    def match(self, name: str) -> str | None:
        """The one site that a name can mean, allowing for letter case, leading zeros and code pages."""
        name = tidy(name)
        if name in self.positions:
            return name
        alike = (min(found) for key in _keys(name) if len(found := self._by_key.get(key, ())) == 1)
        return next(alike, self.aliases.get(fold(name)))

    def columns_for(self, names: Sequence[str]) -> dict[Heading, Array]:
        return {
            heading: np.array([numbers.get(name, np.nan) for name in names])
            for heading, numbers in self.columns.items()
        }

    def locate(self, names: Sequence[str]) -> Array:
        for name in names:
            if name in self.faults:
                raise InputError(self.faults[name])
        positions = np.array([self.positions[name] for name in names])
        if self.geographic:
            for name, (latitude, longitude) in zip(names, positions, strict=True):
                if abs(latitude) > 90 or abs(longitude) > 360:
                    raise InputError(
                        f"{self.source} puts {quoted(name)} at latitude {latitude:g}, longitude "
                        f"{longitude:g}. Check that the two are not swapped; "
                        "if they are metres, name the columns x and y."
                    )
        elif not self.unit_stated and _look_like_degrees(positions):
            raise InputError(
                f"x and y in {self.source} look like degrees, and metres are expected. Name the columns "
                "'lon' and 'lat'; if they really are metres, name them 'x [m]' and 'y [m]'."
            )
        return positions


def natural_order(names: Iterable[str]) -> list[str]:
    """S2 before S10, whatever the order of the rows or columns."""

    def key(name: str) -> tuple[list[object], str]:
        parts = re.split(r"([0-9]{1,18})", fold(name))
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], name

    return sorted(names, key=key)


def position_columns(headings: list[Heading]) -> tuple[int, int] | None:
    for roles in (("latitude", "longitude"), ("x", "y")):
        first, second = (with_role(headings, role) for role in roles)
        if first is not None and second is not None:
            return first, second
    return None


def read_sites(
    table: Table, options: Options, notes: Notes, *, label: int | None = None, named: bool = True
) -> Sites:
    """`label` is the column of names, if known. Unless they must be `named`, places may be numbered."""
    columns = position_columns(table.headings)
    if columns is None:
        raise InputError(f"{table.name} has no positions. Name the columns site, x, y or site, lat, lon.")
    candidates = _name_columns(table, columns) if label is None else [label]
    labels = candidates[:1]
    if not labels and named:
        raise InputError(f"{table.name} has no column of site names. Name that column 'site'.")
    geographic = table.headings[columns[0]].role == "latitude"
    headings = [table.headings[column] for column in columns]
    scales = [_sign_of(heading) if geographic else _metres_in(heading, table.name) for heading in headings]
    sites = Sites(table.name, geographic, unit_stated=None not in scales)
    numerals = Numerals(table, columns, labels, options, notes)
    for chunk in table.chunks(labels, numerals.mark):
        for row, *cells in (
            chunk[[*columns, *labels]].dropna(how="all").drop_duplicates().itertuples(name=None)
        ):
            if not (name := tidy(cell_text(cells.pop())) if labels else str(len(sites.positions) + 1)):
                continue
            position = []
            for column, cell, scale in zip(columns, cells, scales, strict=True):
                number = np.nan if pd.isna(cell) else numerals.number(cell)
                number = _angle(str(cell)) if number is None and geographic else number
                if number is None:
                    fault = f"{table.cell(row, column)}: {quoted(cell)} is not a number. Correct it."
                    sites.faults.setdefault(name, fault)
                number = np.nan if number is None else number
                position.append(-abs(number) if scale == -1 else number * (scale or 1))
            sites.add(name, (position[0], position[1]))
            limits.enforce(f"sites in {table.name}", len(sites.positions), 10 * limits.SITES)
    if not sites.positions:
        raise InputError(f"{table.name} has a header but no sites. Add a row for each.")
    for other in candidates[1:]:
        sites.aliases |= _aliases(table, sites, labels[0], other)
    if labels and label is None:
        for column in sorted(set(range(len(table.headings))) - {*columns, *candidates}):
            sites.columns |= _numbers_by_site(table, labels[0], column, options)
    return sites


def _numbers_by_site(
    table: Table, label: int, column: int, options: Options
) -> dict[Heading, dict[str, float]]:
    """Nothing if the column holds anything but numbers."""
    if not any(map(is_number, table.sampled(column))):
        return {}
    found: dict[str, float] = {}
    try:
        numerals = Numerals(table, [column], [label], options, Notes())
        for chunk in table.chunks([label], numerals.mark):
            names = [tidy(cell_text(cell)) for cell in chunk[label]]
            found |= zip(names, numerals.read(chunk[column], column).tolist(), strict=True)
    except InputError:
        return {}
    return {table.headings[column]: found}


def _aliases(table: Table, sites: Sites, label: int, other: int) -> dict[str, str]:
    """None if the other column repeats itself or the first, since a match could then be a wrong one."""
    rows = pd.concat(chunk[[other, label]] for chunk in table.chunks([other, label], None))
    pairs = {(fold(cell_text(alias)), tidy(cell_text(name))) for alias, name in rows.to_numpy()}
    pairs = {(alias, name) for alias, name in pairs if alias and name in sites.positions}
    aliases = dict(pairs)
    return aliases if len(aliases) == len(pairs) and not any(map(sites.match, aliases)) else {}


def _name_columns(table: Table, positions: tuple[int, int]) -> list[int]:
    """The best first: one that tells the sites apart, then "site" before "name" before "id"."""
    headings = table.headings
    if named := [i for i, heading in enumerate(headings) if heading.role in ("site", "label")]:
        return sorted(
            named,
            key=lambda i: (
                -len(set(table.sampled(i))),
                headings[i].role != "site",
                headings[i].key != "name",
            ),
        )
    others = [i for i in range(len(table.headings)) if i not in positions and table.sampled(i)]
    worded = [i for i in others if not all(map(is_number, table.sampled(i)))]
    unnamed = [i for i in others if not table.headings[i].text]
    return worded or unnamed


def _sign_of(heading: Heading) -> float:
    """As in "Longitude (°W)"."""
    return -1 if re.fullmatch(r"(?:°|deg\w*)?[ _]?(?:w|west|s|south)", fold(heading.unit)) else 1


def _metres_in(heading: Heading, source: str) -> float | None:
    unit = fold(heading.unit) or heading.key.partition(" ")[2]
    if unit.startswith(("deg", "°")):
        raise InputError(
            f"{quoted(heading.text)} in {source} is in degrees. Name the columns 'lon' and 'lat'."
        )
    return _METRES_IN.get(unit)


def _angle(text: str) -> float | None:
    """Degrees from a text such as 105.2 W or 40°31'48"N."""
    parts = _ANGLE.fullmatch(fold(text).replace(",", ".").replace("−", "-"))
    if parts is None or not all(map(is_number, filter(None, parts.groups()[1:4]))):
        return None
    size = sum(float(part or 0) / 60**power for power, part in enumerate(parts.groups()[1:4]))
    return -size if {parts[1], parts[5]} & {"s", "w", "-"} else size


def _look_like_degrees(xy: Array) -> bool:
    """Within the range of degrees, and too close together or too far from the origin to be metres."""
    reach, extent = np.abs(xy).max(axis=0), np.ptp(xy, axis=0).max()
    if reach.max() > 180 or reach.min() > 90 or extent == 0 or (xy == xy.round()).all():
        return False
    from_origin = np.hypot(*np.clip(0, xy.min(axis=0), xy.max(axis=0)))
    return bool(extent < 5 or from_origin > 0.75 * extent)


def _keys(name: str) -> list[Hashable]:
    """From the strictest sense of "the same name" to the loosest."""
    folded = fold(name)
    bare = re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", folded.lstrip("'").rstrip(". "))
    return [("folded", folded), ("bare", bare), *sorted(stored_forms(name))]
