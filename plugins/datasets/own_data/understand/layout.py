"""Decides what each column of a table of readings holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from benchbed import InputError

from .. import limits
from ..decode.tables import Table
from ..notes import Notes, listed, quoted
from ..parse.headings import COVARIATES, Heading, fold, with_role
from ..parse.numerals import is_blank, is_number
from ..parse.stamps import time_columns
from .sites import Sites, position_columns


@dataclass(kw_only=True)
class Layout:
    """`numbers` maps each column of numbers to its role and, in a wide table, its site.

    kind_column: names the quantity of each row, where one column of values holds several.
    """

    time: dict[str, int]
    quantity: Heading
    site_column: int | None = None
    kind_column: int | None = None
    numbers: dict[int, tuple[str, str | None]] = field(default_factory=dict)

    @property
    def text_columns(self) -> list[int]:
        return [*self.time.values(), *(i for i in (self.site_column, self.kind_column) if i is not None)]


def find_layout(
    table: Table, sites: Sites | None, lone_site: str | None, variable: str | None, notes: Notes
) -> Layout:
    """Wide, long or a single series. `lone_site` is the site that the whole file is known to be about."""
    headings = table.headings
    named = {} if sites is None else _site_columns(headings, sites)
    site_column = _site_column(table, sites, named)
    if site_column is not None or (lone_site is not None and len(named) < 2):
        named = {}
    time = time_columns(table, taken=named)
    rest = [i for i in range(len(headings)) if i not in (*time.values(), site_column, *named)]
    numbers = _covariate_columns(table, rest, sites if named else None, variable)
    rest = [i for i in rest if i not in numbers and headings[i].text]
    kind_column = None if named else _kind_column(headings, rest)
    if kind_column is not None:
        rest.remove(kind_column)
    if named:
        if variable is not None and not any(headings[i].is_called(variable) for i in named):
            raise InputError(f"{table.name} has a column for each site, so there is no --variable to choose.")
        named = {i: site for i, site in named.items() if variable is None or headings[i].is_called(variable)}
        units = {headings[i].unit for i in named}
        quantity = Heading.of("value", units.pop() if len(units) == 1 else "")
        numbers |= {column: ("value", site) for column, site in named.items()}
    else:
        if site_column is None and lone_site is None and sites is not None:
            raise InputError(
                f"No column of {table.name} ({listed(h.text for h in headings if h.text)}) is a site of "
                f"{sites.source} ({listed(sites.positions)}), and none is called 'site'. "
                "Use the same names in both."
            )
        if site_column is not None:
            rest = [i for i in rest if i not in (position_columns(headings) or ())]
        may_be_wide = site_column is None and lone_site is None
        column = _value_column(table, rest, variable if kind_column is None else None, may_be_wide)
        rest.remove(column)
        quantity = headings[column]
        numbers[column] = ("value", None if site_column is not None else lone_site or "series")
        if kind_column is not None:
            quantity = Heading.of(variable or next(iter(table.sampled(kind_column)), "value"), quantity.unit)
        elif quantity.role != "value":
            notes.say(
                f"Read the column {quoted(quantity.text)}{'; --variable chooses another' * bool(rest)}."
            )
    if rest:
        why = f", as {sites.source} has no such site" if named and sites else ""
        notes.say(f"Columns not used{why}: {listed(headings[i].text for i in rest)}.")
    limits.enforce(f"sites in {table.name}", len(named), limits.SITES)
    return Layout(
        time=time, quantity=quantity, site_column=site_column, kind_column=kind_column, numbers=numbers
    )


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
            [True] * len(candidates),
        ]
    for preferred in preferences:
        if sum(preferred) == 1:
            return preferred.index(True)
    names = listed((heading.text for heading in candidates), most=30)
    if not candidates:
        raise InputError(f"{source} holds times but no readings. Add a column of values.")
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


def _site_column(table: Table, sites: Sites | None, named: dict[int, str]) -> int | None:
    """The column of site names, in a long table."""
    labelled = [i for role in ("site", "label") for i, h in enumerate(table.headings) if h.role == role]
    if sites is None:
        # A column of row numbers may be called "id" too.
        repeating = [i for i in labelled if len(set(table.sampled(i))) < len(table.sampled(i))]
        return next((i for i in labelled if i in repeating or table.headings[i].role == "site"), None)
    # Sites may be called "x" or "value", as the columns of a long table are.
    usual = (
        (*(position_columns(table.headings) or ()), with_role(table.headings, "value")) if labelled else ()
    )
    if set(named) - set(usual):
        return None
    worded = [i for i in range(len(table.headings)) if not all(map(is_number, table.sampled(i)[:5]))]
    matching = [i for i in [*labelled, *worded] if any(map(sites.match, set(table.sampled(i))))]
    return next(iter(matching or [i for i in labelled if table.headings[i].role == "site"]), None)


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
        return not cells or any(map(is_number, cells)) or table.headings[column].role == "value"

    candidates = [i for i in columns if variable is not None or holds_numbers(i)]
    advice = "; if each column is a site, give their positions with --sites" if may_be_wide else ""
    return candidates[choose_variable([table.headings[i] for i in candidates], variable, table.name, advice)]
