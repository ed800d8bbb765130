"""Where the sensors are, and which site a name in the readings means."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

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
from ..parse.headings import Heading, fold, tidy, with_role, words
from ..parse.numerals import Numerals, is_amount, is_number
from ..parse.units import factor

_ANGLE = re.compile(
    r"([nsew-])? ?([\d.]+)(?:(?: ?[°o:] ?| )(?:([\d.]+)"
    r"(?:(?: ?['′’:] ?| )(?:([\d.]+) ?(?:[\"”]|''|′′)?)?)?)?)? ?([nsew])?"
)  # fmt: skip


@dataclass
class Sites:
    """Positions by name: latitude and longitude if `geographic`, else metres east and north.

    faults: why a site has no usable position. That matters only if it has readings.
    unit_stated: the file says that x and y are lengths.
    aliases: the site that each entry of a second column of names stands for.
    ids: the aliases that are identifiers, by site. Readings that go by them keep them as names.
    label: the heading of the column of names, as lower-case words.
    columns: the file's other columns of numbers, such as capacities, by site.
    """

    source: str
    geographic: bool
    unit_stated: bool = True
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    columns: dict[Heading, dict[str, float]] = field(default_factory=dict)
    ids: dict[str, str] = field(default_factory=dict)
    label: str = ""
    _asked_by_name: bool = False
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
        alike = (min(found) for key in _keys(name) if len(found := self._by_key.get(key, ())) == 1)
        site = name if name in self.positions else next(alike, None)
        if site is None and "=" in name:
            # InfluxDB 1 writes its tags as "room=2,sensor=roof".
            tagged = {self.match(value) for value in re.findall(r"\w=([^,=]+)", name)} - {None}
            site = tagged.pop() if len(tagged) == 1 else None
        self._asked_by_name |= site is not None
        return site or self.aliases.get(_bare(name))

    def as_the_readings_call_them(self) -> tuple["Sites", dict[str, str]]:
        """These sites under their ids if no reading went by a name, and the new name of each."""
        if self._asked_by_name or len(self.ids) < len(self.positions):
            return self, {}
        renamed = Sites(self.source, self.geographic, self.unit_stated)
        for name, position in self.positions.items():
            renamed.add(self.ids[name], position)
        renamed.faults = {self.ids[name]: fault for name, fault in self.faults.items()}
        for heading, numbers in self.columns.items():
            renamed.columns[heading] = {new: numbers.get(name, np.nan) for name, new in self.ids.items()}
        return renamed, self.ids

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
    ids = _id_columns(table, columns, candidates, numbered=named) if label is None else []
    if ids and (not candidates or _distinct(table, candidates[0]) < _distinct(table, ids[0])):
        candidates, ids = [*ids, *candidates], []
    labels = candidates[:1]
    if not labels and named:
        raise InputError(f"{table.name} has no column of site names. Name that column 'site'.")
    geographic = table.headings[columns[0]].role == "latitude"
    headings = [table.headings[column] for column in columns]
    scales = [_sign_of(heading) if geographic else _metres_in(heading, table.name) for heading in headings]
    sites = Sites(table.name, geographic, unit_stated=None not in scales)
    sites.label = table.headings[labels[0]].key if labels else ""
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
                number = angle_of(str(cell)) if number is None and geographic else number
                if number is None:
                    fault = f"{table.cell(row, column)}: {quoted(cell)} is not a number. Correct it."
                    sites.faults.setdefault(name, fault)
                number = np.nan if number is None else number
                position.append(-abs(number) if scale == -1 else number * (scale or 1))
            sites.add(name, (position[0], position[1]))
            limits.enforce(f"sites in {table.name}", len(sites.positions), 10 * limits.SITES)
    if not sites.positions:
        raise InputError(f"{table.name} has a header but no sites. Add a row for each.")
    for other in [*candidates[1:], *ids]:
        aliases = _aliases(table, sites, labels[0], other)
        sites.aliases |= {_bare(alias): name for alias, name in aliases.items()}
        if ids == [other]:
            sites.ids = {name: alias for alias, name in aliases.items()}
    sites._asked_by_name = False
    if labels and label is None:
        for column in sorted(set(range(len(table.headings))) - {*columns, *candidates, *ids}):
            sites.columns |= _numbers_by_site(table, labels[0], column, options)
    return sites


def _numbers_by_site(
    table: Table, label: int, column: int, options: Options
) -> dict[Heading, dict[str, float]]:
    """Nothing if the column holds anything but numbers."""
    if not any(map(is_amount, table.sampled(column))):
        return {}
    found: dict[str, float] = {}
    try:
        numerals = Numerals(table, [column], [label], options, Notes())
        for chunk in table.chunks([label], numerals.mark):
            names = [tidy(cell_text(cell)) for cell in chunk[label]]
            found |= zip(names, numerals.read(chunk[column], column).tolist(), strict=True)
    except InputError:
        return {}
    heading = table.headings[column]
    # The unit stays in the key, as it may be all that marks "DC [kWp]" as a capacity.
    unit = numerals.units.get(column, heading.unit)
    key = words(heading.text if unit == heading.unit else f"{heading.text} {unit}")
    return {replace(heading, key=key, unit=unit): found}


def _aliases(table: Table, sites: Sites, label: int, other: int) -> dict[str, str]:
    """None if the other column repeats itself or the first, since a match could then be a wrong one."""
    rows = pd.concat(chunk[[other, label]] for chunk in table.chunks([other, label], None))
    pairs = {(tidy(cell_text(alias)), tidy(cell_text(name))) for alias, name in rows.to_numpy()}
    pairs = {(alias, name) for alias, name in pairs if alias and name in sites.positions}
    aliases = dict(pairs)
    return (
        aliases if len(set(map(_bare, aliases))) == len(pairs) and not any(map(sites.match, aliases)) else {}
    )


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
    worded = [i for i in others if not all(map(is_number, table.sampled(i))) and not _holds_sizes(table, i)]
    unnamed = [i for i in others if not table.headings[i].text]
    return worded or unnamed


def _holds_sizes(table: Table, column: int) -> bool:
    """As in "4.2 kWp"."""
    return all(is_amount(text) and re.search(r"[kKM]Wp?$", text) for text in table.sampled(column))


def _id_columns(table: Table, positions: tuple[int, int], taken: list[int], *, numbered: bool) -> list[int]:
    """Those named as ids or else, if sites may be `numbered`, a first column of distinct whole numbers."""
    if ids := [i for i, heading in enumerate(table.headings) if heading.role == "id" and i not in taken]:
        return sorted(ids, key=lambda i: -_distinct(table, i))
    cells, first = table.sampled(0), table.headings[0]
    free = numbered and 0 not in (*positions, *taken) and first.text and not first.unit
    sized = re.search(r"capacit|power|size|alt|elev|height|tilt|azim", first.key)
    return (
        [0] if free and not sized and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells) else []
    )


def _distinct(table: Table, column: int) -> int:
    return len(set(table.sampled(column)))


def _sign_of(heading: Heading) -> float:
    """As in "Longitude (°W)"."""
    return -1 if re.fullmatch(r"(?:°|deg\w*)?[ _]?(?:w|west|s|south)", fold(heading.unit)) else 1


def _metres_in(heading: Heading, source: str) -> float | None:
    unit = fold(heading.unit) or heading.key.partition(" ")[2]
    if unit.startswith(("deg", "°")):
        raise InputError(
            f"{quoted(heading.text)} in {source} is in degrees. Name the columns 'lon' and 'lat'."
        )
    return factor(unit, "m")


def angle_of(text: str) -> float | None:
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
    return [("folded", fold(name)), ("bare", _bare(name)), *sorted(stored_forms(name))]


def _bare(name: str) -> str:
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", fold(name).lstrip("'").rstrip(". "))
