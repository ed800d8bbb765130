"""A Kalman filter for Y = Q + noise that skips missing readings and reuses a gain that has settled."""

import itertools

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...numerics.readings import Array
from .dynamics import Dynamics, Transition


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

    @property
    def covariance(self) -> Array:
        """While the gain is settled, Q at silent sites still grows uncertain, by a geometric series."""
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
        whitener = dtrtri(factor, lower=True)[0] if len(known) else factor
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
