"""Whether the readings' daylight is the sun's, at those times and positions."""

import datetime
from dataclasses import dataclass

import numpy as np

from ....numerics.readings import Array
from ..parse.zones import zone_named
from ..understand.assembled import Assembled
from .findings import DAY, HOUR, peaks, refuse, sampled_steps, sites_named, warn
from .positions import slips

LONGEST_STEP = 3 * HOUR
_MOST_SITES = 300
_SHIFTS = np.arange(-12, 12, 0.25) * HOUR
# Above this sine of the sun's height, even thick cloud leaves some light.
_WELL_UP = 0.15


def knows_the_sun(record: Assembled) -> bool:
    return record.clock == "utc" and record.geographic and record.positions is not None


def to_middle(record: Assembled) -> float:
    """Seconds from a stamp to the middle of the interval that it labels."""
    return {"start": 0.5, "end": -0.5}.get(record.stamps or "", 0) * record.step


def sun_heights(
    record: Assembled, steps: Array, sites: Array, shift: float = 0.0, positions: Array | None = None
) -> tuple[Array, Array]:
    """The most and the least that the sine of the sun's height can be during each reading.

    Spencer's series is good to half a degree, and fast enough to try a hundred clocks.
    """
    from pvlib import solarposition

    assert record.positions is not None
    latitude, longitude = np.radians(record.positions[sites] if positions is None else positions).T
    times = record.times[steps, None] + to_middle(record) + shift
    day = times / DAY % 365.2422 + 1
    declination = solarposition.declination_spencer71(day)
    solar_time = times + 60 * solarposition.equation_of_time_spencer71(day)
    from_noon = np.abs((2 * np.pi * solar_time / DAY + longitude) % (2 * np.pi) - np.pi)
    # A stamp that nobody has explained may label either end of a mean.
    slack = 2 * np.pi / DAY * record.step * (0.5 if record.stamps else 1)
    level, swing = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    most, least = (level + swing * np.cos(np.clip(from_noon + side, 0, np.pi)) for side in (-slack, slack))
    return most, least


@dataclass(frozen=True)
class _Light:
    """A sample of the readings. `values` is in W/m², or for PV as if each site's peak were 1000."""

    record: Assembled
    steps: Array
    sites: Array
    values: Array

    def too_bright(self, shift: float = 0.0, positions: Array | None = None) -> tuple[Array, Array]:
        """Readings that the sun cannot have given, and those that are dark although it is well up."""
        most, least = sun_heights(self.record, self.steps, self.sites, shift, positions)
        # By day, the limit of the Baseline Surface Radiation Network. A tilted panel has none so simple.
        by_day = 2040 * np.maximum(most, 0) ** 1.2 + 100 if self.record.what.is_ghi else np.inf
        return self.values > np.where(most > 0, by_day, 30), (self.values < 1) & (least > _WELL_UP)

    def misfit(self, shift: float = 0.0, positions: Array | None = None) -> int:
        return sum(int(fault.sum()) for fault in self.too_bright(shift, positions))

    def at(self, chosen: Array) -> "_Light":
        few = np.flatnonzero(chosen)[:: max(int(chosen.sum()) // 6, 1)]
        return _Light(self.record, self.steps, self.sites[few], self.values[:, few])


def agrees_with_the_sun(record: Assembled) -> bool:
    """False, after a warning or a refusal, if most sites disagree. A few that do are only named."""
    steps = sampled_steps(record, 3000)
    sites = np.arange(len(record.names))[:: -(-len(record.names) // _MOST_SITES)]
    values = record.values[np.ix_(steps, sites)]
    if not record.what.is_ghi:
        peak = peaks(record)[sites]
        values = 1000 * values / np.where(peak > 0, peak, np.nan)
    light = _Light(record, steps, sites, values)
    bright, dark = (fault.sum(axis=0) for fault in light.too_bright())
    lit = (values > 30).sum(axis=0)
    at_night = bright >= np.maximum(0.01 * lit, 3)
    wrong = at_night | ((dark >= np.maximum(0.1 * lit, 3)) & (lit > 0))
    if not wrong.any():
        return True
    everywhere = 2 * wrong.sum() > (lit > 0).sum()
    remedies, hours = _remedies(light.at(wrong), everywhere)
    if not (remedies or at_night.any()):
        # Dark by day, and no clock or position explains it: snow, shade or an outage.
        return True
    share = 100 * bright[wrong].sum() / lit[wrong].sum()
    evidence = (
        f"{share:.2g} % of the daylight readings come when the sun is down or too low"
        if at_night.any()
        else "they are dark while it is well up"
    )
    whose = "The readings' daylight" if everywhere else f"Daylight at {sites_named(record, sites[wrong])}"
    fits = f" It would agree {', or '.join(remedies)}." if remedies else ""
    finding = (
        f"{whose} disagrees with the sun: {evidence.replace('1e+02', '100')}.{fits} Check --timezone and "
        "--stamps, and in --sites the longitude's sign (west is negative) and the order of lat and lon."
    )
    # PV power does without the sun, as its night can be told from the readings.
    grave = everywhere and record.what.is_ghi and remedies and (hours is None or abs(hours) >= 2)
    (refuse if grave else warn)(record, finding)
    return not everywhere


def _remedies(light: _Light, everywhere: bool) -> tuple[list[str], float | None]:
    """What would make the readings agree, and the hours by which the stamps seem to be off."""
    record, remedies, hours = light.record, [], None
    assert record.positions is not None
    if len(record.times) * record.step < 0.4 * DAY:
        return [], None
    enough = 0.2 * light.misfit()
    misfits = np.array([light.misfit(shift) for shift in _SHIFTS])
    best = _SHIFTS[misfits <= 1.05 * misfits.min() + 1]
    if misfits.min() <= enough and len(best) < len(_SHIFTS) / 3:
        middle = np.angle(np.exp(2j * np.pi * best / DAY).mean()) * 12 / np.pi
        whole = round(middle) != 0 and round(middle) * HOUR in best
        hours = float(round(middle) if whole else round(2 * middle) / 2)
        if hours:
            zone = _zone_for(record, hours) if everywhere else ""
            remedies.append(f"with stamps {abs(hours):g} h {'later' if hours > 0 else 'earlier'}{zone}")
    for slip, positions in slips(record.positions[light.sites], geographic=True).items():
        if light.misfit(0, positions) <= enough:
            remedies.append(f"with {slip}")
    return remedies, hours or None


def _zone_for(record: Assembled, hours: float) -> str:
    if record.options.timezone is None:
        return ""
    moment = datetime.datetime.fromtimestamp(
        float(np.median(record.times)), zone_named(record.options.timezone)
    )
    offset = ((moment.utcoffset() or datetime.timedelta()).total_seconds() / HOUR - hours + 11.5) % 24 - 11.5
    name = f"{'-' if offset < 0 else '+'}{int(abs(offset))}" + f":{abs(offset) % 1 * 60:02.0f}" * bool(
        offset % 1
    )
    return f" (--timezone UTC{name if offset else ''})"
