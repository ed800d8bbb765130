"""Value columns that hold no measurement: a constant, an id, a row number or a meter's total."""

import re

import numpy as np

from ....numerics.readings import Array
from ..notes import quoted
from ..parse.headings import Heading
from ..parse.units import unit_of
from ..understand.assembled import Assembled
from .findings import DAY, quantiles, refuse, sampled_steps, sites_named, warn

_FEWEST_STEPS = 12
_FLICKER = 0.03
_ID = re.compile(r"(?:.* )?(?:id|uid|serial|index|row|record|recno|seq|sequence|unnamed \d+)(?: n[or])?")
_ENERGY = re.compile(r"\b(?:energy|energie|yield|ertrag|e ?(?:total|today|day)|meter reading)\b")
_TOTAL = re.compile(r"total|today|cumul|counter|lifetime|meter reading|z[äa]e?hler")
_POWER_UNITS = {1e3: "kW", 1e6: "MW", 1e9: "GW"}


def holds_measurements(record: Assembled) -> bool:
    """False, after a warning or a refusal, if the column is evidently something else."""
    values, column = record.values, quoted(record.column.text)
    if len(values) < _FEWEST_STEPS:
        return True
    choose = "Name the column of readings with --variable, and call the column of site names 'site'."
    sample = values[sampled_steps(record)]
    if (np.fmax.reduce(sample) > np.fmin.reduce(sample)).any():
        return not _counts_rows(record, choose)
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    if (highest > lowest).any() or np.isfinite(values).sum(axis=0).max() < _FEWEST_STEPS:
        return True
    if np.ptp(highest) > 0 or _ID.fullmatch(record.column.key):
        examples = ", ".join(f"{value:.10g}" for value in highest[:4])
        # Fractions may be one map, repeated, which can still be interpolated.
        (refuse if _ID.fullmatch(record.column.key) or not (highest % 1).any() else warn)(
            record, f"{column} never changes at any site ({examples}), like an id or a rating. {choose}"
        )
    else:
        warn(record, f"{column} is {highest[0]:.10g} throughout, so no method can beat another. {choose}")
    return False


def _counts_rows(record: Assembled, choose: str) -> bool:
    start = record.values[:2000]
    rises = np.diff(start, axis=0)
    rises = rises[np.isfinite(rises)]
    if len(rises) < _FEWEST_STEPS or rises[0] <= 0 or (rises != rises[0]).any() or rises[0] % 1:
        return False
    (refuse if _ID.fullmatch(record.column.key) else warn)(
        record,
        f"{quoted(record.column.text)} rises by exactly {rises[0]:g} at every step, like a row number, "
        f"a clock or a counter. {choose}",
    )
    return True


def check_copies(record: Assembled) -> None:
    """A site that repeats another's readings is mapped perfectly from it, which flatters some methods."""
    sample = record.values[sampled_steps(record, 2000)]
    # Two sensors may well agree on a few values, such as dry weather's 0.
    varied = (np.diff(np.sort(sample, axis=0), axis=0) > 0).sum(axis=0) >= 3 * _FEWEST_STEPS
    first: dict[bytes, int] = {}
    copies = [
        (site, original)
        for site in np.flatnonzero(varied).tolist()
        if (original := first.setdefault(sample[:, site].tobytes(), site)) != site
    ]
    if copies:
        copy, source = (quoted(record.names[site]) for site in copies[0])
        more = f", and {len(copies) - 1:,} more site(s) repeat another's" * (len(copies) > 1)
        warn(
            record,
            f"{copy} has the same readings as {source}{more}. A copy flatters every map. "
            "If it is one sensor under two names, remove one from --sites.",
        )


def check_counters(record: Assembled) -> None:
    """Turn energy totals into power, and name other columns that only ever rise."""
    sample = record.values[sampled_steps(record)]
    if len(sample) < _FEWEST_STEPS:
        return
    # One pass over the sample clears nearly every record; a daily total falls once a day.
    latest = np.where(np.isfinite(sample), np.arange(len(sample))[:, None], 0)
    change = np.diff(np.take_along_axis(sample, np.maximum.accumulate(latest), axis=0), axis=0)
    unit = unit_of(record.column.unit)
    energy = unit.base in ("J", "J/m²") if unit else bool(_ENERGY.search(record.what.key))
    # Some meters count exports downward from 0.
    sign = -1 if energy and np.fmax.reduce(sample, axis=None) <= 0 else 1
    change *= sign
    rising, falling = (change > 0).sum(axis=0), _falls(change).sum(axis=0)
    counters, named = np.zeros(len(record.names), bool), bool(_TOTAL.search(record.what.key))
    for site in np.flatnonzero((rising > 0) & (3 * falling <= rising)):
        counters[site] = _is_counter(sign * record.values[:, site], record.step, named)
    if not counters.any() or (unit and not energy and unit.base not in ("m", "W")):
        return
    everywhere = counters[rising + falling > 0].all()
    if energy and everywhere and not record.options.as_is:
        record.values *= sign
        _take_differences(record)
        return
    whose = "The readings" if everywhere else f"The readings at {sites_named(record, counters)}"
    fix = "For energy, give its unit, as in --unit kWh, to take differences; otherwise take them in the file."
    warn(
        record,
        f"{whose} look like a cumulative counter: they never fall, but for resets. They are scored as "
        f"levels, which says little. {fix if everywhere and not unit else 'Take differences in the file.'}",
    )


def _falls(change: Array) -> Array:
    """Along the first axis. A meter's last digit may flicker, which is no fall."""
    return change < -_FLICKER * np.maximum(np.nan_to_num(quantiles(change, 0.9)), 0)


def _is_counter(values: Array, step: float, named: bool) -> bool:
    levels = values[np.isfinite(values)]
    change = np.diff(levels)
    rises = change[change > 0]
    if len(rises) < _FEWEST_STEPS or levels.min() < 0:
        return False
    falls = _falls(change[:, None])[:, 0]
    resets = int((falls & (levels[1:] <= 0.5 * levels[:-1])).sum())
    # A clear morning never falls either, but it starts low and ends by noon.
    rising = np.flatnonzero(np.isfinite(values))[1:][change > 0]
    lasting = np.ptp(rising) * step >= 0.4 * DAY or levels[0] > 3 * np.ptp(levels) or named
    return bool(lasting and 4 * resets <= len(rises) and falls.sum() - resets <= 0.01 * len(rises))


def _take_differences(record: Assembled) -> None:
    scale, unit = _as_power(record.what.unit, record.step)
    resets = 0
    for totals in record.values.T:
        at = np.flatnonzero(np.isfinite(totals))
        gained, unknown = _gains(totals[at], np.diff(at))
        resets += int((unknown & (gained < 0)).sum())
        totals[:] = np.nan
        totals[at[1:]] = np.where(unknown, np.nan, gained * scale)
    name = record.what.text if record.what.is_ghi else "power" if unit else "energy per step"
    declared = record.options.quantity
    record.what, record.stamps = Heading.of(Heading.of(declared).name if declared else name, unit), "end"
    warn(
        record,
        "The readings are a cumulative counter, so differences were taken: each value is the "
        + (f"mean power in {unit}" if unit else "energy")
        + " over the step that ends at its stamp."
        + (f" Resets and drop-outs, left out: {resets:,}." if resets else ""),
    )


def _gains(levels: Array, steps: Array) -> tuple[Array, Array]:
    """The gain per step between readings, and where it tells nothing. No later reading is looked at."""
    gained = np.diff(levels) / steps
    # A meter that drops out reads 0, and then leaps back to its total.
    highest = np.maximum.accumulate(levels)
    fallen = (levels < 0.5 * highest)[:-1] | (levels[:-1] == 0)
    ordinary = (gained > 0) & ~fallen
    usual = np.cumsum(gained * ordinary) / np.maximum(np.cumsum(ordinary), 1)
    leap = fallen & (gained > 50 * usual) & ((usual > 0) | (levels[:-1] == 0)) & (levels[1:] >= highest[:-1])
    # A slow meter always has gaps. Across an outage, the mean would not be that of one step.
    outage = steps > 1.5 * np.minimum.accumulate(steps)
    flicker = (gained < 0) & (-gained <= _FLICKER * np.maximum.accumulate(gained * ordinary))
    gained[flicker] = 0
    return gained, (gained < 0) | leap | outage | ((levels[1:] == 0) & (highest[1:] > 0))


def _as_power(unit: str, step: float) -> tuple[float, str]:
    """The factor from energy in a step to mean power, and the unit of that: kWh gives kW."""
    known = unit_of(unit)
    if known is None or known.base not in ("J", "J/m²"):
        return 1.0, unit
    if known.base == "J/m²":
        return known.scale / step, "W/m²"
    watts = known.scale / 3600 if known.scale / 3600 in _POWER_UNITS else 1.0
    return known.scale / step / watts, _POWER_UNITS.get(watts, "W")
