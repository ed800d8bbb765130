"""What each PV system gives on a clear day, learnt from its own earlier days."""

import math

import numpy as np

from .._model.arrays import Array, Observations
from .views import time_step

DAY = 86_400.0
# Long enough to hold some clear hours, short enough to follow the seasons.
_DAYS = 21
# With this many days, the second highest is taken, so that one spike does not lift three weeks.
_DAYS_FOR_SECOND = 6
_SHORTEST_BIN = 600.0
_SMOOTHING = 3600.0
# Dawn moves from day to day, and dividing by almost nothing would magnify that. A share of the peak.
_FLOOR = 0.1
_VALUES_AT_ONCE = 2_000_000


class Envelope:
    """For each site and time of day, about the highest output of the last three weeks.

    ahead: seconds. The envelope at a step uses no reading from this long before it onward, so it is
        known when a forecast with that lead is issued.
    """

    def __init__(self, record: Observations, ahead: float) -> None:
        step = time_step(record.times)
        per_day = _bins_per_day(step)
        width = DAY / per_day
        offsets = record.times - record.times[0]
        bins = ((offsets + min(step, width) / 2) // width).astype(int)
        highest = _highest_of_days(_bin_means(record.values, bins), per_day)
        reach = int(_SMOOTHING // width)
        # A bin that is under way is not yet known, and interpolation looks one bin further on.
        single_steps = bool(width < 1.001 * step)
        unknown = max(math.ceil(ahead / width - 1e-6), 1) + 2 * (not single_steps)
        lag = math.ceil((unknown + reach) / per_day) * per_day
        self._shape = _delayed(_smoothed(highest, reach), lag)
        self._peak = _delayed(_highest_of_last(highest, per_day), unknown)
        centred = np.clip((offsets - (width - step) / 2) / width, 0, None)
        self._position = bins.astype(float) if single_steps else centred
        self.learning = bins < lag

    def at(self, steps: Array | slice | int, sites: Array | slice) -> Array:
        """What readings are divided by; NaN where the site has no earlier day with any output."""
        shape, peak = (self._interpolated(rows, steps, sites) for rows in (self._shape, self._peak))
        return np.where(peak > 0, np.maximum(shape, _FLOOR * peak), np.nan)

    def known(self, steps: Array) -> Array:
        """Where a site has an earlier day with some output."""
        return self._interpolated(self._peak, steps, slice(None)) > 0

    def unfloored(self, steps: Array | slice | int, sites: Array | slice) -> Array:
        """The clear day's output itself, which falls to 0 at night."""
        return self._interpolated(self._shape, steps, sites)

    def below(self, share: float, steps: Array | slice | int, sites: Array | slice) -> Array:
        """Where the envelope is under this share of its daily peak: the night, if the sun is not known."""
        shape, peak = (self._interpolated(rows, steps, sites) for rows in (self._shape, self._peak))
        return ~(shape > share * peak)

    def _interpolated(self, rows: Array, steps: Array | slice | int, sites: Array | slice) -> Array:
        position = np.asarray(self._position[steps])
        before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
        columns = np.arange(rows.shape[1])[sites]
        first, second = (rows[index[..., None], columns] for index in (before, after))
        return first + (position - before)[..., None] * (second - first)


def _bins_per_day(step: float) -> int:
    """Bins of a whole number of steps, where that divides the day."""
    most = max(int(DAY / max(step, _SHORTEST_BIN) + 1e-6), 1)
    whole = (
        count for count in range(most, most // 2, -1) if abs((DAY / count / step + 0.5) % 1 - 0.5) < 1e-6
    )
    return next(whole, most)


def _bin_means(values: Array, bins: Array) -> Array:
    # One more bin than is used, for interpolation to look at.
    sums, counts = np.zeros((2, bins[-1] + 2, values.shape[1]))
    rows = max(_VALUES_AT_ONCE // values.shape[1], 1)
    for start in range(0, len(values), rows):
        block = values[start : start + rows]
        used, firsts = np.unique(bins[start : start + rows], return_index=True)
        present = np.isfinite(block)
        sums[used] += np.add.reduceat(np.where(present, block, 0), firsts)
        counts[used] += np.add.reduceat(present, firsts, dtype=int)
    return np.maximum(sums, 0) / np.where(counts, counts, np.nan)


def _highest_of_days(means: Array, per_day: int) -> Array:
    first, second = np.full((2, *means.shape), np.nan)
    days = np.zeros(means.shape, np.int8)
    for back in range(0, min(_DAYS * per_day, len(means)), per_day):
        earlier = means[: len(means) - back]
        np.fmax(second[back:], np.minimum(first[back:], earlier), out=second[back:])
        np.fmax(first[back:], earlier, out=first[back:])
        # Days of an outage say nothing of what the system can give.
        days[back:] += earlier > 0
    return np.where(days >= _DAYS_FOR_SECOND, second, first)


def _highest_of_last(rows: Array, count: int) -> Array:
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(np.nan_to_num(rows), count, axis=0, mode="constant", origin=(count - 1) // 2)


def _smoothed(rows: Array, reach: int) -> Array:
    from scipy.ndimage import convolve1d

    kernel = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    total, weight = (
        convolve1d(part, kernel, axis=0, mode="constant") for part in (np.nan_to_num(rows), 1.0 * (rows >= 0))
    )
    return total / np.where(weight > 0, weight, np.nan)


def _delayed(rows: Array, count: int) -> Array:
    delayed = np.full(rows.shape, np.nan)
    delayed[count:] = rows[: max(len(rows) - count, 0)]
    return delayed
