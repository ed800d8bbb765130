"""One fit and the predictions made with it. Each runs in a process of its own, so no state passes on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, NotApplicable
from .._model.arrays import Array
from .._model.estimator import prediction_fault, traits_of, unmet_need
from .._plugins.parcel import Parcel
from .._protocol.task import Task
from .._protocol.views import nearest_sites, query_at
from .._runner.jobs import Limits, Order
from .._runner.workers import Workers
from .uncertainty import spread_of

_TARGETS_AT_ONCE = 10_000
_NO_LIMITS = Limits(30 * 86400.0, math.inf, 1)


class EstimatorFailedError(Exception):
    pass


@dataclass(frozen=True)
class Outcome:
    """`fields` is (4, issues, leads, places): the mean, its standard error and the interval's ends."""

    fields: Array
    observed_only: bool
    diagnostics: list[str]


@dataclass(frozen=True)
class _Job:
    estimator: Parcel
    params: Mapping[str, Any]
    task: Task
    xy: Array
    hidden: Array | None

    @property
    def parcels(self) -> tuple[Parcel, ...]:
        """The code that workers may load once for all jobs."""
        return (self.estimator,)

    def run(self, *, strict: bool) -> Outcome:
        task, fold = self.task, self.task.folds[0]
        estimator, history = self.estimator.open().build(self.params), task.history(fold)
        traits = traits_of(estimator)
        if unmet := unmet_need(traits, history):
            raise NotApplicable(f"it {unmet}. Choose another from `benchbed list`.")
        fields = np.full((4, len(task.issues), len(task.leads), len(self.xy)), np.nan)
        wanted = np.flatnonzero((sensor_at(history.xy, self.xy) >= 0) | (not traits.observed_only))
        if not len(wanted):
            return Outcome(fields, traits.observed_only, [])
        estimator.fit(history)
        nearest = nearest_sites(task.record.xy, self.xy)
        for position, issue in enumerate(task.issues):
            for part in np.array_split(wanted, -(-len(wanted) // _TARGETS_AT_ONCE)):
                recent = task.recent(fold, issue)
                if self.hidden is not None:
                    recent.values[:, self.hidden[position]] = np.nan
                query = query_at(task.record, issue, task.leads, self.xy[part], nearest[part])
                prediction = estimator.predict(recent, query)
                if fault := prediction_fault(prediction, query):
                    raise ValueError(fault)
                fields[:, position][..., part] = prediction.mean, *spread_of(prediction)
        return Outcome(fields, traits.observed_only, _diagnostics(estimator))


@dataclass(frozen=True)
class Method:
    """An estimator with its parameters, and the place where it runs."""

    title: str
    estimator: Parcel
    params: Mapping[str, Any]
    workers: Workers

    def apply(self, task: Task, xy: Array, hidden: Array | None = None) -> Outcome:
        """`hidden` is (issues, observed sites): those whose recent readings the estimator is not given."""
        job = _Job(self.estimator, self.params, task, xy, hidden)
        answer = self.workers.run(Order(job, _NO_LIMITS))
        if answer.status != "ok":
            raise {"input": InputError, "n/a": NotApplicable}.get(answer.status, EstimatorFailedError)(
                answer.reason
            )
        outcome: Outcome = answer.value
        return outcome


def sensor_at(sensors: Array, xy: Array) -> Array:
    """For each place, the sensor that stands there, or -1."""
    nearest = nearest_sites(sensors, xy)
    return np.where((sensors[nearest] == xy).all(axis=1), nearest, -1)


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
