"""The one night rule, and normalisation. Both use only values that are known ahead."""

import dataclasses
import math

import numpy as np

from .._errors import InputError
from .._model.arrays import Array, Observations
from .._model.dataset import Dataset

_DIVISORS = {
    "clear-sky-index": "clear_sky",
    "clearness-index": "extraterrestrial",
    "cloud-factor": "clear_sky",
}
NORMALISATIONS = ("none", *_DIVISORS)


def usual_normalisation(dataset: Dataset) -> str:
    clear_sky = dataset.observations.covariates.get("clear_sky")
    return "clear-sky-index" if clear_sky is not None and (clear_sky > 0).any() else "none"


def scored_quantity(dataset: Dataset, normalise: str) -> tuple[str, str]:
    """The name and the unit of what scores are given in."""
    names = {
        "clear-sky-index": "clear-sky index",
        "clearness-index": "clearness index",
        "cloud-factor": "cloud factor",
    }
    return (names[normalise], "") if normalise in names else (dataset.quantity, dataset.unit)


class Conditioning:
    """Turns raw values into the ones that estimators see and scores use; night becomes NaN."""

    def __init__(self, record: Observations, normalise: str, night: float) -> None:
        self._record = record
        self._normalise = normalise
        self._shape = record.values.shape
        self._divisor: Array | None = None
        if normalise != "none":
            name = _DIVISORS[normalise]
            if name not in record.covariates or not (record.covariates[name] > 0).any():
                raise InputError(
                    f"normalise = \"{normalise}\" needs positive '{name}' values, which this dataset lacks. "
                    'Supply them, or set normalise = "none".'
                )
            self._divisor = self._per_site(record.covariates[name])
        self._dark = np.broadcast_to(False, self._shape)
        for name in ("extraterrestrial", "clear_sky"):
            sun = record.covariates.get(name)
            # A cloud factor's clear-sky value is 0 all day, which says nothing of night.
            if sun is not None and (sun > 0).any():
                self._dark = self._per_site(sun <= night * np.nanmax(sun))

    def daylight_steps(self) -> Array:
        return np.flatnonzero(~self._dark.all(axis=1))

    def apply(self, raw: Array, steps: Array | slice | int, sites: Array | slice = slice(None)) -> Array:
        """Condition values taken at these steps, at or near these sites."""
        values = np.array(raw, dtype=float)
        if self._divisor is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                values /= self._divisor[steps][..., sites]
            if self._normalise == "cloud-factor":
                np.subtract(1, values, out=values)
        values[self._dark[steps][..., sites] | ~np.isfinite(values)] = np.nan
        return values

    def restore(self, values: Array, steps: Array | slice | int, sites: Array | slice = slice(None)) -> Array:
        """The inverse of `apply`, in daylight."""
        if self._divisor is None:
            return values
        ratio = 1 - values if self._normalise == "cloud-factor" else values
        return ratio * self._divisor[steps][..., sites]

    def score_scale(self, steps: Array, sites: Array) -> Array | None:
        """What conditioned values are multiplied by for scoring; None to score them as they are."""
        return None

    def observations(self, steps: Array | slice = slice(None)) -> Observations:
        record = self._record
        covariates = {name: rows[steps] for name, rows in record.covariates.items()}
        values = self.apply(record.values[steps], steps)
        conditioned = dataclasses.replace(
            record, times=record.times[steps], values=values, covariates=covariates
        )
        if self._divisor is None:
            return conditioned
        covariates.pop("extraterrestrial", None)
        if self._normalise != "clearness-index":
            covariates["clear_sky"] = np.full(len(values), float(self._normalise == "clear-sky-index"))
        elif "clear_sky" in covariates:
            covariates["clear_sky"] = self.apply(self._per_site(record.covariates["clear_sky"])[steps], steps)
        floor = 0.0 if record.bounds[0] >= 0 else -math.inf
        bounds = (-math.inf, 1 - floor) if self._normalise == "cloud-factor" else (floor, math.inf)
        # A training field in raw units would mislead a fit to normalised readings.
        return dataclasses.replace(conditioned, covariates=covariates, bounds=bounds, training_field=None)

    def _per_site(self, rows: Array) -> Array:
        return np.broadcast_to(rows.reshape(len(rows), -1), self._shape)
