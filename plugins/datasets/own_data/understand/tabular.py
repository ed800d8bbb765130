"""Reads a table of readings, wide or long, with what its titles and its name say."""

from dataclasses import replace
from pathlib import Path, PurePath

from benchbed import InputError

from .. import limits
from ..decode.formats import open_table
from ..decode.networks import network_table
from ..decode.tables import About, NoHeader, Table, map_header, readings_header
from ..notes import Notes
from ..options import Options
from ..parse.numerals import Numerals
from ..parse.stamps import Stamps
from ..parse.time_columns import time_columns
from ..parse.zones import zone_in_heading, zone_named
from .file_names import site_in_name
from .layout import Layout, find_layout, find_site_column, value_headings
from .places import as_one_map, named_by_position
from .record import Record
from .rows import join_pieces, read_pieces
from .sites import Sites, position_columns, read_sites
from .titles import NSRDB_CREDIT, about_the_station, sites_above_columns


def read_table(path: Path, name: PurePath, sites: Sites | None, options: Options, notes: Notes) -> Record:
    """`name` is the file's path within the folder of readings."""
    table = _open(path, options, notes)
    if not any(map(any, table.sample)):
        raise InputError(f"{table.name} has a header but no readings. Export it again.")
    about = table.about or about_the_station(table)
    own_sites = sites_above_columns(table) if sites is None else None
    if own_sites is not None:
        sites, about = own_sites, replace(about, position=None, names=())
    lone_site = _lone_site(name, about, sites)
    if about.position and (about.credit == NSRDB_CREDIT or (table.about and lone_site is None)):
        sites, lone_site = None, _lone_site(name, about, None)

    table, site_column = _with_time_and_sites(table, sites, lone_site)
    layout = find_layout(table, sites, lone_site, options.variable, notes, site_column)
    _refuse_too_long(table, layout, sites, options)
    placed = layout.site_column is not None and position_columns(table.headings)
    if placed and (sites is None or site_column is not None):
        sites = own_sites = read_sites(table, options, notes, label=layout.site_column)

    time_headings = [table.headings[column] for column in layout.time.values()]
    stated = next(filter(None, map(zone_in_heading, time_headings)), about.zone or _zone_column(table))
    if stated and options.timezone and zone_named(stated) != zone_named(options.timezone):
        notes.say(f"The header gives the zone {zone_named(stated)}, but --timezone was followed.")
    zone = options.timezone or stated
    stamps = Stamps(table, layout.time, options, notes)
    numerals = Numerals(table, layout.numbers, layout.text_columns, options, notes)
    pieces = read_pieces(table, layout, stamps, numerals, sites, options, notes)
    converted = not all(piece[1].all() for parts in pieces.values() for piece in parts)
    headings = dict(enumerate(table.headings)) | value_headings(table, layout)
    for column, (role, _) in layout.numbers.items():
        unit = numerals.units.get(column) or headings[column].unit or about.unit * (role == "value")
        headings[column] = replace(headings[column], unit=unit)
    series, clock = join_pieces(pieces, table, layout, headings, stamps, zone, notes)

    found = {str(one.site) for one in series if one.role == "value"}
    if sites is None and about.position and len(found) == 1:
        own_sites = Sites(table.name, geographic=about.geographic)
        own_sites.add(min(found), about.position)
    guessed = layout.site_column is None and len(found) == 1 and found <= {lone_site, "series"}
    return Record(
        series=series,
        clock=clock,
        quantity=layout.quantity,
        zone=zone if stamps.dated else None,
        converted=converted,
        sites=own_sites,
        stamps=next((h.role for h in time_headings if h.role in ("start", "end")), about.stamps),
        credit=about.credit,
        guessed_site=min(found) if guessed else None,
    )


def _open(path: Path, options: Options, notes: Notes) -> Table:
    if table := network_table(path, options.encoding, notes):
        return table
    try:
        return open_table(path, readings_header, options.encoding, notes)
    except NoHeader as error:
        try:
            return open_table(path, map_header, options.encoding, notes)
        except NoHeader:
            raise error from None


def _zone_column(table: Table) -> str | None:
    """Only UTC is taken, as any other zone may change further down with the season."""
    columns = (
        i for i, heading in enumerate(table.headings) if heading.key in ("time zone", "timezone", "tz")
    )
    return "UTC" if any(set(table.sampled(i)) in ({"UTC"}, {"GMT"}) for i in columns) else None


def _lone_site(name: PurePath, about: About, sites: Sites | None) -> str | None:
    """The site that the whole file is about, if its title or its name says so."""
    if sites is None:
        return next(iter(about.names), name.stem) if about.position else None
    if len(sites.positions) == 1:
        return min(sites.positions)
    return site_in_name(name, sites) or next(filter(None, map(sites.match, about.names)), None)


def _with_time_and_sites(
    table: Table, sites: Sites | None, lone_site: str | None
) -> tuple[Table, int | None]:
    """Adds the column of times or of names that a table of positions may lack. Gives the latter's place."""
    if not time_columns(table, taken=()):
        return as_one_map(table, sites)
    nameless = sites is None and lone_site is None and find_site_column(table, None) is None
    if nameless and (named := named_by_position(table)):
        return named, len(table.headings)
    return table, None


def _refuse_too_long(table: Table, layout: Layout, sites: Sites | None, options: Options) -> None:
    """Before any row is parsed, which would take minutes."""
    # The estimate comes from the first rows, which may be short.
    limits.enforce(f"values in {table.name}", table.estimated_rows * len(layout.numbers) / 4, limits.VALUES)
    most = min(limits.STEPS, limits.VALUES / len(layout.numbers))
    if table.count_rows is None or layout.kind_column is not None or table.estimated_rows < most / 2:
        return
    rows = table.count_rows()
    limits.enforce(f"values in {table.name}", rows * len(layout.numbers), limits.VALUES)
    stamps = list(zip(*map(table.sampled, layout.time.values()), strict=False))
    if options.step is None and stamps:
        if layout.site_column is None:
            rows *= len(set(stamps)) == len(stamps)
        else:
            rows //= (
                max(len(sites.positions), len(set(table.sampled(layout.site_column)))) if sites else rows or 1
            )
        fix = "Give a shorter period, or average with a longer --step."
        limits.enforce(f"time steps in {table.name}", rows, limits.STEPS, fix)
