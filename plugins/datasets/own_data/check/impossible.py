"""Readings that the quantity cannot take, or that lie far from all the others."""

from collections.abc import Sequence

import numpy as np

from ....numerics.readings import Array
from ..notes import Notes, quoted
from ..parse.headings import Heading
from ..parse.units import convert, unit_of
from ..understand.assembled import Assembled
from .findings import WARNING, quantiles, sampled_steps, sites_named, warn

_GRID_HERTZ = (16.7, 50, 60, 400)
# Cloud edges lift irradiance to about 1,900 W/m², and a pyranometer cools to about -30 at night.
_IRRADIANCE = (-100.0, 2500.0)


def blank_impossible(columns: Sequence[Array], what: Heading, notes: Notes) -> None:
    """Set them to NaN in place. This comes before any averaging, which would hide them."""
    stride = (sum(map(len, columns)) // 200_000) | 1
    sample = np.concatenate([values[::stride] for values in columns] or [np.empty(0)])
    if limits := _limits(sample[np.isfinite(sample)], what):
        low, high, unit = limits
        for values in columns:
            outside = np.flatnonzero((values < low) | (values > high))
            zeros = int((values[outside] == 0).sum())
            notes.count(f"{WARNING}Readings of 0 {unit}, which is impossible, taken as missing", zeros)
            notes.count(
                f"{WARNING}Readings outside the possible {low:g} to {high:g} {unit}, taken as missing",
                len(outside) - zeros,
            )
            values[outside] = np.nan


def _limits(sample: Array, what: Heading) -> tuple[float, float, str] | None:
    """None unless the readings themselves bear out the quantity and its unit."""
    unit, positive = unit_of(what.unit), sample[sample > 0]
    if not len(positive):
        return None
    typical = float(np.median(positive))
    named = any(word.startswith("freq") for word in what.key.split())
    if named or (unit and unit.base == "Hz") or (what.role == "value" and not what.unit):
        hertz = unit.scale if unit else 1
        for nominal in _GRID_HERTZ:
            # Where nothing says that it is frequency, it must keep as close to nominal as only a grid does.
            close = np.abs(positive * hertz / nominal - 1) < (0.05 if named or unit else 0.004)
            if close.mean() > 0.4 if named or unit else close.mean() > 0.9 and len(positive) >= 30:
                # Wide enough for a 60 Hz site beside 50 Hz ones, which is another fault.
                return 0.7 * nominal / hertz, 1.3 * nominal / hertz, what.unit or "Hz"
    if (what.is_ghi and not what.unit) or what.in_watts_per_square_metre:
        plausible = typical > 5 and np.quantile(positive, 0.95) < 1500 and np.quantile(sample, 0.1) > -30
        return (*_IRRADIANCE, "W/m²") if plausible and what.is_ghi else None
    if unit and unit.base == "°C":
        # Differences of temperature are given in kelvins too.
        difference = unit.zero == -273.15 and typical < 150
        return None if difference else (convert(-273.0, "°C", what.unit), np.inf, what.unit)
    if unit and unit.base == "Pa" and (np.abs(positive * unit.scale / 90_000 - 1) < 0.2).mean() > 0.95:
        return 30_000 / unit.scale, 120_000 / unit.scale, what.unit
    if what.role == "wind_speed" and (sample >= 0).mean() > 0.9:
        return 0.0, 120 / (unit.scale if unit else 1 / 3.6), what.unit
    return None


def check_outliers(record: Assembled) -> bool:
    """Name values that stand apart from all the rest, as an unknown code or a spike does. True if any do."""
    sample = record.values[sampled_steps(record)]
    sample = np.sort(sample[np.isfinite(sample)])
    if len(record.times) < 30 or len(sample) < 60:
        return False
    found = False
    tail, few = len(sample) * 3 // 10, len(sample) // 20
    for sign, ordered in ((1, sample), (-1, -sample[::-1])):
        # The sample may lack the one extreme, which can spoil every score alone.
        extreme = sign * (np.fmax if sign > 0 else np.fmin).reduce(record.values, axis=None)
        top = np.r_[ordered[-tail:], extreme]
        spread = top[:-1] - ordered[few]
        gaps = (np.diff(top) > 3 * spread) & (spread > 0)
        # Many readings may stand apart as one code does, but not as another site or a cloudy spell does.
        apart = np.flatnonzero(gaps & ((np.arange(tail) >= tail - few) | (top[1:] == top[-1])))
        if not len(apart):
            continue
        edge, first = top[apart[0]], top[apart[0] + 1]
        beyond = record.values > (edge + first) / 2 if sign > 0 else record.values < -(edge + first) / 2
        values, counts = np.unique(record.values[beyond], return_counts=True)
        code = values[counts.argmax()]
        repeated = counts.max() >= 3 and counts.max() > counts.sum() / 4
        # A lone cloud on a clear day is a deep dip, but not to 0 or below; rain has a long tail.
        far = first - edge > 10 * spread[apart[0]] and (sign > 0 or code <= 0) and (sample != 0).mean() > 0.2
        if repeated or far:
            found = True
            warn(
                record,
                f"{counts.sum():,} reading(s) at {sites_named(record, beyond.any(axis=0))}, such as "
                f"{code:.10g}, lie far from all the others, which end at {sign * edge:.6g}. They were kept. "
                f"If they are faults, give --missing {code:.10g}.",
            )
    return found


def check_system_limits(record: Assembled) -> None:
    """What a small PV system cannot give may be an ordinary reading of a large one."""
    sample = record.values[sampled_steps(record)]
    usual = quantiles(np.where(sample > 0, sample, np.nan), 0.95)
    usual[(sample > 0).sum(axis=0) < 40] = np.nan
    highest, lowest = np.fmax.reduce(record.values), np.fmin.reduce(record.values)
    odd = lowest < -0.2 * usual
    edge = np.fmin(highest, usual)
    for site in np.flatnonzero(highest > 3 * usual).tolist():
        # A sunny hour in a dull week is reached step by step.
        top = np.sort(record.values[record.values[:, site] >= usual[site], site])
        if len(gaps := np.flatnonzero(top[1:] > 3 * top[:-1])):
            odd[site], edge[site] = True, top[gaps[0]]
    if odd.any():
        site = int(odd.argmax())
        value = lowest[site] if lowest[site] < -0.2 * usual[site] else highest[site]
        warn(
            record,
            f"Beyond what the system can give: readings at {sites_named(record, odd)}. "
            f"{quoted(record.names[site])} has {value:.10g}, and otherwise gives 0 to about "
            f"{edge[site]:.3g}. If it is a fault, give --missing {value:.10g}. A meter that also counts "
            "consumption does not measure PV power.",
        )
