"""Joins the files of a folder into one record."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from pathlib import PurePath

import numpy as np

from benchbed import InputError

from ..notes import Notes, listed, quoted
from ..parse.headings import fold
from .record import Block, Record, Series
from .sites import Sites


def merge(records: dict[str, Record], source: str, sites: Sites | None, notes: Notes) -> Record:
    if len(records) > 1:
        _name_stations_once(records)
        records = _without_clashes(records, sites, notes)
    first_name, first = next(iter(records.items()))
    for name, record in records.items():
        _refuse_mismatch(first_name, first, name, record)
    placed = list({id(record.sites): record.sites for record in records.values() if record.sites}.values())
    if len(placed) > 1:
        first.sites = Sites(source, placed[0].geographic, placed[0].unit_stated)
        for own in placed:
            first.sites.faults |= own.faults
            for site, position in own.positions.items():
                first.sites.add(site, position)
    blocks = [block for record in records.values() for block in record.blocks]
    first.series = [series for record in records.values() for series in record.series]
    first.series += _joined(blocks)
    first.blocks = []
    return first


def _joined(blocks: Iterable[Block]) -> Iterator[Series]:
    alike: dict[Hashable, list[Block]] = defaultdict(list)
    for block in blocks:
        alike[block.sites, block.role, block.heading].append(block)
    for first, *others in alike.values():
        times = np.concatenate([block.times for block in (first, *others)])
        values = np.hstack([block.values for block in (first, *others)]) if others else first.values
        for site, row in zip(first.sites, values, strict=True):
            yield Series(site, first.role, times, row, first.heading)


def _name_stations_once(records: dict[str, Record]) -> None:
    """A station that has a position and no name is called after the first of its files."""
    names: dict[tuple[float, float], Sites] = {}
    for file, record in records.items():
        if record.sites is not None and record.guessed_site == PurePath(file).stem:
            own = names.setdefault(record.sites.positions[record.guessed_site], record.sites)
            earlier = [other for other in records.values() if other.sites is own and other is not record]
            if not any(_clash(record, other) for other in earlier):
                record.sites, record.guessed_site = own, min(own.positions)
                for series in record.series:
                    series.site = series.site and record.guessed_site


def _without_clashes(records: dict[str, Record], sites: Sites | None, notes: Notes) -> dict[str, Record]:
    """Files that give other readings for the same times are not parts of one site."""
    by_site = defaultdict(list)
    for name, record in records.items():
        if record.guessed_site is not None:
            by_site[record.guessed_site].append((*_span(record), name))
    left_out: set[str] = set()
    for site, spans in by_site.items():
        running: list[tuple[int, str]] = []
        for start, end, name in sorted(spans):
            running = [(until, other) for until, other in running if until >= start]
            for _, other in running:
                if left_out.isdisjoint((name, other)) and _clash(records[name], records[other]):
                    left_out.add(_stranger(site, other, name, sites))
            running.append((end, name))
    if left_out and sites is not None:
        notes.say(
            f"Files left out, as {sites.source} has no site for them and their readings differ from those of "
            f"the site whose name they start with: {listed(sorted(left_out))}."
        )
    return {name: record for name, record in records.items() if name not in left_out}


def _stranger(site: str, first: str, second: str, sites: Sites | None) -> str:
    """Of two files that clash, the one that does not bear the site's very name."""
    others = [name for name in (first, second) if fold(PurePath(name).stem) != fold(site)]
    if sites is not None and len(others) == 1:
        return others[0]
    fix = "give their positions with --sites" if sites is None else f"add a row for each to {sites.source}"
    raise InputError(
        f"{quoted(first)} and {quoted(second)} give different readings for the same times. If each file is a "
        f"site, {fix}, under the files' names. Otherwise keep one of them."
    )


def _readings(record: Record) -> Series:
    return next(series for series in record.series if series.role == "value")


def _span(record: Record) -> tuple[int, int]:
    times = _readings(record).times
    return int(times.min(initial=2**62)), int(times.max(initial=-(2**62)))


def _clash(first: Record, second: Record) -> bool:
    """A few differences where two downloads overlap are no clash."""
    short, long = sorted(map(_readings, (first, second)), key=lambda series: len(series.times))
    order = np.argsort(long.times)
    times = long.times[order]
    if len(short.times) < 3:
        return False
    reach = np.median(np.diff(times)) * 0.49
    nearest = np.minimum(np.searchsorted(times, short.times - reach), len(times) - 1)
    theirs = np.where(np.abs(times[nearest] - short.times) <= reach, long.values[order][nearest], np.nan)
    # Zeros at night agree at any two sites.
    telling = np.isfinite(short.values) & (short.values != 0)
    return bool((np.abs(theirs - short.values)[telling] > 0).sum() > max(0.3 * telling.sum(), 2))


def _refuse_mismatch(first_name: str, first: Record, name: str, record: Record) -> None:
    if record.clock != first.clock:
        raise InputError(
            f"{first_name} and {name} keep time differently: only one gives dates or a time zone. "
            "Give --timezone, or write the stamps one way."
        )
    if record.quantity.key != first.quantity.key and not (
        record.quantity.names_ghi and first.quantity.names_ghi
    ):
        raise InputError(
            f"{first_name} holds {quoted(first.quantity.text)} but {name} holds "
            f"{quoted(record.quantity.text)}. Choose one with --variable, or give the columns one name."
        )
    if (record.sites and record.sites.geographic) != (first.sites and first.sites.geographic):
        raise InputError(
            f"{first_name} and {name} do not give positions in the same way. Keep one kind in the folder, "
            "or give all positions with --sites."
        )
    if record.stamps != first.stamps:
        raise InputError(
            f"The stamps of {first_name} and {name} label different parts of an interval. Write them one way."
        )
