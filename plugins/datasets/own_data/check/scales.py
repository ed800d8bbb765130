"""Readings on another scale than their neighbours', or than irradiance can have."""

import numpy as np

from ....numerics.readings import Array
from ..notes import quoted
from ..understand.assembled import Assembled
from .findings import DAY, peaks, quantiles, refuse, sampled_steps, sites_named, time_text, warn
from .sun import knows_the_sun, sun_heights

_FEWEST_COMPARED = 10
# Gains, shade and height part real sensors by less.
_OTHER_SCALE = 8.0
_OTHER_LEVEL = 10.0


def check_site_scales(record: Assembled) -> None:
    sample = record.values[sampled_steps(record, 4000)]
    if len(record.names) < 2 or len(sample) < _FEWEST_COMPARED:
        return
    sample = sample[np.isfinite(sample).sum(axis=1) > 1]
    if len(sample) < _FEWEST_COMPARED:
        return
    # The upper of the two middle sites, so that of two sites one is the measure of the other.
    usual = quantiles(sample.T, 0.5 + 1e-9)[:, None]
    ratio = _steady_ratios(sample, usual)
    scaled = np.abs(np.log(ratio)) > np.log(_OTHER_SCALE)
    if record.what.is_ghi and not record.options.as_is:
        for factor, unit in ((1e3, "kW/m²"), (1e-3, "mW/m²")):
            sites = (np.abs(np.log(ratio * factor)) < 0.3) & (peaks(record) * factor > 100)
            sites &= peaks(record) * factor < 1600
            if sites.any():
                record.values[:, sites] *= factor
                scaled &= ~sites
                finding = f"{sites_named(record, sites)} read {1 / factor:g} times what the other sites do"
                warn(record, f"{finding}, so they were taken as {unit} and converted to W/m².")
    fix = "If the unit differs, put it in each column's name, as in 'roof [kW]'"
    if scaled.any():
        furthest = ratio[scaled][np.abs(np.log(ratio[scaled])).argmax()]
        sizes = "" if record.what.is_ghi else "; for PV systems of other sizes, add capacity_kw to --sites"
        warn(
            record,
            f"On another scale than the other sites: {sites_named(record, scaled)}, at "
            f"{furthest:.3g} times their readings. {fix}{sizes}.",
        )
    elif (shifted := _shifted(sample, usual) & ~(np.abs(np.log(ratio)) > 5)).any():
        site = int(shifted.argmax())
        warn(
            record,
            f"At another level than the other sites: {sites_named(record, shifted)}. "
            f"{quoted(record.names[site])} reads about {quantiles(sample, 0.5)[site]:.4g} where they read "
            f"{np.median(usual):.4g}. {fix.replace('kW', '°F')}; or remove the site from --sites.",
        )


def _steady_ratios(sample: Array, usual: Array) -> Array:
    """Each site's readings over the usual ones, where both are large; 1 unless that ratio is steady."""
    large = np.abs(usual) > 0.2 * np.quantile(np.abs(usual), 0.95)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(large & (sample != 0), np.log(np.abs(sample / usual)), np.nan)
    low, middle, high = (quantiles(logs, level) for level in (0.1, 0.5, 0.9))
    steady = (np.isfinite(logs).sum(axis=0) >= _FEWEST_COMPARED) & (high - low < 0.75 * np.abs(middle))
    return np.exp(np.where(steady, middle, 0.0))


def _shifted(sample: Array, usual: Array) -> Array:
    """Sites whose readings never come near the others', as kelvins or °F beside °C, or 60 Hz beside 50."""
    offset = np.nan_to_num(quantiles(sample - usual, 0.5))
    variation = np.std(usual) + 1.5 * np.median(np.abs(offset))
    enough = np.isfinite(sample).sum(axis=0) >= 3 * _FEWEST_COMPARED
    moving = np.fmax.reduce(sample) > np.fmin.reduce(sample)
    apart = np.abs(offset) > max(_OTHER_LEVEL * variation, 0.15 * abs(np.median(usual)))
    return apart & enough & moving & (variation > 0) & (len(offset) > 2)


def check_steady_unit(record: Assembled) -> None:
    """A logger that went from kW to W, or back, part of the way through."""
    steps = sampled_steps(record)
    sizes, times = np.abs(record.values[steps]), record.times[steps]
    if np.ptp(times) >= 2 * DAY:
        # Nights aside, days are of one order of size.
        firsts = np.unique((times - times[0]) // DAY, return_index=True)[1]
        sizes, times = np.fmax.reduceat(sizes, firsts), times[firsts]
    changed = []
    for site in np.flatnonzero(
        np.fmax.reduce(sizes) > 300 * np.fmin.reduce(sizes, initial=np.inf, where=sizes > 0)
    ):
        known = sizes[:, site] > 0
        logs = np.log10(sizes[known, site])
        high = logs > (logs.max() + logs.min()) / 2
        if len(turn := np.flatnonzero(np.diff(high))) == 1 and min(high.sum(), (~high).sum()) >= 2:
            apart = np.median(logs[high]) - np.median(logs[~high])
            if abs(apart - 3) < 0.4 and logs[high].min() - logs[~high].max() > 2:
                changed.append((site, times[known][turn[0] + 1]))
    if changed:
        sites, when = np.array([site for site, _ in changed]), time_text(record, changed[0][1])
        warn(
            record,
            f"The readings at {sites_named(record, sites)} change by a factor of about 1,000 near {when}, "
            "and stay so. If the unit changed there, convert one of the two parts.",
        )


def check_irradiance_scale(record: Assembled) -> None:
    """Whether GHI is in W/m², as the clear-sky model takes it to be."""
    highest = peaks(record)
    if "clear_sky" in record.covariates or not (highest > 0).any():
        return
    peak, span = float(np.median(highest[highest > 0])), len(record.times) * record.step
    sunny = span >= DAY
    if knows_the_sun(record) and not sunny:
        sunny = bool(sun_heights(record, sampled_steps(record, 500), np.arange(1))[0].max() > 0.3)
    elif knows_the_sun(record):
        sunny = abs(np.median(record.positions, axis=0)[0]) < 65 if record.positions is not None else True
    finding = f"GHI is taken to be in W/m², but the readings peak at {peak:.3g}."
    fix = "Give their unit, as in --unit kW/m2, --unit J/cm2 or --unit Wh/m2."
    if peak > 3000 or (sunny and peak < 2.5):
        other = " If they are a clear-sky index already, leave out --quantity." if peak < 2.5 else ""
        refuse(record, f"{finding} {fix}{other}")
    elif peak > 1700 or (sunny and peak < _lowest_peak(record, span)):
        warn(record, f"{finding} {fix}")


def _lowest_peak(record: Assembled, span: float) -> float:
    """In W/m², under the dullest sky that lasts this long. Winter's can last for weeks."""
    if record.step > DAY / 8 or not knows_the_sun(record):
        return 10.0 * (span >= 2 * DAY)
    height = float(sun_heights(record, sampled_steps(record, 2000), np.arange(1))[0].max())
    share = np.interp(span / DAY, (0.1, 0.5, 2, 5, 30), (0.02, 0.08, 0.2, 0.3, 0.45))
    return float(1000 * height * share * (1 if height > 0.6 else 0.5))
