"""Runs the estimator through a schedule, and returns its answers in the units of the readings."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._errors import InputError, NotApplicable
from .._model.arrays import Array
from .._model.dataset import Dataset
from .back_test import back_tested_error
from .clock import Clock
from .job import EstimatorFailedError, Method, sensor_at
from .places import Places
from .scale import Scale
from .schedule import FEWEST_STEPS, Fit, Schedule
from .silence import Gaps, Neighbours
from .total import standardised, total_of
from .uncertainty import gaussian

FIELDS = ("estimate", "std_error", "lower", "upper")
TOTALS = ("total", "total_std_error", "total_lower", "total_upper", "total_sites")


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """NaN stands where there is no value.

    valid_times: (issues, leads), stamped as the readings are.
    fields: each of FIELDS as (issues, leads, places).
    totals: each of TOTALS as (issues, leads), for power; else empty.
    """

    dataset: Dataset
    estimator: str
    quantity: str
    unit: str
    places: Places
    issue_times: Array
    leads: Array
    valid_times: Array
    fields: Mapping[str, Array]
    totals: Mapping[str, Array]
    notes: list[str]

    @property
    def clock(self) -> Clock:
        return Clock.of(self.dataset)


def make_forecast(
    dataset: Dataset, schedule: Schedule, places: Places, method: Method, on_fit: Callable[[], object]
) -> Forecast:
    run, timeline, refusals = _Run(dataset, schedule, places, method), schedule.timeline, []
    for fit in schedule.fits:
        try:
            run.add(fit)
        except (NotApplicable, InputError, EstimatorFailedError) as reason:
            # The first fits of a record or a day have little to go on, which an estimator may refuse.
            if not isinstance(reason, NotApplicable) and fit.live_steps >= FEWEST_STEPS + timeline.ahead[-1]:
                raise
            refusals.append((len(fit.issues), reason))
        on_fit()
    if len(refusals) == len(schedule.fits):
        raise refusals[-1][1]
    if run.observed_only and np.isnan(run.fields[0]).all():
        raise run.cannot_reach()
    notes = [*schedule.notes(), *run.notes()]
    if refusals:
        notes.append(
            f"Warning: {sum(count for count, _ in refusals):,} issue time(s) are left empty, as the "
            f"estimator could not be fitted then: {refusals[-1][1]}"
        )
    return Forecast(
        dataset=dataset,
        estimator=method.title,
        quantity=run.scale.quantity,
        unit=run.scale.unit,
        places=places,
        issue_times=timeline.known[schedule.issues],
        leads=timeline.leads,
        valid_times=timeline.record.times[schedule.issues[:, None] + timeline.ahead],
        fields=dict(zip(FIELDS, run.fields, strict=True)),
        totals=dict(zip(TOTALS, run.totals, strict=True)) if run.scale.adds_up else {},
        notes=notes,
    )


class _Run:
    """The forecast, as it is filled in fit by fit."""

    def __init__(self, dataset: Dataset, schedule: Schedule, places: Places, method: Method) -> None:
        self._dataset, self._schedule, self._places, self._method = dataset, schedule, places, method
        self._ahead = schedule.timeline.ahead
        self._neighbours = Neighbours(schedule)
        self._sites = (
            np.arange(len(places.xy)) if places.at_sites else sensor_at(dataset.observations.xy, places.xy)
        )
        self._diagnostics: list[str] = []
        self._back_tested = self._gaps_seen = self.observed_only = False
        self.scale = Scale(dataset, schedule, places)
        shape = (len(schedule.issues), len(self._ahead))
        self.fields = np.full((len(FIELDS), *shape, len(places.xy)), np.nan)
        self.totals = np.full((len(TOTALS), *shape), np.nan)

    def add(self, fit: Fit) -> None:
        task, start = self._schedule.task(fit)
        gaps = Gaps(task)
        outcome = self._method.apply(task, self._places.xy, gaps.silent[:, task.folds[0].observed])
        self._diagnostics, self.observed_only = outcome.diagnostics, outcome.observed_only
        if self.observed_only and self._places.axes is not None:
            raise self.cannot_reach()
        back_test = functools.cache(
            lambda there: back_tested_error(task, self._ahead, self._method, at_sensors=there)
        )
        alike = functools.cache(lambda steps: standardised(gaps.changes(steps))[:, self.scale.nearest])
        for position, issue in enumerate((task.issues + start).tolist()):
            fields, silent = outcome.fields[:, position], gaps.silent[position]
            self._neighbours.note(issue, gaps, position)
            at_sensor = (self._sites >= 0) & ~silent[self._sites]
            if self.observed_only:
                fields[..., ~at_sensor] = np.nan
            filled = self._neighbours.reaches(issue, silent) if self._places.at_sites else False
            lacking = (np.isfinite(fields[0]) & np.isnan(fields[1])).any(axis=0) & ~np.asarray(filled)
            for there in set(at_sensor[lacking].tolist()):
                at = lacking & (at_sensor == there)
                mean = fields[0][:, at]
                fields[:, :, at] = gaussian(mean, np.broadcast_to(back_test(there)[:, None], mean.shape))
                self._back_tested = True
            gaps.widen(fields, position, self._sites)
            self._gaps_seen |= bool(gaps.ages[position, self._sites[at_sensor]].any())
            if self._places.at_sites:
                self._neighbours.fill(fields, issue, silent)
            fields[1:, (self._ahead > 0) & (fit.live_steps < FEWEST_STEPS + self._ahead)] = np.nan
            row = int(np.searchsorted(self._schedule.issues, issue))
            restored = self.fields[:, row] = self.scale.restore(fields, issue + self._ahead)
            floor = self._dataset.observations.bounds[0]
            for lead, steps in enumerate(self._ahead.tolist() if self.scale.adds_up else ()):
                self.totals[:, row, lead] = total_of(restored[:, lead], alike(max(steps, 1)), floor)

    def cannot_reach(self) -> InputError:
        return InputError(
            f"The estimator '{self._method.title}' predicts only where there is a sensor. "
            "Leave out --spacing and --points, or choose another."
        )

    def notes(self) -> list[str]:
        estimate, std = self.fields[:2]
        remarks = {
            "Where a sensor's latest reading is a few steps old, its interval is wider.": self._gaps_seen,
            "The estimator gives no uncertainty, so the standard error is its RMS error in a back-test "
            "within the fitting period: one figure for each lead at sensors, and one between them.": (
                self._back_tested
            ),
            "Uncertainty is left empty where there are too few steps or sites to tell it.": (
                np.isnan(std) & np.isfinite(estimate)
            ).any(),
            "Estimates are left empty at night, for a PV system with no earlier day, and where the estimator "
            "needs a working sensor and has none.": np.isnan(estimate).any(),
        }
        return [
            *self._neighbours.notes(list(self._dataset.names), at_sites=self._places.at_sites),
            *self.scale.notes,
            *(remark for remark, holds in remarks.items() if holds),
            *self._diagnostics,
        ]
