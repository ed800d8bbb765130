"""Cuts copies out of a record, so that an estimator holds nothing that it should not see."""

import copy

import numpy as np

from .._model.arrays import Array, Observations, Query

_KNOWN_AHEAD = ("clear_sky", "extraterrestrial", "input")


def time_step(times: Array) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else 1.0


def cut(
    record: Observations, steps: slice, sites: Array, *, with_training_field: bool = False
) -> Observations:
    """A copy of these steps at these sites, sharing no memory with the record."""
    covariates = {
        name: rows[steps].take(sites, axis=1) if _is_per_site(record, name) else rows[steps].copy()
        for name, rows in record.covariates.items()
    }
    return Observations(
        record.xy[sites],
        record.times[steps].copy(),
        record.values[steps].take(sites, axis=1),
        covariates,
        bounds=record.bounds,
        training_field=copy.deepcopy(record.training_field) if with_training_field else None,
    )


def span_of(record: Observations, steps: slice) -> Observations:
    """These steps, sharing memory with the record. For the host's own use."""
    covariates = {name: rows[steps] for name, rows in record.covariates.items()}
    return Observations(
        record.xy, record.times[steps], record.values[steps], covariates, bounds=record.bounds
    )


def query_at(record: Observations, issue: int, leads: Array, xy: Array, nearest_site: Array) -> Query:
    """The query at an issue step, with the covariates that are known ahead."""
    steps = nearest_steps(record.times, record.times[issue] + leads)
    covariates = {}
    for name in _KNOWN_AHEAD:
        if name in record.covariates:
            rows = record.covariates[name][steps]
            covariates[name] = rows.take(nearest_site, axis=1) if _is_per_site(record, name) else rows
    if "input" in covariates:
        covariates["input_path"] = record.covariates["input"][issue + 1 : steps.max() + 1].copy()
    return Query(xy.copy(), leads.copy(), covariates)


def nearest_steps(times: Array, wanted: Array) -> Array:
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def nearest_sites(sites: Array, targets: Array) -> Array:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(sites).query(targets)[1])


def _is_per_site(record: Observations, name: str) -> bool:
    return name not in ("wind", "input") and record.covariates[name].shape[1:2] == (len(record.xy),)
