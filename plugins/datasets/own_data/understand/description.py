"""Says what a record holds."""

import numpy as np

from ..notes import listed
from ..parse.dates import MONTH, SECOND, stamp_text
from ..parse.headings import Heading
from ..parse.zones import zone_named
from .assembled import Assembled


def describe(what: Heading, has_clear_sky: bool) -> tuple[str, str, str]:
    """The quantity's name, its unit and its family."""
    if what.is_ghi:
        return "GHI", "W/m²", "irradiance"
    if what.key in ("frequency", "freq", "frequency hz") or what.unit.lower() == "hz":
        return "frequency", what.unit or "Hz", "frequency"
    family = "irradiance" if has_clear_sky or what.in_watts_per_square_metre else "other"
    return "value" if what.role == "value" else what.name, what.unit, family


def summary(record: Assembled, timezone: str | None) -> list[str]:
    names, values = record.names, record.values
    first, last = (
        f"{end:g} s" if record.clock == "elapsed" else stamp_text(round(end * SECOND))
        for end in record.times[[0, -1]]
    )
    zone = {"utc": " UTC", "local": ", in no stated time zone", "elapsed": ""}[record.clock]
    if timezone and record.clock == "utc" and str(zone_named(timezone)) != "UTC":
        zone += f", converted from {zone_named(timezone)}"
    period = f"{len(values):,} steps of {record.step:g} s, from {first} to {last}{zone}."
    if record.facts.get("months"):
        start, end = np.round(record.times[[0, -1]] * SECOND / MONTH).astype(np.int64).astype("M8[M]")
        count = round(record.step * SECOND / MONTH)
        period = f"{len(values):,} steps of {count} month{'s' * (count > 1)}, from {start} to {end}."
    elif len(values) == 1:
        period = "One map, with no time axis." if record.clock == "elapsed" else f"One map, at {first}{zone}."
    absent = np.isnan(values)
    sentences = [
        f"{len(names):,} site{'s' * (len(names) > 1)}: {listed(names)}.",
        period,
        f"{100 * absent.mean():.3g} % of the readings are missing.",
    ]
    gaps = np.diff(np.flatnonzero(~absent.all(axis=1))) - 1
    if gaps.any():
        sentences.append(f"Steps with no reading: {gaps.sum():,}, at most {gaps.max():,} in a row.")
    return sentences
