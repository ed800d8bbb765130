"""The readings so far, on an even time grid, in a form that ignores site order, origin and the sun."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

import benchbed

from ...numerics.readings import time_step
from .kernels import Floats, Ints

# The record keeps this many readings, within these numbers of steps.
KEPT_READINGS, KEPT_STEPS = 2_000_000, (300, 20_000)
# A call may correct this many of the steps that are already known.
CORRECTED_STEPS = 64
# Positions are rounded to 0.1 mm, which removes the rounding error of a distant origin.
DECIMALS = 4
# Below this share of the clear-sky peak, a clear-sky index is mostly noise.
DUSK = 0.02
# A reading this many times larger than others ever are is a fault or a code for "missing", such as -9999.
WILD = 8
CODES = (999, 999.9, 9999, 9999.9, 99999, 999999, 32767, 32768, 65535)


class Rows:
    """A table with a row for each step, which moves forward in time without copying its past."""

    def __init__(self, columns: int) -> None:
        self._buffer = self.array = np.empty((0, columns))
        self._stop = 0

    def move(self, steps: int, length: int) -> None:
        """End so many `steps` later, with `length` rows. New rows are NaN."""
        old, stop = self.array, self._stop + steps
        if steps < 0 or length > len(old) + steps or stop > len(self._buffer):
            self._buffer, stop = np.full((length + length // 4 + 64, old.shape[1]), np.nan), length
            shift = length - steps - len(old)
            first, last = max(shift, 0), min(length - steps, length)
            if last > first:
                self._buffer[first:last] = old[first - shift : last - shift]
        self.array, self._stop = self._buffer[stop - length : stop], stop


class Record:
    """values: (steps, places), divided by the clear-sky value where that varies.

    Sensors that share a position are averaged into one place. `now` counts steps since the history ended,
    and `fresh` the latest rows that the last call wrote.
    """

    def __init__(self, history: benchbed.Observations) -> None:
        self._origin = history.xy.min(axis=0)
        places, self._place_of = np.unique(self._rounded(history.xy), axis=0, return_inverse=True)
        self._order = np.argsort(self._place_of, kind="stable")
        self._tree = KDTree(places)
        self.spacing = float(np.median(self._tree.query(places, k=2)[0][:, 1])) if len(places) > 1 else 1.0
        self.xy = places / self.spacing
        clear = history.covariates.get("clear_sky", np.zeros(1))
        clear = clear[np.isfinite(clear)]
        self._peak = float(clear.max()) if clear.size and clear.max() > max(clear.min(), 0) else None
        self.step = time_step(history.times)
        inputs = int(np.prod(history.covariates["input"].shape[1:])) if "input" in history.covariates else 0
        self._values, self._others = Rows(len(places)), Rows(3 + inputs)
        self._kept = int(np.clip(KEPT_READINGS // len(places), *KEPT_STEPS))
        self.now, self._time = 0, float(history.times[-1]) if len(history.times) else 0.0
        self.fresh, self._typical_peak = 0, 0.0
        self._step_known = len(history.times) > 1
        self._last: tuple[Floats, Floats] = np.empty(0), np.empty(0)
        self._located: tuple[Floats, Floats, Ints] | None = None
        self.extend(history)

    @property
    def values(self) -> Floats:
        return self._values.array

    @property
    def wind(self) -> Floats:
        return self._others.array[:, :2]

    @property
    def sun(self) -> Floats:
        """The clear-sky value of each step as a share of its peak; 1 if there is none."""
        return self._others.array[:, 2]

    @property
    def inputs(self) -> Floats:
        return self._others.array[:, 3:]

    @property
    def first_step(self) -> int:
        """The step of the first row."""
        return self.now - len(self.values) + 1

    def times(self, rows: ArrayLike) -> Floats:
        """Seconds since the history ended."""
        return (np.asarray(rows, float) + self.first_step) * self.step

    def steps_since_a_reading(self) -> int:
        return int(np.argmin(np.isnan(self.values[::-1]).all(axis=1)))

    def _rounded(self, xy: Floats) -> Floats:
        return np.round(xy - self._origin, DECIMALS)

    def locate(self, xy: Floats) -> tuple[Floats, Ints]:
        """The targets in site spacings, and the place that each one is, or -1."""
        if self._located is None or not np.array_equal(xy, self._located[0]):
            rounded = self._rounded(xy)
            distance, place = self._tree.query(rounded, distance_upper_bound=2 * 10.0**-DECIMALS)
            place = np.where(np.isfinite(distance), place, -1)
            spaced = np.where(place[:, None] < 0, rounded / self.spacing, self.xy[place])
            self._located = xy.copy(), spaced, place
        return self._located[1:]

    def extend(self, recent: benchbed.Observations) -> int:
        """Take in `recent`, which overrules what it overlaps. Returns how many steps time has moved."""
        self.fresh = 0
        if not len(recent.times):
            return 0
        latest = float(recent.times[-1])
        if not self._step_known and (len(recent.times) > 1 or latest > self._time):
            self.step = time_step(recent.times) if len(recent.times) > 1 else latest - self._time
            self._step_known = True
        moved = round((latest - self._time) / self.step)
        ages = np.rint((latest - recent.times) / self.step).astype(np.int64)
        first = int(np.argmax(ages < self._kept))
        if moved >= 0 and ages[first] < len(self.values) + moved:
            first = max(first, self._first_news(recent))
        length = min(self._kept, max(len(self.values) + moved, ages[min(first, len(ages) - 1)] + 1))
        self._values.move(moved, length)
        self._others.move(moved, length)
        if first < len(ages):
            self._write(recent, first, length - 1 - ages[first:])
            self.fresh = int(ages[first]) + 1
        self._last = recent.times[-CORRECTED_STEPS:].copy(), recent.values[-CORRECTED_STEPS:].copy()
        self.now, self._time = self.now + moved, latest
        return moved

    def _first_news(self, recent: benchbed.Observations) -> int:
        """The first row of `recent` that is new, or that differs from what the last call gave."""
        times, values = self._last
        stop = int(np.searchsorted(recent.times, self._time, side="right"))
        count = min(stop, len(times))
        if not count or not np.array_equal(recent.times[stop - count : stop], times[-count:]):
            return 0
        # Compared as bits, so that a missing reading equals a missing reading.
        differs = recent.values[stop - count : stop].view(np.int64) != values[-count:].view(np.int64)
        changed = np.flatnonzero(differs.any(axis=1))
        return stop - count + int(changed[0]) if len(changed) else stop

    def _write(self, recent: benchbed.Observations, first: int, rows: Ints) -> None:
        values, covariates = recent.values[first:], recent.covariates
        others = np.full((len(rows), self._others.array.shape[1]), np.nan)
        others[:, 2] = 1.0
        if "wind" in covariates:
            others[:, :2] = covariates["wind"][first:]
        if "input" in covariates and self.inputs.shape[1]:
            others[:, 3:] = self._input_columns(covariates["input"][first:])
        if self._peak is not None:
            clear = covariates.get("clear_sky", np.full(len(recent.times), self._peak))[first:]
            self._last_clear, clear = clear[-1].copy(), clear.reshape(len(values), -1)
            values = values / np.where(clear > DUSK * self._peak, clear, np.nan)
            others[:, 2] = np.nan_to_num(clear).mean(axis=1) / self._peak
        present = np.isfinite(values) & ~self._wild(values, recent.bounds)
        if len(self._order) == len(self.xy):
            values = np.where(present, values, np.nan)[:, self._order]
        else:
            starts = np.searchsorted(self._place_of[self._order], np.arange(len(self.xy)))
            totals = np.add.reduceat(np.where(present, values, 0.0)[:, self._order], starts, axis=1)
            counts = np.add.reduceat(present[:, self._order].astype(float), starts, axis=1)
            values = totals / np.where(counts > 0, counts, np.nan)
        self.values[rows], self._others.array[rows] = values, others

    def _input_columns(self, given: Floats) -> Floats:
        width = self.inputs.shape[1]
        if given.ndim == 0 or given.size != len(given) * width:
            raise benchbed.InputError(
                f"The input has shape {given.shape}. Give rows of {width}, as in the history."
            )
        return np.where(np.isfinite(given), given, np.nan).reshape(len(given), width)

    def planned_inputs(self, query: benchbed.Query) -> Floats:
        """The inputs of the steps to come, as far as the query knows them."""
        if not self.inputs.shape[1] or "input_path" not in query.covariates:
            return self.inputs[:0]
        return self._input_columns(query.covariates["input_path"])

    def _wild(self, values: Floats, bounds: tuple[float, float]) -> NDArray[np.bool_]:
        """Readings far beyond the typical sensor's peak, their own sensor's usual size and any bound.

        A quantity that is usually far below its peak, like rain, has true extremes of any size. There only
        the usual codes for "missing" and readings beyond a bound are wild.
        """
        sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
        peaks = sizes.max(axis=0)
        if np.count_nonzero(peaks) >= 3 and np.count_nonzero(peaks > self._typical_peak):
            self._typical_peak = max(self._typical_peak, float(np.median(peaks[peaks > 0])))
        limit = max(self._typical_peak, *(abs(bound) for bound in (0.0, *bounds) if np.isfinite(bound)))
        wild = sizes > WILD * (limit if self._typical_peak else np.inf)
        for site in np.flatnonzero(wild.any(axis=0)):
            own = np.abs(np.append(self.values[:, self._place_of[site]], values[:, site]))
            usual = np.median(own[np.isfinite(own)])
            wild[:, site] &= sizes[:, site] > WILD * usual
            if WILD * usual < self._typical_peak:
                beyond = (values[:, site] < bounds[0]) | (values[:, site] > bounds[1])
                wild[:, site] &= beyond | np.isin(sizes[:, site], CODES) | (sizes[:, site] > 1e6 * limit)
        return wild

    def sunlight(self, query: benchbed.Query) -> Floats:
        """What turns the record's values into readings, for each lead and target."""
        if self._peak is None:
            return np.ones((len(query.leads), 1))
        last = np.ravel(self._last_clear)
        held = float(last[np.isfinite(last)].mean()) if np.isfinite(last).any() else self._peak
        clear = query.covariates.get("clear_sky", np.full(len(query.leads), held))
        return np.maximum(np.where(np.isfinite(clear), clear, held), 0).reshape(len(query.leads), -1)
