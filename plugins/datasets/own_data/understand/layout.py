"""Decides what each column of a table of readings holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from benchbed import InputError

from .. import limits
from ..decode.tables import Table
from ..notes import Notes, listed, quoted
from ..parse.headings import COVARIATES, Heading, fold, with_role
from ..parse.numerals import is_amount, is_blank, is_number
from ..parse.time_columns import time_columns
from ..parse.units import unit_of
from .record import NoKnownSite
from .sites import Sites, position_columns

_FLAG = re.compile(r"(?:.+ )?(?:flags?|qc)|quality(?: code)?|status|qn(?: \d+)?")


@dataclass(kw_only=True)
class Layout:
    """`numbers` maps each column of numbers to its role and, in a wide table, its site.

    kind_column: names the quantity of each row, where one column of values holds several.
    unit_column: gives the unit of each row.
    """

    time: dict[str, int]
    quantity: Heading
    site_column: int | None = None
    kind_column: int | None = None
    unit_column: int | None = None
    numbers: dict[int, tuple[str, str | None]] = field(default_factory=dict)

    @property
    def text_columns(self) -> list[int]:
        labels = (self.site_column, self.kind_column, self.unit_column)
        return [*self.time.values(), *(column for column in labels if column is not None)]


def find_layout(
    table: Table,
    sites: Sites | None,
    lone_site: str | None,
    variable: str | None,
    notes: Notes,
    site_column: int | None = None,
) -> Layout:
    """Wide, long or a single series. `lone_site` is the site that the whole file is known to be about."""
    headings = table.headings
    named = {} if sites is None or site_column is not None else _site_columns(headings, sites)
    if site_column is None:
        site_column = find_site_column(table, sites, lone_site)
    if site_column is not None or (lone_site is not None and len(named) < 2):
        named = {}
    time = time_columns(table, taken={*named, *([] if site_column is None else [site_column])})
    if not time:
        raise InputError(
            f"{table.name} has no time column among {listed(h.text for h in headings)}. Name it 'time'."
        )
    rest = [i for i in range(len(headings)) if i not in (*time.values(), site_column, *named)]
    if site_column is not None:
        rest = [i for i in rest if i not in (position_columns(headings) or ())]
    numbers = _covariate_columns(table, rest, sites if named else None, variable)
    if not named and len(numbers) == 1 and all(i in numbers or not headings[i].text for i in rest):
        numbers = {}
    rest = [i for i in rest if i not in numbers and headings[i].text]
    kind_column = None if named else _kind_column(headings, rest)
    units = (i for i in rest if headings[i].role == "unit" and not any(map(is_number, table.sampled(i))))
    unit_column = None if named else next(units, None)
    rest = [i for i in rest if i not in (kind_column, unit_column)]
    if named:
        if variable is not None and not any(headings[i].is_called(variable) for i in named):
            raise InputError(f"{table.name} has a column for each site, so there is no --variable to choose.")
        named = {i: site for i, site in named.items() if variable is None or headings[i].is_called(variable)}
        quantity = Heading.of("value")
        numbers |= {column: ("value", site) for column, site in named.items()}
    else:
        if site_column is None and lone_site is None and sites is not None:
            raise NoKnownSite(
                f"No column of {table.name} ({listed(h.text for h in headings if h.text)}) is a site of "
                f"{sites.source} ({listed(sites.positions)}), and none is called 'site'. "
                "Use the same names in both, or name the file after its site."
            )
        may_be_wide = site_column is None and lone_site is None
        column = _value_column(table, rest, variable if kind_column is None else None, may_be_wide)
        rest.remove(column)
        quantity = headings[column]
        # The clear sky of GHI says nothing of the file's other quantities.
        if not quantity.names_ghi and any(headings[i].names_ghi for i in rest):
            numbers = {i: use for i, use in numbers.items() if use[0] != "clear_sky"}
        numbers[column] = ("value", None if site_column is not None else lone_site or "series")
        if kind_column is not None:
            kinds = [Heading.of(text, quantity.unit) for text in table.sampled(kind_column)]
            asked = (kind for kind in kinds if variable is None or kind.is_called(variable))
            quantity = next(asked, Heading.of(variable or "value", quantity.unit))
        elif quantity.role != "value":
            notes.say(
                f"Read the column {quoted(quantity.text)}{'; --variable chooses another' * bool(rest)}."
            )
    if rest:
        why = f", as {sites.source} has no such site" if named and sites else ""
        notes.say(f"Columns not used{why}: {listed(headings[i].text for i in rest)}.")
    limits.enforce(f"sites in {table.name}", len(named), limits.SITES)
    return Layout(
        time=time,
        quantity=quantity,
        site_column=site_column,
        kind_column=kind_column,
        unit_column=unit_column,
        numbers=numbers,
    )


def value_headings(table: Table, layout: Layout) -> dict[int, Heading]:
    """The heading of each column of values, with the unit that its name can be trusted to give."""
    columns = {i: site for i, (role, site) in layout.numbers.items() if role == "value"}
    if layout.kind_column is not None:
        return dict.fromkeys(columns, layout.quantity)
    headings = {i: table.headings[i] for i in columns}
    if len({heading.unit for heading in headings.values()}) == 1:
        return headings
    # In the sites "roof (W)" and "roof (E)", W is no watt.
    return {
        i: replace(h, unit="")
        if fold(columns[i] or "") == fold(h.text) and (len(h.unit) < 2 or not unit_of(h.unit))
        else h
        for i, h in headings.items()
    }


def choose_variable(
    candidates: Sequence[Heading], variable: str | None, source: str, advice: str = ""
) -> int:
    """The one that was asked for, or else the only one that suggests itself."""
    if variable is not None:
        preferences = [[heading.is_called(variable) for heading in candidates]]
    else:
        preferences = [
            [heading.role == "value" for heading in candidates],
            [heading.is_ghi for heading in candidates],
            [
                heading.is_ghi and fold(heading.text) in _midc_ghi_columns()
                for heading in candidates
                if len(candidates) > 1
            ],
            [not heading.role for heading in candidates],
            [heading.role not in ("id", "label", "site") for heading in candidates],
            [not heading.role and not _FLAG.fullmatch(heading.key) for heading in candidates],
            [True] * len(candidates),
        ]
    for preferred in preferences:
        if sum(preferred) == 1:
            return preferred.index(True)
    names = listed((heading.text for heading in candidates), most=30)
    if not candidates:
        raise InputError(f"{source} holds no readings. Add a column of values.")
    if variable is not None:
        raise InputError(
            f"{source} has no single variable {quoted(variable)}. Give --variable one of: {names}."
        )
    raise InputError(f"{source} holds several variables: {names}. Choose one with --variable NAME{advice}.")


def _midc_ghi_columns() -> set[str]:
    from pvlib.iotools.midc import MIDC_VARIABLE_MAP

    stations = MIDC_VARIABLE_MAP.values()
    return {fold(name) for station in stations for name, kind in station.items() if kind == "ghi"}


def _site_columns(headings: list[Heading], sites: Sites) -> dict[int, str]:
    matches = [sites.match(heading.text) or sites.match(heading.name) for heading in headings]
    # A site's name may be "time"; the first such column is still the time.
    time = with_role(headings, "time")
    columns = {i: site for i, site in enumerate(matches) if site is not None and i != time}
    seen: dict[str, int] = {}
    for column, site in columns.items():
        if seen.setdefault(site, column) != column:
            raise InputError(
                f"Columns {seen[site] + 1} and {column + 1} of the readings are both the site "
                f"{quoted(site)}. Rename or remove one."
            )
    return columns


def find_site_column(table: Table, sites: Sites | None, lone_site: str | None = None) -> int | None:
    """The column of site names, in a long table."""
    headings = table.headings
    labelled = [i for role in ("site", "label", "id") for i, h in enumerate(headings) if h.role == role]
    if sites is None:
        # A column of row numbers may be called "id" too.
        repeating = [i for i in labelled if _repeats(table, i) or headings[i].role == "site"]
        return next(iter(repeating), _beside_positions(table))
    labelled += [i for i, heading in enumerate(headings) if sites.label and heading.key == sites.label]
    # Sites may be called "x" or "value", as the columns of a long table are.
    usual = (*(position_columns(headings) or ()), with_role(headings, "value")) if labelled else ()
    if set(_site_columns(headings, sites)) - set(usual):
        return None
    worded = [i for i in range(len(headings)) if not all(map(is_number, table.sampled(i)[:5]))]
    # A row number or a logger's id may equal some site's number by chance.
    doubtful = [i for i in labelled if headings[i].role == "id" and not _is_key(table, i, sites, lone_site)]
    matching = [
        i for i in [*labelled, *worded] if i not in doubtful and any(map(sites.match, set(table.sampled(i))))
    ]
    if lone_site is None and all(_numbers_rows(table, i, sites) for i in matching):
        matching = [i for i in _numbered_sites(table, sites) if i not in matching] + matching
    return next(iter(matching or [i for i in labelled if headings[i].role == "site"]), None)


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.sampled(column))) < len(table.sampled(column))


def _numbers_rows(table: Table, column: int, sites: Sites) -> bool:
    """A database's own key, a few of whose numbers are those of sites too."""
    cells = table.sampled(column)
    counted = all(map(str.isdecimal, cells)) and not _repeats(table, column)
    return counted and 2 * sum(sites.match(cell) is not None for cell in cells) < len(cells)


def _is_key(table: Table, column: int, sites: Sites, lone_site: str | None) -> bool:
    if lone_site is not None:
        return _repeats(table, column) and lone_site in map(sites.match, set(table.sampled(column)))
    # In the first rows of a large network, no id has come again yet.
    return _repeats(table, column) or all(heading.role != "id" for heading in table.headings[column + 1 :])


def _beside_positions(table: Table) -> int | None:
    """A column of words that changes just when the position does."""
    positions = position_columns(table.headings)
    rows = [row for row in table.sample if len(row) >= len(table.headings) and any(row)]
    places = {(row[positions[0]], row[positions[1]]) for row in rows} if positions else set()
    for column, heading in enumerate(table.headings if positions and 1 < len(places) < len(rows) else ()):
        assert positions is not None
        named = {(row[column], row[positions[0]], row[positions[1]]) for row in rows}
        worded = heading.role is None and not all(map(is_number, table.sampled(column)))
        if worded and len(named) == len(places) == len(set(table.sampled(column))):
            return column
    return None


def _numbered_sites(table: Table, sites: Sites) -> list[int]:
    """The columns of whole numbers that are mostly sites, whatever they are called. The likeliest first."""
    found = {}
    for column, heading in enumerate(table.headings):
        cells = {cell for cell in table.sampled(column) if cell[0].isdigit()}
        if heading.role in (None, "id", "unit") and all(
            re.fullmatch(r"\d+(?:[.,]0+)?", cell) for cell in cells
        ):
            matches = sum(sites.match(cell) is not None for cell in cells)
            if matches and (2 * matches >= len(cells) or heading.role == "id") and len(table.headings) > 2:
                found[column] = (heading.role != "id", -matches / len(cells), -matches)
    return sorted(found, key=found.__getitem__)


def _kind_column(headings: list[Heading], columns: list[int]) -> int | None:
    roles = {headings[i].role: i for i in columns}
    return roles.get("kind") if "value" in roles else None


def _covariate_columns(
    table: Table, columns: list[int], sites: Sites | None, variable: str | None
) -> dict[int, tuple[str, str | None]]:
    found: dict[int, tuple[str, str | None]] = {}
    for column in columns:
        heading = table.headings[column]
        own_sky = re.fullmatch(r"clear[ _-]?sky[ _:.-]+(.+)", heading.name, re.IGNORECASE)
        if variable is not None and heading.is_called(variable):
            continue
        if own_sky and sites and (site := sites.match(own_sky[1])):
            found[column] = ("clear_sky", site)
        elif heading.role == "input" or (
            heading.role in COVARIATES and (heading.role, None) not in found.values()
        ):
            found[column] = (heading.role, None)
    return found


def _value_column(table: Table, columns: list[int], variable: str | None, may_be_wide: bool) -> int:
    def holds_numbers(column: int) -> bool:
        cells = [cell for cell in table.sampled(column) if not is_blank(cell)]
        return not cells or any(map(is_amount, cells)) or table.headings[column].role == "value"

    candidates = [i for i in columns if variable is not None or holds_numbers(i)]
    if variable is None and table.about is not None:
        variable = table.about.variable
    advice = "; if each column is a site, give their positions with --sites" if may_be_wide else ""
    return candidates[choose_variable([table.headings[i] for i in candidates], variable, table.name, advice)]
