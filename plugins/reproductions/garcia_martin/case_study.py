"""The experiment of García Martín et al. 2024, §3.4: one simulated day on both meshes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import lstsq

import benchbed

from ...numerics.readings import Array

LEADS = 60.0 * np.arange(6)
# Metres between sensors, and the paper's Table 3.
MESHES = {
    "fine": (200.0, {"max_age": 300.0, "radius": 220.0, "neighbours": 40}),
    "coarse": (500.0, {"max_age": 300.0, "radius": 560.0, "neighbours": 200}),
}
_BOTH_MESHES = 100.0
# No sky has both the paper's variogram and its errors, so there is one for each.
SILL_SKY, ERROR_SKY = "sill", "errors"
SKIES: Mapping[str, Mapping[str, Any]] = {SILL_SKY: {}, ERROR_SKY: {"cover": 0.055, "wind": [0.155, 0.155]}}
WIND_STV, POLYS, PRINTED_POLYS, CLEAR = "Wind STV", "PolyS, refitted", "PolyS, printed c", "Always clear"
UNDAMPED_POLYS = "PolyS, undamped"
PLACES = ("random points", "sensors")
METHODS: Mapping[str, tuple[str, Mapping[str, Any]]] = {
    WIND_STV: ("wind-stv-published", {}),
    POLYS: ("polys-published", {}),
    PRINTED_POLYS: ("polys-published", {"variogram": {"c": 1.2491}}),
}
_POINTS = 100
# The four that the paper scores. Both meshes have them.
_SENSORS = np.column_stack([1000.0 * np.arange(1, 5), np.full(4, 1000.0)])
_WINDOW_STEPS, _STEPS_BETWEEN_ISSUES = 31, 12


@dataclass(frozen=True)
class Day:
    """errors: the mean absolute error for each of `LEADS`, by method and place."""

    dataset: benchbed.Dataset
    estimators: Mapping[str, Any]
    errors: Mapping[tuple[str, str], Array]

    def forecast_map(self, time: float, lead: float) -> Array:
        """Wind STV's estimate of the whole grid at `time`, made `lead` seconds before."""
        record = self.dataset.observations
        recent = _until(record, int(np.searchsorted(record.times, time - lead)))
        assert self.dataset.grid is not None
        return (
            self.estimators[WIND_STV]
            .predict(recent, benchbed.Query(self.dataset.grid, np.array([lead])))
            .mean[0]
        )


def run_day(sky: str, seed: int, hours: float) -> dict[str, Day]:
    """The same clouds over each mesh."""
    dataset = benchbed.dataset("cloud-simulator", seed=seed, hours=hours, spacing=_BOTH_MESHES, **SKIES[sky])
    record = dataset.observations
    assert dataset.truth is not None and dataset.grid is not None
    corners = dataset.grid.min(axis=0), dataset.grid.max(axis=0)
    xy = np.vstack([np.random.default_rng(seed).uniform(*corners, (_POINTS, 2)), _SENSORS])
    issues = np.flatnonzero(record.times + LEADS[-1] <= record.times[-1])[
        _WINDOW_STEPS::_STEPS_BETWEEN_ISSUES
    ]
    times, places = np.unique(record.times[issues, None] + LEADS, return_inverse=True)
    truth = np.array([dataset.truth(xy, time) for time in times])[places.reshape(len(issues), -1)]
    return {mesh: _run_mesh(dataset, mesh, issues, benchbed.Query(xy, LEADS), truth) for mesh in MESHES}


def _run_mesh(
    dataset: benchbed.Dataset, mesh: str, issues: Array, query: benchbed.Query, truth: Array
) -> Day:
    (spacing, limits), record = MESHES[mesh], dataset.observations
    on_mesh = (record.xy % spacing == 0).all(axis=1)
    wind = {"wind": record.covariates["wind"]}
    record = replace(record, xy=record.xy[on_mesh], values=record.values[:, on_mesh], covariates=wind)
    estimators = {
        label: benchbed.estimator(name, **params, **limits) for label, (name, params) in METHODS.items()
    }
    estimates = {CLEAR: np.zeros(truth.shape)}
    for label, estimator in estimators.items():
        estimator.fit(replace(_until(record, issues[0]), training_field=record.training_field))
        estimates[label] = np.array(
            [estimator.predict(_until(record, issue), query).mean for issue in issues]
        )
    estimates[UNDAMPED_POLYS] = undamped(estimators[POLYS], record, issues, query, estimates[POLYS])
    errors = {
        (label, place): part.mean(axis=(0, 2))
        for label, estimate in estimates.items()
        for place, part in zip(PLACES, np.split(np.abs(estimate - truth), [_POINTS], axis=2), strict=True)
    }
    return Day(replace(dataset, observations=record, names=()), estimators, errors)


def undamped(
    estimator: Any, record: benchbed.Observations, issues: Array, query: benchbed.Query, damped: Array
) -> Array:
    """The estimates if every system is solved as it stands, definite or not. Empty discs keep theirs.

    The wind is steady and no reading is missing, so the last issue's readings are those of every issue.
    """
    covariance, _ = estimator.model_.under(record.covariates["wind"][-1])
    neighbours, estimates = estimator.weights_.neighbours, damped.copy()
    for lead, target in zip(*np.nonzero((neighbours >= 0).any(axis=2)), strict=True):
        chosen = neighbours[lead, target]
        ages, sites = np.divmod(chosen[chosen >= 0], len(record.xy))
        points = np.column_stack([record.xy[sites], -estimator.selection_.step * ages])
        points = np.vstack([points, [*query.xy[target], query.leads[lead]]])
        system = covariance(*np.moveaxis(points[:, None] - points, 2, 0))
        side = np.append(system[:-1, -1], 1)
        system[-1], system[:, -1], system[-1, -1] = 1, 1, 0
        weights = lstsq(system, side, lapack_driver="gelsy", check_finite=False)[0][:-1]
        estimates[:, lead, target] = record.values[issues[:, None] - ages, sites] @ weights
    return estimates.clip(*record.bounds)


def _until(record: benchbed.Observations, step: int) -> benchbed.Observations:
    rows = slice(max(step + 1 - _WINDOW_STEPS, 0), step + 1)
    wind = {"wind": record.covariates["wind"][rows]}
    return benchbed.Observations(
        record.xy, record.times[rows], record.values[rows], wind, bounds=record.bounds
    )
