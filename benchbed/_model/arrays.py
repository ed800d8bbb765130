"""What an estimator receives and returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError

Array: TypeAlias = NDArray[Any]


def _floats(owner: object, name: str) -> Array:
    """Store the named field as a float array, and return it."""
    try:
        array = np.asarray(getattr(owner, name), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{type(owner).__name__}.{name} must be an array of numbers: {error}") from None
    object.__setattr__(owner, name, array)
    return array


def _check_positions(owner: object) -> None:
    xy = _floats(owner, "xy")
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"xy must have shape (sites, 2), in metres east and north; got {xy.shape}.")
    if not np.isfinite(xy).all():
        raise InputError("xy holds NaN or infinity. Give every site a position in metres.")


def _store_covariates(owner: "Observations | Query") -> None:
    arrays = {name: np.asarray(rows, dtype=float) for name, rows in owner.covariates.items()}
    object.__setattr__(owner, "covariates", arrays)


@dataclass(frozen=True, eq=False)
class Observations:
    """Readings of a sensor network.

    xy: (sites, 2), metres east and north.
    times: (steps,), seconds, increasing.
    values: (steps, sites), NaN where missing.
    covariates: by name, one row per step. "wind" is (steps, 2), m/s toward east and north.
        "clear_sky" is what a sensor would read under no cloud, in the units of `values`,
        (steps,) or (steps, sites). "input" is a control signal, (steps,) or (steps, inputs).
    bounds: the physical range of the quantity.
    training_field: a dense record of the same kind of sky from a separate run, if there is one.
    """

    xy: Array
    times: Array
    values: Array
    covariates: Mapping[str, Array] = field(default_factory=dict)
    bounds: tuple[float, float] = field(default=(-math.inf, math.inf), kw_only=True)
    training_field: "Observations | None" = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _check_positions(self)
        _store_covariates(self)
        times, values = _floats(self, "times"), _floats(self, "values")
        if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
            raise InputError("times must be one increasing series of seconds. Sort it and drop repeats.")
        expected = (len(times), len(self.xy))
        if values.shape != expected:
            raise InputError(f"values must have shape (steps, sites) = {expected}; got {values.shape}.")
        for name, rows in self.covariates.items():
            if rows.shape[:1] != times.shape:
                raise InputError(
                    f"Covariate '{name}' needs one row for each of {len(times)} steps; got {rows.shape}."
                )
        if "wind" in self.covariates and self.covariates["wind"].shape != (len(times), 2):
            raise InputError("Covariate 'wind' must have shape (steps, 2): m/s toward east and north.")


@dataclass(frozen=True, eq=False)
class Query:
    """Where and when to estimate.

    xy: (targets, 2), metres east and north.
    leads: (leads,), seconds after the last reading; 0 is a nowcast.
    covariates: those really known ahead, one row per lead. With an "input", the runner adds
        "input_path": one row for every step after the last reading, up to the longest lead.
    """

    xy: Array
    leads: Array
    covariates: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_positions(self)
        _store_covariates(self)
        leads = _floats(self, "leads")
        if leads.ndim != 1 or not (np.isfinite(leads) & (leads >= 0)).all():
            raise InputError("leads must be a list of seconds, each 0 or more, such as [0, 10, 30].")


@dataclass(frozen=True, eq=False)
class Prediction:
    """An estimate for every lead and target.

    mean, std: (leads, targets). With `std` alone, scores take the error to be Gaussian.
    quantiles: probability level -> (leads, targets). Where given, they are scored in place of `std`.
    samples: (samples, leads, targets), trajectories drawn jointly over space and time.
    """

    mean: Array
    std: Array | None = None
    quantiles: Mapping[float, Array] | None = None
    samples: Array | None = None

    def __post_init__(self) -> None:
        _floats(self, "mean")
        for name in ("std", "samples"):
            if getattr(self, name) is not None:
                _floats(self, name)
        if self.quantiles is not None:
            ordered = {float(p): np.asarray(self.quantiles[p], dtype=float) for p in sorted(self.quantiles)}
            object.__setattr__(self, "quantiles", ordered)
