"""The one night rule, and normalisation. Both use only values that are known ahead."""

import dataclasses
import math

import numpy as np

from .._errors import InputError
from .._model.arrays import Array, Observations
from .._model.dataset import Dataset
from .envelope import DAY, Envelope
from .views import time_step

_DIVISORS = {
    "clear-sky-index": "clear_sky",
    "clearness-index": "extraterrestrial",
    "cloud-factor": "clear_sky",
    "capacity": "capacity",
}
NORMALISATIONS = ("none", *_DIVISORS, "envelope")
# These put systems of different sizes on one scale. Scores go back to the readings' units.
BY_SIZE = ("capacity", "envelope")
# A reading this many times its envelope shows that the envelope is not learnt yet, as after an outage.
_BEYOND_ENVELOPE = 5.0
_VALUES_AT_ONCE = 1_000_000


def usual_normalisation(dataset: Dataset) -> str:
    record = dataset.observations
    clear_sky = record.covariates.get("clear_sky")
    if clear_sky is not None and (clear_sky > 0).any():
        return "clear-sky-index"
    if dataset.family == "pv-power" and _has_days_for_an_envelope(record):
        return "envelope"
    return "capacity" if "capacity" in record.covariates else "none"


def _has_days_for_an_envelope(record: Observations) -> bool:
    """One day to learn it from, and more than one to fit and score; for daily values, a month."""
    step, span = time_step(record.times), float(np.ptp(record.times))
    return span >= max(2.25 * DAY, 30 * step) and step < 1.01 * DAY


def scored_quantity(dataset: Dataset, normalise: str) -> tuple[str, str]:
    """The name and the unit of what scores are given in."""
    names = {
        "clear-sky-index": "clear-sky index",
        "clearness-index": "clearness index",
        "cloud-factor": "cloud factor",
    }
    return (names[normalise], "") if normalise in names else (dataset.quantity, dataset.unit)


class Conditioning:
    """Turns raw values into the ones that estimators see and scores use; night becomes NaN.

    ahead: the longest lead in seconds. An envelope is learnt only from readings at least this old.
    """

    def __init__(self, record: Observations, normalise: str, night: float, ahead: float = 0.0) -> None:
        self._record, self._normalise, self._night = record, normalise, night
        self._shape = record.values.shape
        self._divisor: Array | None = None
        self._envelope: Envelope | None = None
        if normalise == "envelope":
            self._envelope = Envelope(record, ahead)
            if self._envelope.learning.all():
                raise InputError(
                    'normalise = "envelope" learns from earlier days, and the record is too short for that. '
                    'Give more days or shorter leads, or set normalise = "capacity" or "none".'
                )
        elif normalise != "none":
            name = _DIVISORS[normalise]
            if name not in record.covariates or not (record.covariates[name] > 0).any():
                raise InputError(
                    f"normalise = \"{normalise}\" needs positive '{name}' values, which this dataset lacks. "
                    'Supply them, or set normalise = "none".'
                )
            self._divisor = self._per_site(record.covariates[name])
        self._dark = np.broadcast_to(False, self._shape)
        self._sun_known = False
        for name in ("extraterrestrial", "clear_sky"):
            sun = record.covariates.get(name)
            # A cloud factor's clear-sky value is 0 all day, which says nothing of night.
            if sun is not None and (sun > 0).any():
                self._dark, self._sun_known = self._per_site(sun <= night * np.nanmax(sun)), True

    def daylight_steps(self) -> Array:
        lit = ~self._dark.all(axis=1)
        if self._envelope is not None:
            lit &= ~self._envelope.learning
            if not self._sun_known:
                for steps in self._blocks(np.flatnonzero(lit)):
                    lit[steps] = ~self.at_night(steps).all(axis=1)
        return np.flatnonzero(lit)

    def at_night(self, steps: Array | slice | int, sites: Array | slice = slice(None)) -> Array:
        if self._envelope is not None and not self._sun_known:
            return self._envelope.below(self._night, steps, sites)
        return self._dark[steps][..., sites]

    def divisor(self, steps: Array | slice | int, sites: Array | slice = slice(None)) -> Array | None:
        """What a conditioned value of 1 stands for; NaN while a site's envelope is not yet known."""
        if self._envelope is not None:
            return self._envelope.at(steps, sites)
        return None if self._divisor is None else self._divisor[steps][..., sites]

    def clear_output(self, steps: Array) -> Array | None:
        """Like `divisor`, but an envelope goes on falling through dusk, where no reading is divided."""
        divisor = self.divisor(steps)
        if self._envelope is None or divisor is None:
            return divisor
        # Where a logger sleeps through the night, there is no envelope.
        dusk = np.nan_to_num(self._envelope.unfloored(steps, slice(None)))
        return np.where(self.at_night(steps) & self._envelope.known(steps), dusk, divisor)

    def apply(self, raw: Array, steps: Array | slice | int, sites: Array | slice = slice(None)) -> Array:
        """Condition values taken at these steps, at or near these sites."""
        values = np.array(raw, dtype=float)
        if (divisor := self.divisor(steps, sites)) is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                values /= divisor
            if self._normalise == "cloud-factor":
                np.subtract(1, values, out=values)
        if self._envelope is not None:
            values[values > _BEYOND_ENVELOPE] = np.nan
        values[self.at_night(steps, sites) | ~np.isfinite(values)] = np.nan
        return values

    def restore(self, values: Array, steps: Array | slice | int, sites: Array | slice = slice(None)) -> Array:
        """The inverse of `apply`, in daylight."""
        if (divisor := self.divisor(steps, sites)) is None:
            return values
        return (1 - values if self._normalise == "cloud-factor" else values) * divisor

    def score_scale(self, steps: Array, sites: Array) -> Array | None:
        """What conditioned values are multiplied by for scoring; None to score them as they are.

        It has the shape of `steps`, then one entry for each site. It is 1 where nothing can be scored.
        """
        divisor = self.divisor(steps, sites) if self._normalise in BY_SIZE else None
        return None if divisor is None else np.where(divisor > 0, divisor, 1.0)

    def observations(self, steps: Array | slice = slice(None)) -> Observations:
        record = self._record
        covariates = {name: rows[steps] for name, rows in record.covariates.items() if name != "capacity"}
        conditioned = dataclasses.replace(
            record, times=record.times[steps], values=self._conditioned(steps), covariates=covariates
        )
        if self._normalise == "none":
            return conditioned
        covariates.pop("extraterrestrial", None)
        if self._normalise == "capacity":
            if "clear_sky" in covariates:
                covariates["clear_sky"] = self._conditioned_clear_sky(steps)
        elif self._normalise != "clearness-index":
            level = float(self._normalise != "cloud-factor")
            covariates["clear_sky"] = np.full(len(conditioned.times), level)
        elif "clear_sky" in covariates:
            covariates["clear_sky"] = self._conditioned_clear_sky(steps)
        floor = 0.0 if record.bounds[0] >= 0 else -math.inf
        bounds = (-math.inf, 1 - floor) if self._normalise == "cloud-factor" else (floor, math.inf)
        # A training field in raw units would mislead a fit to normalised readings.
        return dataclasses.replace(conditioned, covariates=covariates, bounds=bounds, training_field=None)

    def _conditioned(self, steps: Array | slice) -> Array:
        if self._envelope is None:
            return self.apply(self._record.values[steps], steps)
        blocks = self._blocks(np.arange(self._shape[0])[steps])
        return np.concatenate([self.apply(self._record.values[block], block) for block in blocks])

    def _conditioned_clear_sky(self, steps: Array | slice) -> Array:
        return self.apply(self._per_site(self._record.covariates["clear_sky"])[steps], steps)

    def _blocks(self, steps: Array) -> list[Array]:
        """An envelope is interpolated where it is asked for, which takes several arrays of that size."""
        return np.array_split(steps, 1 + len(steps) * self._shape[1] // _VALUES_AT_ONCE)

    def _per_site(self, rows: Array) -> Array:
        return np.broadcast_to(rows.reshape(len(rows), -1), self._shape)
