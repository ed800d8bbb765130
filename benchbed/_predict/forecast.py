"""Runs the estimator through a schedule, and returns its answers in the units of the readings."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._model.arrays import Array, Prediction
from .._model.dataset import Dataset
from .._model.estimator import prediction_fault, traits_of, unmet_need
from .._protocol.views import nearest_sites, nearest_steps, query_at
from .clock import Clock
from .places import Places
from .schedule import Schedule
from .uncertainty import back_tested_error, has_uncertainty, spread_of

FIELDS = ("estimate", "std_error", "lower", "upper")
_TARGETS_AT_ONCE = 10_000


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """`fields` holds each of FIELDS as (issues, leads, places), NaN where there is no value."""

    dataset: Dataset
    estimator: str
    places: Places
    issue_times: Array
    leads: Array
    fields: Mapping[str, Array]
    notes: list[str]

    @property
    def clock(self) -> Clock:
        return Clock.of(self.dataset)


def make_forecast(
    dataset: Dataset, schedule: Schedule, places: Places, name: str, build: Callable[[], Any]
) -> Forecast:
    task, fold = schedule.task, schedule.task.folds[0]
    estimator, history = build(), task.history(fold)
    if unmet := unmet_need(traits_of(estimator), history):
        raise InputError(f"The estimator '{name}' {unmet}. Choose another from `benchbed list`.")
    nearest = nearest_sites(task.record.xy, places.xy)
    at_sensor = (history.xy[nearest_sites(history.xy, places.xy)] == places.xy).all(axis=1)
    wanted = np.flatnonzero(at_sensor | (not traits_of(estimator).observed_only))
    notes = list(schedule.notes)
    if len(wanted) < len(places.xy):
        if places.axes is not None or not len(wanted):
            raise InputError(
                f"The estimator '{name}' predicts only where there is a sensor. "
                "Leave out --spacing and --points, or choose another."
            )
        notes.append("Places with no working sensor are left empty, as the estimator cannot reach them.")
    estimator.fit(history)

    back_test = functools.cache(lambda there: back_tested_error(dataset, schedule, build, at_sensors=there))
    fields = np.full((len(FIELDS), len(task.issues), len(task.leads), len(places.xy)), np.nan)
    for position, issue in enumerate(task.issues):
        steps = nearest_steps(task.record.times, task.record.times[issue] + task.leads)
        for part in np.array_split(wanted, -(-len(wanted) // _TARGETS_AT_ONCE)):
            query = query_at(task.record, issue, task.leads, places.xy[part], nearest[part])
            prediction = estimator.predict(task.recent(fold, issue), query)
            if fault := prediction_fault(prediction, query):
                raise ValueError(fault)
            if not has_uncertainty(prediction):
                errors = {there: back_test(there) for there in set(at_sensor[part].tolist())}
                std = np.column_stack([errors[there] for there in at_sensor[part].tolist()])
                prediction = dataclasses.replace(prediction, std=std)
            fields[:, position][..., part] = _in_raw_units(prediction, schedule, steps, nearest[part])
    # The standard error is the one field that the physical range does not bound.
    for bounded in (0, 2, 3):
        np.clip(fields[bounded], *dataset.observations.bounds, out=fields[bounded])

    if schedule.normalise != "none":
        notes.append(f"The estimator worked on the {schedule.normalise}; results are in the readings' units.")
    elif np.isnan(fields[0][..., wanted]).any():
        notes.append("Times at night are left empty.")
    if back_test.cache_info().currsize:
        notes.append(
            "The estimator gives no uncertainty, so the standard error is its RMS error in a back-test "
            "within the fitting period: one figure for each lead at sensors, and one between them."
        )
        if (np.isnan(fields[1]) & np.isfinite(fields[0])).any():
            notes.append(
                "Uncertainty is left empty where there are too few steps or sites for that back-test."
            )
    return Forecast(
        dataset=dataset,
        estimator=name,
        places=places,
        issue_times=task.record.times[task.issues],
        leads=task.leads,
        fields=dict(zip(FIELDS, fields, strict=True)),
        notes=[*notes, *_diagnostics(estimator)],
    )


def _in_raw_units(prediction: Prediction, schedule: Schedule, steps: Array, sites: Array) -> Array:
    def restore(values: Array) -> Array:
        return schedule.conditioning.restore(values, steps, sites)

    std, *ends = spread_of(prediction)
    mean = restore(prediction.mean)
    # A cloud factor falls as the irradiance rises, which swaps the ends.
    lower, upper = np.sort([restore(end) for end in ends], axis=0)
    fields = np.stack([mean, np.abs(restore(std) - restore(0 * std)), lower, upper])
    if schedule.normalise == "none":
        # With no clear sky to scale by, an estimator that never sees the night cannot speak for it.
        fields[:, np.isnan(schedule.conditioning.apply(mean, steps, sites))] = np.nan
    return fields


def _diagnostics(estimator: Any) -> list[str]:
    reported = getattr(estimator, "diagnostics_", None)
    lines = (
        [f"{name}: {value}" for name, value in reported.items() if value]
        if isinstance(reported, Mapping)
        else []
    )
    if np.shape(getattr(estimator, "velocity_", ())) == (2,):
        lines.append(
            "Cloud motion: {:.1f} m/s toward east, {:.1f} toward north.".format(*estimator.velocity_)
        )
    return lines
