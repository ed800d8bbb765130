"""When predictions are issued, when the estimator is fitted, and what each fit sees."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._durations import DAY, duration_text
from .._errors import InputError
from .._model.arrays import Array
from .._model.dataset import Dataset
from .._protocol.automatic import usual_history, usual_leads
from .._protocol.conditioning import Conditioning, usual_normalisation
from .._protocol.quality import dead_channels, stuck_readings
from .._protocol.refitting import usual_refit
from .._protocol.scenario import Protocol
from .._protocol.task import Fold, Task
from .._protocol.views import nearest_steps, span_of
from .clock import Clock
from .timeline import Timeline, make_timeline, steps_in

# A forecast's error cannot be told from fewer steps than this, beyond those of its lead.
FEWEST_STEPS = 10
_VALUES_AT_ONCE = 2_000_000
_STEPS_OF_DUSK = 5000


@dataclass(frozen=True, kw_only=True)
class Period:
    """In seconds. With no `every`, there is one issue time, at the end."""

    every: float | None = None
    start: float | None = None
    end: float | None = None
    fit_until: float | None = None
    refit: float | None = None
    fit_on: float | None = None


@dataclass(frozen=True)
class Fit:
    """The steps that one fit sees, how many of them have readings, and the issue steps that it serves."""

    training: slice
    live_steps: int
    issues: list[int]


class Schedule:
    """leads: None for the usual ones."""

    def __init__(
        self, dataset: Dataset, leads: Sequence[float] | None, period: Period, normalise: str | None
    ) -> None:
        self.clock, self._period = Clock.of(dataset), period
        so_far = _up_to(dataset, period.end)
        if leads is None:
            leads = (0.0,) if self.clock.timeless else usual_leads(so_far.observations)
        self.timeline: Timeline = make_timeline(dataset, leads)
        self.normalise = normalise or usual_normalisation(so_far)
        raw, longest = self.timeline.record, float(self.timeline.leads[-1])
        self.conditioning = Conditioning(raw, self.normalise, Protocol.night, ahead=longest)
        self._present = self._usable_readings()
        self._live = np.flatnonzero(self._present.any(axis=1))
        refit, fit_on = usual_refit(raw, self.timeline.leads.tolist())
        self._refit, self._fit_on = period.refit or refit, period.fit_on or fit_on
        self._fit_steps = min(int(self._fit_on / self.timeline.step + 0.5) + 1, usual_history(raw))
        self._remarks: list[str] = []
        self.issues = self._issue_steps()
        self.fits = list(self._fits())

    def task(self, fit: Fit) -> tuple[Task, int]:
        """The work of one fit, and the step of the whole record at which its own record starts."""
        raw, training = self.timeline.record, fit.training
        start = max(min(training.start, fit.issues[0] + 1 - Protocol.window_steps), 0)
        span = slice(start, max(training.stop, fit.issues[-1] + int(self.timeline.ahead[-1]) + 1))
        working = np.asarray(self._present[training].any(axis=0))
        working[np.concatenate(dead_channels(span_of(raw, training), Protocol.stuck_steps))] = False
        observed = np.flatnonzero(working)
        if not len(observed):
            raise InputError("Every site is stuck throughout a fit. Give a longer --fit-on.")
        rows, columns = np.nonzero(
            stuck_readings(span_of(raw, span), observed, Protocol.stuck_steps, hindsight=False)
        )
        return Task(
            record=self.conditioning.observations(span),
            training=slice(training.start - start, training.stop - start),
            issues=np.array(fit.issues) - start,
            leads=self.timeline.leads,
            window_steps=Protocol.window_steps,
            folds=[Fold(observed, {}, (rows, columns))],
            level=math.nan,
            spread=math.nan,
            shareable=False,
        ), start

    def notes(self) -> list[str]:
        if self.clock.timeless:
            return [f"Fitted on one map of {self._present.sum():,} site(s)."]
        times, label = self.timeline.record.times, self.clock.label
        training = self.fits[-1].training
        fitted = (
            f"{training.stop - training.start:,} steps at {self._present[training].any(axis=0).sum():,} "
            f"site(s), from {label(times[training.start])} to {label(times[training.stop - 1])}."
        )
        if len(self.fits) > 1:
            fit_on = duration_text(min(self._fit_on, self._fit_steps * self.timeline.step))
            fitted = (
                f"Fitted {len(self.fits):,} times: every {duration_text(self._refit)} on up to {fit_on} "
                f"before, and sooner while a site has few readings. The last fit had {fitted}"
            )
        else:
            fitted = f"Fitted on {fitted}"
        first, last = map(label, self.timeline.known[self.issues[[0, -1]]])
        count = len(self.issues)
        issued = f"{count:,} issue times, from {first} to {last}." if count > 1 else f"Issued at {last}."
        early = sum(issue < fit.training.stop - 1 for fit in self.fits for issue in fit.issues)
        seen = (
            f"Warning: The fit has seen readings later than {early:,} of the issue times, so these "
            "predictions are no test of skill. For that, leave out --fit-until or --start."
            if early
            else "Nothing later than its issue time went into any prediction."
        )
        return [fitted, issued, seen, *self.timeline.notes, *self._remarks]

    def _usable_readings(self) -> Array:
        values = self.timeline.record.values[: len(self.timeline.known)]
        size = max(_VALUES_AT_ONCE // values.shape[1], 1)
        parts = (slice(start, min(start + size, len(values))) for start in range(0, len(values), size))
        return np.concatenate([np.isfinite(self.conditioning.apply(values[at], at)) for at in parts])

    def _until(self, time: float | None, option: str) -> Array:
        known = self.timeline.known
        steps = self._live if time is None else self._live[known[self._live] <= time + 1e-6]
        if not len(steps):
            first, last = map(self.clock.label, self.timeline.record.times[[0, len(known) - 1]])
            when = "" if time is None else f" up to {option} {self.clock.label(time)}"
            raise InputError(
                f"There is no reading in daylight{when}. The record runs from {first} to {last}."
            )
        return steps

    def _issue_steps(self) -> Array:
        period, known, step = self._period, self.timeline.known, self.timeline.step
        usable = self._until(period.end, "--end")
        if period.every is None or self.clock.timeless:
            if self.normalise == "envelope":
                usable = self._before_dusk(usable)
            if known[usable[-1]] < min(math.inf if period.end is None else period.end, known[-1]) - step:
                self._remarks.append(
                    "Later steps are at night or empty, so the issue time is the last reading in daylight. "
                    "For a brighter hour, give --end TIME; for many times, --every."
                )
            return usable[-1:]
        stride = steps_in(period.every, step, "--every")
        start = next(time for time in (period.start, period.fit_until, known[0]) if time is not None)
        if step >= DAY:
            # Days and months have no round times, and may be stamped at any hour.
            steps = np.arange(np.searchsorted(known, start - 1e-6), len(known), stride)
        else:
            # Round times of the clock, such as 10:00 and 10:05.
            first = math.ceil((max(start, known[usable[0]]) - step / 2) / period.every)
            wanted = np.arange(first, (known[usable[-1]] + step / 2) // period.every + 1) * period.every
            steps = np.unique(nearest_steps(known, wanted))
        steps = steps[(known[steps] >= start - 1e-6) & (steps <= usable[-1])]
        issues = np.intersect1d(steps, usable)
        if not len(issues):
            raise InputError("No issue time has a reading in daylight. Check --start, --end and --every.")
        if len(issues) < len(steps):
            self._remarks.append(
                f"Issue times left out, as at night or with no reading: {len(steps) - len(issues):,}."
            )
        return issues

    def _before_dusk(self, usable: Array) -> Array:
        """Where the night is learnt, one PV system's may start long after the others'."""
        last = usable[-_STEPS_OF_DUSK:]
        known = np.isfinite(np.asarray(self.conditioning.clear_output(last)))
        lit = 2 * (known & ~self.conditioning.at_night(last)).sum(axis=1) >= known.sum(axis=1)
        ended = self.timeline.known[usable[-1]] < min(self._period.end or math.inf, self.timeline.known[-1])
        return usable[usable <= last[lit][-1]] if ended and lit.any() else usable

    def _fits(self) -> Iterator[Fit]:
        period, known = self._period, self.timeline.known
        if period.fit_until is not None:
            end = min(period.fit_until, math.inf if period.end is None else period.end)
            yield self._fit_at(int(self._until(end, "--fit-until")[-1]), self.issues.tolist())
            return
        waiting = self.issues.tolist()[::-1]
        while waiting:
            made = waiting.pop()
            fit = self._fit_at(made, [made])
            counts = self._present[fit.training].sum(axis=0)
            young = np.flatnonzero(counts < self._fit_steps / 4)
            while waiting and known[waiting[-1]] - known[made] < self._refit - self.timeline.step / 2:
                # At the start, at dawn or for a new sensor, a fit is soon out of date.
                window = self._present[self._window(waiting[-1])][:, young]
                if (window[-1] & (window.sum(axis=0) >= 2 * counts[young])).any():
                    break
                fit.issues.append(waiting.pop())
            yield fit

    def _window(self, last: int) -> slice:
        return slice(max(last + 1 - self._fit_steps, 0), last + 1)

    def _fit_at(self, last: int, issues: list[int]) -> Fit:
        first, stop = np.searchsorted(self._live, [self._window(last).start, last + 1])
        return Fit(slice(int(self._live[first]), last + 1), int(stop - first), issues)


def _up_to(dataset: Dataset, end: float | None) -> Dataset:
    """For defaults that depend on the record's length."""
    if end is None:
        return dataset
    stop = max(int(np.searchsorted(dataset.observations.times, end + 1e-6)), 2)
    return dataclasses.replace(dataset, observations=span_of(dataset.observations, slice(stop)))
