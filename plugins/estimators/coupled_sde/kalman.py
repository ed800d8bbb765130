"""A Kalman filter for Y = Q + noise that skips missing readings and reuses a gain that has settled."""

import functools
import itertools

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...numerics.readings import Array
from .dropouts import Steady
from .dynamics import Dynamics, Transition

# Missing readings are tracked apart in a network of at least this many sites, once the set of those that
# report has changed this often without holding for `_SETTLING` rows.
_LARGE, _CHANGES, _SETTLING = 64, 4, 8
_MOST_SETTLING = 100


class Filter:
    """Starts with U in its long-run distribution and nothing known of Q.

    A site's first reading therefore sets its Q. Covariances are those of sigma = 1;
    the means do not depend on sigma.

    noise: the standard deviation of a reading, over sigma.
    tolerance: once the gain changes by less than this in a step, it is kept for as long as the same sites
        report at the same interval. 0 gives the exact filter.
    """

    def __init__(self, dynamics: Dynamics, noise: float, tolerance: float) -> None:
        self.dynamics, self.noise, self.tolerance = dynamics, noise, tolerance
        sites = len(dynamics.drift)
        self.mean = np.zeros(2 * sites)
        self.seen = np.zeros(sites, dtype=bool)
        self.settled = False
        # How often the covariance has been worked out; forecasts cache what follows from it.
        self.revision = 0
        self._covariance = np.zeros((2 * sites, 2 * sites))
        self._covariance[sites:, sites:] = dynamics.stationary
        self._settled_steps = 0
        self._pattern: tuple[float, bytes] | None = None
        self._gain = np.zeros((0, 0))
        # While missing readings are tracked apart, the L of `dropouts.py`.
        self.excess: Array | None = None
        self._reporting, self._changes, self._unchanged = self.seen.copy(), 0, 0

    @property
    def covariance(self) -> Array:
        """Of the state, less what `excess` holds.

        While the gain is settled, Q at silent sites still grows uncertain, by a geometric series.
        """
        if not self._settled_steps:
            return self._covariance
        covariance = self._covariance.copy()
        covariance[self._silent] += (
            self._fading ** np.arange(1, self._settled_steps + 1)
        ).sum() * self._growth
        return covariance

    def update(self, intervals: Array, readings: Array) -> None:
        """Take in readings of (rows, sites), NaN where missing. Each row comes `intervals` steps later."""
        for start, stop in itertools.pairwise([*run_starts(intervals, readings), len(readings)]):
            interval, present = float(intervals[start]), np.isfinite(readings[start])
            transition = self.dynamics.over(interval)
            self._choose_form(interval, present, stop - start)
            while start < stop and self.excess is not None and self._steady:
                self.mean, self.excess = self._steady.step(self.mean, self.excess, readings[start])
                start += 1
            while start < stop:
                known, new = np.flatnonzero(present & self.seen), np.flatnonzero(present & ~self.seen)
                pattern = (interval, known.tobytes())
                repeated = pattern == self._pattern and not len(new)
                if repeated and self.settled:
                    rows = stop - start
                    self._settled_steps += rows
                else:
                    rows = 1
                    self._revise(transition, known, new, repeated)
                self._follow(transition, known, readings[start : start + rows, known])
                self.mean[new], self.seen[new] = readings[start, new], True
                self._pattern = None if len(new) else pattern
                start += rows

    def _choose_form(self, interval: float, present: Array, rows: int) -> None:
        """Track missing readings apart while they are few and keep changing."""
        changed = not np.array_equal(present, self._reporting)
        self._reporting, self._unchanged = present, rows + (0 if changed else self._unchanged)
        sites = len(present)
        suited = (
            self.tolerance
            and sites >= _LARGE
            and interval == 1
            and self._unchanged < _SETTLING
            and 10 * np.count_nonzero(~present) <= sites
            and not (present & ~self.seen).any()
            and (self.excess is None or self.excess.shape[1] <= sites)
        )
        self._changes = self._changes + changed if suited else 0
        if self.excess is not None and not suited:
            self._covariance, self.excess = self._covariance + self.excess @ self.excess.T, None
        elif self.excess is None and self._changes >= _CHANGES and self._steady:
            self.excess, self._covariance = self._steady.excess(self.covariance), self._steady.covariance
            self.settled, self._settled_steps, self._pattern = False, 0, None
            self.revision += 1

    @functools.cached_property
    def _steady(self) -> Steady | None:
        """None if the gain is slow to settle."""
        full = Filter(self.dynamics, self.noise, self.tolerance)
        for _ in range(_MOST_SETTLING):
            full.update(np.ones(1), np.zeros((1, len(self.seen))))
            if full.settled:
                negligible = 10 * self.tolerance * float(full.covariance.diagonal().mean())
                return Steady(
                    self.dynamics.over(1.0), full.covariance, full._gain, full._whitener, negligible
                )
        return None

    def gain_of_a_full_row(self) -> Array:
        """Move the covariance alone through a step in which every site reports."""
        self._revise(self.dynamics.over(1.0), np.flatnonzero(self.seen), np.flatnonzero(~self.seen), False)
        self.seen[:] = True
        return self._gain

    def _follow(self, transition: Transition, known: Array, readings: Array) -> None:
        """Move the mean through rows that share one gain."""
        for row in readings:
            self.mean = transition.move(self.mean)
            self.mean += (row - self.mean[known]) @ self._gain

    def _revise(self, transition: Transition, known: Array, new: Array, repeated: bool) -> None:
        """One step of the covariance, and its gain."""
        sites, before, previous_gain = len(self.seen), self.covariance, self._gain
        covariance = transition.spread(before)
        rows = covariance[known]
        factor = np.linalg.cholesky(rows[:, known] + self.noise**2 * np.eye(len(known)))
        self._whitener = whitener = dtrtri(factor, lower=True)[0] if len(known) else factor
        explained = whitener @ rows
        covariance -= explained.T @ explained
        self._gain = whitener.T @ explained
        covariance[new], covariance[:, new] = 0.0, 0.0
        covariance[new, new] = self.noise**2
        self._covariance, self._settled_steps = covariance, 0
        self.revision += 1
        self.settled = bool(
            repeated
            and np.abs(self._gain - previous_gain).max(initial=0) < self.tolerance
            and np.abs(covariance.diagonal()[sites:] / before.diagonal()[sites:] - 1).max() < self.tolerance
        )
        if self.settled:
            silent = np.setdiff1d(np.arange(sites), known)
            self._silent = np.ix_(silent, silent)
            self._growth = self._covariance[self._silent] - before[self._silent]
            self._fading = transition.kept.local**2


def run_starts(intervals: Array, readings: Array) -> Array:
    """The rows at which the interval or the set of reporting sites changes, and the first."""
    present = np.isfinite(readings)
    changed = np.ones(len(readings), dtype=bool)
    changed[1:] = (present[1:] != present[:-1]).any(axis=1) | (intervals[1:] != intervals[:-1])
    return np.flatnonzero(changed)


def whole_steps(times: Array, previous: float, step: float) -> Array:
    """The interval before each time, rounded to whole steps so that clock jitter cannot unsettle the gain."""
    return np.rint(np.diff(times, prepend=previous) / step).clip(min=1)
