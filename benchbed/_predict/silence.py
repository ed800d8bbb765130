"""Sensors that have no reading at an issue time. An old reading must not pass for a new one."""

import functools
from collections import Counter

import numpy as np

from .._model.arrays import Array
from .._protocol.task import Task
from .schedule import FEWEST_STEPS, Schedule
from .uncertainty import Z, gaussian, rms

# A sensor is silent after more steps than this, and than so many of its usual intervals.
_SHORT_GAP, _INTERVALS = 5, 3
_NEIGHBOURS = 8
_STEPS_COMPARED = 2000
_MOST_NAMED = 5


class Gaps:
    """How old each site's latest usable reading is, at each issue time of one fit.

    ages: (issues, sites), in steps.
    silent: (issues, sites). A site that the fit did not have is silent too.
    """

    def __init__(self, task: Task) -> None:
        fold, values = task.folds[0], task.record.values
        present = np.zeros(values.shape, bool)
        present[:, fold.observed] = np.isfinite(values[:, fold.observed])
        present[fold.stuck[0], fold.observed[fold.stuck[1]]] = False
        steps = np.arange(len(values), dtype=np.int32)[:, None]
        latest = np.maximum.accumulate(np.where(present, steps, -task.window_steps), axis=0)
        self.ages = task.issues[:, None] - latest[task.issues]
        self.allowed = np.full(values.shape[1], float(_SHORT_GAP))
        for site in np.flatnonzero((self.ages > _SHORT_GAP).any(axis=0)):
            if len(gaps := np.diff(np.flatnonzero(present[task.training, site]))):
                self.allowed[site] = max(_SHORT_GAP, _INTERVALS * np.median(gaps))
        self.silent = (self.ages > self.allowed) | (self.ages >= task.window_steps)
        self._history = np.where(present, values, np.nan)[task.training]
        self.change = functools.cache(self._change)

    def changes(self, steps: int) -> Array:
        """(times, sites): a sample of the changes over so many steps, among those that the fit saw."""
        starts = np.arange(max(len(self._history) - steps, 0))
        starts = np.random.default_rng(0).permutation(starts)[:_STEPS_COMPARED]
        return self._history[starts + steps] - self._history[starts]

    def _change(self, steps: int) -> Array:
        """How far each site's readings usually move in so many steps."""
        changes = self.changes(steps)
        own = np.where(np.isfinite(changes).sum(axis=0) >= FEWEST_STEPS, rms(changes, axis=0), rms(changes))
        return np.where(np.isfinite(own), own, np.sqrt(2) * np.nanstd(self._history))

    def widen(self, fields: Array, position: int, sites: Array) -> None:
        """Add what can have changed in a short gap. `sites` has the site at each place, or -1."""
        ages = np.where((sites >= 0) & ~self.silent[position, sites], self.ages[position, sites], 0)
        for age in np.unique(ages[ages > 0]).tolist():
            at = ages == age
            mean, std = fields[:2, :, at]
            fields[:, :, at] = gaussian(mean, np.hypot(std, self.change(age)[sites[at]]))


class Neighbours:
    """Estimates a silent site from those that still report, and from how it used to differ from them."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._raw = schedule, schedule.timeline.record
        self._fresh = functools.cache(self._fresh_steps)
        self._relation = functools.lru_cache(maxsize=10_000)(self._compare)
        self._last: dict[int, tuple[int, str]] = {}
        self._times: Counter[int] = Counter()

    def note(self, issue: int, gaps: Gaps, position: int) -> None:
        for site in np.flatnonzero(gaps.silent[position]).tolist():
            if (last := self._latest(site, issue)) is None:
                continue
            since = slice(max(last, issue - _STEPS_COMPARED) + 1, issue + 1)
            column = self._raw.values[since, site]
            # Nobody misses a PV system at night.
            lit = ~self._schedule.conditioning.at_night(since, np.array([site]))[:, 0]
            if lit.sum() > gaps.allowed[site]:
                held = np.flatnonzero(np.isfinite(column))
                stuck = len(held) and len(column) - held[-1] <= gaps.allowed[site]
                last = last if stuck or not len(held) else since.start + int(held[-1])
                self._last[site] = (
                    last,
                    f"stuck at {column[held[-1]]:.6g} since" if stuck else "last reading at",
                )
                self._times[site] += 1

    def reaches(self, issue: int, silent: Array) -> Array:
        """The silent sites that have had readings. The others are places like any other."""
        return np.array(
            [quiet and self._latest(site, issue) is not None for site, quiet in enumerate(silent)]
        )

    def fill(self, fields: Array, issue: int, silent: Array) -> None:
        """`fields` is (4, leads, sites)."""
        live = np.flatnonzero(~silent & np.isfinite(fields[0]).all(axis=0))
        for site in np.flatnonzero(silent).tolist() if len(live) else ():
            if (last := self._latest(site, issue)) is None:
                continue
            distances = np.hypot(*(self._raw.xy[live] - self._raw.xy[site]).T)
            near = live[np.argsort(distances, kind="stable")[:_NEIGHBOURS]]
            weights, gain, offset, error, scatter = self._relation(site, last, tuple(near.tolist()))
            means = fields[0][:, near]
            now = means.std(axis=1) if len(near) > 1 else np.full(len(means), np.nan)
            # The site strays further when its neighbours differ more among themselves than they did.
            own = now * np.sqrt(2) if np.isnan(error) else error * np.fmax(now / (scatter or np.nan), 1)
            std = np.hypot(gain * fields[1][:, near] @ weights, own)
            mean = gain * means @ weights + offset
            if self._raw.values[issue, site] == 0 == self._raw.bounds[0]:
                # It may be a dead meter, or a system that is off. The interval holds both.
                std = np.hypot(std, mean / Z)
            fields[:, :, site] = gaussian(mean, std)

    def notes(self, names: list[str], *, at_sites: bool) -> list[str]:
        if not self._last:
            return []
        label, several = self._schedule.clock.label, len(self._schedule.issues) > 1
        named = [
            f"{names[site]} ({state} {label(self._raw.times[last])}"
            + f"; {self._times[site]:,} issue time(s) in all" * several
            + ")"
            for site, (last, state) in sorted(self._last.items())[:_MOST_NAMED]
        ]
        more = f" and {len(self._last) - _MOST_NAMED:,} more" if len(self._last) > _MOST_NAMED else ""
        done = "estimated from the sites that still report" if at_sites else "left out"
        return [f"Warning: Silent, and so {done}: {', '.join(named)}{more}."]

    def _fresh_steps(self, site: int) -> Array:
        """Steps with a reading that is not a repeat, as a stuck channel's are."""
        values = self._raw.values[:, site]
        return np.flatnonzero(np.isfinite(values) & np.r_[True, values[1:] != values[:-1]])

    def _latest(self, site: int, issue: int) -> int | None:
        count = np.searchsorted(self._fresh(site), issue, side="right")
        return int(self._fresh(site)[count - 1]) if count else None

    def _compare(
        self, site: int, last: int, near: tuple[int, ...]
    ) -> tuple[Array, float, float, float, float]:
        """Weights of the neighbours, the site's gain and offset, its error, and the neighbours' scatter."""
        sites = np.array([site, *near])
        weights = 1 / np.maximum(((self._raw.xy[sites[1:]] - self._raw.xy[site]) ** 2).sum(axis=1), 1e-6)
        weights /= weights.sum()
        steps = self._fresh(site)[self._fresh(site) <= last][-_STEPS_COMPARED:]
        values = self._schedule.conditioning.apply(self._raw.values[np.ix_(steps, sites)], steps, sites)
        values = values[np.isfinite(values[:, 0]) & np.isfinite(values[:, 1:]).any(axis=1)]
        if len(values) < FEWEST_STEPS:
            return weights, 1.0, 0.0, np.nan, np.nan
        own, others = values[:, 0], values[:, 1:]
        usual = np.nan_to_num(others) @ weights / (np.isfinite(others) @ weights)
        scatter = float(rms(np.nanstd(others, axis=1)))
        gain = float(own @ usual / (usual @ usual)) if usual.min() >= 0 and usual.any() else 1.0
        offset = float((own - usual).mean())
        by_gain, by_offset = float(rms(own - gain * usual)), float(rms(own - usual - offset))
        if by_gain < 0.9 * by_offset:
            return weights, gain, 0.0, by_gain, scatter
        return weights, 1.0, offset, by_offset, scatter
