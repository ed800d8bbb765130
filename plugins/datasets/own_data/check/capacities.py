"""The sizes of PV systems."""

import functools
import math
import re
from pathlib import Path

import numpy as np

from ....numerics.readings import Array
from ..decode.formats import open_table
from ..decode.tables import sites_header
from ..notes import Notes, quoted
from ..options import Options
from ..parse.headings import Heading
from ..parse.units import factor, unit_of
from ..understand.assembled import Assembled
from ..understand.sites import read_sites
from .findings import DAY, opening, peaks, sites_named, warn
from .pv import ENVELOPE_SPAN, is_power

_CAPACITY = re.compile(
    r"capacit|\b(?:[km]?wp?|rated|rating|nameplate|installed|size|peak|\w*leistung|p ?nom\w*|power)\b"
)


def check_capacities(record: Assembled, *, pv: bool) -> bool:
    """Take capacities from the sites file, if it has them. True if sizes will be allowed for."""
    peak = peaks(record)
    peak = np.where(peak > 0, peak, np.nan)
    span = record.times[-1] - record.times[0]
    envelope = pv and span >= max(ENVELOPE_SPAN, 30 * record.step) and record.step <= DAY
    power = pv or is_power(record)
    if envelope:
        record.notes.say(
            "Methods work on each system's share of its clear-day output, learnt from earlier days; "
            "results are in the readings' unit."
        )
    columns = {
        heading: np.where(sizes > 0, sizes, np.nan)
        for heading, sizes in record.site_columns.items()
        if _CAPACITY.search(heading.key) and np.isfinite(peak * sizes)[sizes > 0].any()
    }
    if columns and len(peak) > 1 and (power or not record.what.unit):
        early = peaks(opening(record, min(span / 3, DAY)))
        early = np.where(early > 0, early, np.nan) if 2 * (early > 0).sum() > len(early) else peak
        heading = min(columns, key=lambda heading: _scatter(early / columns[heading]))
        sizes, name = columns[heading], quoted(heading.text)
        stated = unit_of(record.what.unit) is not None and "capacit" in heading.key and power
        if not (_scatter(early / sizes) < _scatter(early) or (stated and _scatter(early) > 0.2)):
            if power and _scatter(sizes) > 0:
                record.notes.say(f"{name} was not used, as the readings do not grow with it.")
        elif np.isfinite(sizes).all():
            _compare_with_capacity(record, heading, peak / sizes)
            record.covariates["capacity"] = np.broadcast_to(sizes, record.values.shape)
            record.facts["capacity_unit"] = _unit_in(heading)
            record.facts["capacities"] = functools.partial(_capacities_in, record.options, heading)
            if not envelope:
                record.notes.say(f"Each system is divided by its {name}; results are in the readings' unit.")
            return True
        elif not envelope:
            lacking = sites_named(record, np.isnan(sizes))
            warn(record, f"{name} was not used, as it is blank or 0 for {lacking}. Fill it in.")
            return False
    if power and not envelope and len(record.times) > 1 and np.fmax.reduce(peak) > 3 * np.fmin.reduce(peak):
        small, large = (quoted(record.names[pick(peak)]) for pick in (np.nanargmin, np.nanargmax))
        warn(
            record,
            f"The sites differ in size, which spoils every map: {small} peaks at {np.nanmin(peak):,.6g} and "
            f"{large} at {np.nanmax(peak):,.6g}. Add a column capacity_kw to --sites, or for PV power give "
            f"{'--quantity pv and ' * (not pv)}three days or more. "
            "If units differ, put them in the columns' names, as in 'roof [kW]'.",
        )
    return power


def _unit_in(heading: Heading) -> str:
    word = heading.unit or heading.key.rpartition(" ")[2]
    return word.replace("w", "W").replace("m", "M") if unit_of(word) else heading.unit


def _capacities_in(options: Options, heading: Heading, path: Path) -> Array | None:
    """Of the places in a file of points, if it has the sites file's column of capacities."""
    points = read_sites(
        open_table(path, sites_header, options.encoding, Notes()), options, Notes(), named=False
    )
    columns = points.columns_for(list(points.positions))
    return next((sizes for other, sizes in columns.items() if other.is_called(heading.text)), None)


def _scatter(sizes: Array) -> float:
    logs = np.log(sizes[np.isfinite(sizes)])
    return float(np.abs(logs - np.median(logs)).mean()) if len(logs) else math.inf


def _compare_with_capacity(record: Assembled, heading: Heading, use: Array) -> None:
    """`use` is each site's peak over its capacity. Units may be unknown, so the fleet is the measure."""
    relative = use / np.nanmedian(use)
    odd = (relative > 3) | (relative < 0.1)
    if odd.any():
        furthest = relative[odd][np.abs(np.log(relative[odd])).argmax()]
        warn(
            record,
            f"Out of line with {quoted(heading.text)}: {sites_named(record, odd)}, at {furthest:.3g} times "
            "the fleet's peak for the size. Correct the capacity in --sites, or put the readings' unit in "
            "the column's name, as in 'roof [kW]'.",
        )
    scale = factor(record.what.unit, _unit_in(heading))
    if scale and np.nanmedian(use) * scale > 2:
        warn(
            record,
            f"The readings peak at {np.nanmedian(use) * scale:.3g} times {quoted(heading.text)}. "
            "Check the unit of each.",
        )
