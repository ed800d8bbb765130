"""The readings so far, on an even time grid, in a form that ignores site order, origin and the sun."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

import benchbed

from ...numerics.readings import time_step
from .kernels import Floats, Ints

KEPT_STEPS = 2400
# Positions are rounded to 0.1 mm, which removes the rounding error of a distant origin.
DECIMALS = 4
# Below this share of the clear-sky peak, a clear-sky index is mostly noise.
DUSK = 0.02
# A reading this many times larger than others ever are is a fault or a code for "missing", such as -9999.
WILD = 8


class Record:
    """values: (steps, places), divided by the clear-sky value where that varies. wind: (steps, 2).

    Sensors that share a position are averaged into one place. `now` counts steps since the history ended.
    """

    def __init__(self, history: benchbed.Observations) -> None:
        self._origin = history.xy.min(axis=0)
        places, self._place_of = np.unique(self._rounded(history.xy), axis=0, return_inverse=True)
        self._tree = KDTree(places)
        self.spacing = float(np.median(self._tree.query(places, k=2)[0][:, 1])) if len(places) > 1 else 1.0
        self.xy = places / self.spacing
        clear = history.covariates.get("clear_sky", np.zeros(1))
        clear = clear[np.isfinite(clear)]
        self._peak = float(clear.max()) if clear.size and clear.max() > max(clear.min(), 0) else None
        self.step = time_step(history.times)
        self.values, self.wind = np.empty((0, len(places))), np.empty((0, 2))
        self.now, self._time = 0, float(history.times[-1]) if len(history.times) else 0.0
        self._typical_peak = 0.0
        self._step_known = len(history.times) > 1
        self.extend(history)

    @property
    def indexed(self) -> bool:
        return self._peak is not None

    def _rounded(self, xy: Floats) -> Floats:
        return np.round(xy - self._origin, DECIMALS)

    def locate(self, xy: Floats) -> tuple[Floats, Ints]:
        """The targets in site spacings, and the place that each one is, or -1."""
        xy = self._rounded(xy)
        distance, place = self._tree.query(xy, distance_upper_bound=2 * 10.0**-DECIMALS)
        return xy / self.spacing, np.where(np.isfinite(distance), place, -1)

    def extend(self, recent: benchbed.Observations) -> int:
        """Take in `recent`, which overrules what it overlaps. Returns how many steps time has moved."""
        if not len(recent.times):
            return 0
        latest = float(recent.times[-1])
        if not self._step_known and (len(recent.times) > 1 or latest > self._time):
            self.step = time_step(recent.times) if len(recent.times) > 1 else latest - self._time
            self._step_known = True
        moved = round((latest - self._time) / self.step)
        ages = np.rint((latest - recent.times) / self.step).astype(np.int64)
        first = int(np.argmax(ages < KEPT_STEPS))
        length = min(KEPT_STEPS, max(len(self.values) + moved, ages[first] + 1))
        wind = recent.covariates.get("wind", np.full((len(ages), 2), np.nan))
        rows = length - 1 - ages[first:]
        self.values = _rolled(self.values, moved, length, rows, self._readings(recent, first))
        self.wind = _rolled(self.wind, moved, length, rows, wind[first:])
        self.now, self._time = self.now + moved, latest
        return moved

    def _readings(self, recent: benchbed.Observations, first: int) -> Floats:
        values = recent.values[first:]
        if self._peak is not None:
            clear = recent.covariates.get("clear_sky", np.full(len(recent.times), self._peak))[first:]
            values = values / np.where(clear > DUSK * self._peak, clear, np.nan).reshape(len(values), -1)
            self._last_clear = clear[-1]
        present = np.isfinite(values) & ~self._wild(values, recent.bounds)
        order = np.argsort(self._place_of, kind="stable")
        if len(order) == len(self.xy):
            return np.where(present, values, np.nan)[:, order]
        starts = np.searchsorted(self._place_of[order], np.arange(len(self.xy)))
        totals = np.add.reduceat(np.where(present, values, 0.0)[:, order], starts, axis=1)
        counts = np.add.reduceat(present[:, order].astype(float), starts, axis=1)
        return totals / np.where(counts > 0, counts, np.nan)

    def _wild(self, values: Floats, bounds: tuple[float, float]) -> NDArray[np.bool_]:
        """Readings far beyond the typical sensor's peak, their own sensor's usual size and any bound."""
        sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
        peaks = sizes.max(axis=0)
        if np.count_nonzero(peaks) >= 3:
            self._typical_peak = max(self._typical_peak, float(np.median(peaks[peaks > 0])))
        limit = max(self._typical_peak, *(abs(bound) for bound in (0.0, *bounds) if np.isfinite(bound)))
        wild = sizes > WILD * (limit if self._typical_peak else np.inf)
        for site in np.flatnonzero(wild.any(axis=0)):
            own = np.abs(np.append(self.values[:, self._place_of[site]], values[:, site]))
            wild[:, site] &= sizes[:, site] > WILD * np.median(own[np.isfinite(own)])
        return wild

    def sunlight(self, query: benchbed.Query) -> Floats:
        """What turns the record's values into readings, for each lead and target."""
        if self._peak is None:
            return np.ones((len(query.leads), 1))
        last = np.ravel(self._last_clear)
        held = float(last[np.isfinite(last)].mean()) if np.isfinite(last).any() else self._peak
        clear = query.covariates.get("clear_sky", np.full(len(query.leads), held))
        return np.maximum(np.where(np.isfinite(clear), clear, held), 0).reshape(len(query.leads), -1)


def _rolled(old: Floats, moved: int, length: int, rows: Ints, new: Floats) -> Floats:
    """`old` after `moved` steps, as `length` rows that end now, with `new` written at `rows`."""
    out = np.full((length, old.shape[1]), np.nan)
    shift = length - moved - len(old)
    start, stop = max(shift, 0), min(length - moved, length)
    if stop > start:
        out[start:stop] = old[start - shift : stop - shift]
    out[rows] = new
    return out
