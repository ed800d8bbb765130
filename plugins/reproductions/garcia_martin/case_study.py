"""The experiment of García Martín et al. 2024, §3.4: one simulated day on one mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import benchbed

from ...numerics.readings import Array

LEADS = 60.0 * np.arange(6)
# Metres between sensors, and the paper's Table 3.
MESHES = {
    "fine": (200.0, {"max_age": 300.0, "radius": 220.0, "neighbours": 40}),
    "coarse": (500.0, {"max_age": 300.0, "radius": 560.0, "neighbours": 200}),
}
WIND_STV, POLYS, PLAIN_POLYS, CLEAR = "Wind STV", "PolyS", "PolyS, no loading", "Always clear"
PLACES = ("random points", "sensors")
_METHODS: Mapping[str, tuple[str, Mapping[str, Any]]] = {
    WIND_STV: ("wind-stv", {}),
    POLYS: ("polys", {}),
    PLAIN_POLYS: ("polys", {"variogram": {"loading": 0.0}}),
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


def run_day(mesh: str, seed: int, hours: float) -> Day:
    spacing, limits = MESHES[mesh]
    dataset = benchbed.dataset("cloud-simulator", seed=seed, hours=hours, spacing=spacing)
    record = dataset.observations
    assert dataset.truth is not None and dataset.grid is not None
    corners = dataset.grid.min(axis=0), dataset.grid.max(axis=0)
    xy = np.vstack([np.random.default_rng(seed).uniform(*corners, (_POINTS, 2)), _SENSORS])
    issues = np.flatnonzero(record.times + LEADS[-1] <= record.times[-1])[
        _WINDOW_STEPS::_STEPS_BETWEEN_ISSUES
    ]
    truth = np.array([[dataset.truth(xy, time + lead) for lead in LEADS] for time in record.times[issues]])

    estimators = {
        label: benchbed.estimator(name, **params, **limits) for label, (name, params) in _METHODS.items()
    }
    estimates, query = {CLEAR: np.zeros(truth.shape)}, benchbed.Query(xy, LEADS)
    for label, estimator in estimators.items():
        estimator.fit(replace(_until(record, issues[0]), training_field=record.training_field))
        estimates[label] = np.array(
            [estimator.predict(_until(record, issue), query).mean for issue in issues]
        )
    errors = {
        (label, place): part.mean(axis=(0, 2))
        for label, estimate in estimates.items()
        for place, part in zip(PLACES, np.split(np.abs(estimate - truth), [_POINTS], axis=2), strict=True)
    }
    return Day(dataset, estimators, errors)


def _until(record: benchbed.Observations, step: int) -> benchbed.Observations:
    rows = slice(max(step + 1 - _WINDOW_STEPS, 0), step + 1)
    wind = {"wind": record.covariates["wind"][rows]}
    return benchbed.Observations(
        record.xy, record.times[rows], record.values[rows], wind, bounds=record.bounds
    )
