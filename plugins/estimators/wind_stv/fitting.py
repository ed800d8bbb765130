"""Fits a1 … a10 and the nugget to an experimental variogram (§2.1 of the paper)."""

from dataclasses import asdict
from functools import partial

import numpy as np

from ...numerics.readings import Array
from ...numerics.upwind_kriging.cross_validation import Trials
from ...numerics.upwind_kriging.estimator import Candidate
from ...numerics.upwind_kriging.experimental_variogram import Semivariances
from ...numerics.upwind_kriging.training import Training
from ...numerics.upwind_kriging.variogram_fit import Dip, Range, Values, search
from .variogram import WindVariogram

# Pulls a7 and a9 together. It decides only when the wind hardly has an east, or a north, part.
_GAIN_TIE = 0.5


def fit_variogram(training: Training, fixed: Values, tie_gains: bool = True) -> WindVariogram:
    table = training.table
    starts = [
        _start(dip, table.variance or 1.0, table.lags.max(initial=table.step), widening, rise)
        for dip in training.dips
        for widening, rise in ((1.0, 0.05), (0.5, 0.6), (2.0, 0.3))
    ]
    gap = partial(_gain_gap, training) if tie_gains else lambda values: 0.0
    return WindVariogram(**search(_model, table, _ranges(training), starts, _held(training, fixed), gap))


def refine_variogram(start: WindVariogram, tried: Trials, training: Training, fixed: Values) -> WindVariogram:
    def build(values: Values) -> Candidate:
        return partial(WindVariogram(**values).covariance, wind=wind), values["nugget"]

    wind, sill = training.table.winds[0], training.table.variance
    # Kriging feels these by their ratios, however small they are.
    ranges = _ranges(training) | dict.fromkeys(["nugget", "a1", "a2"], Range(1e-4 * sill, 10 * sill))
    gap = partial(_gain_gap, training)
    return WindVariogram(**tried.refine(build, ranges, asdict(start), _held(training, fixed), gap))


def _held(training: Training, fixed: Values) -> Values:
    return {"a7": 1.0, "a9": 1.0, **fixed} if training.exact else fixed


def _gain_gap(training: Training, values: Values) -> float:
    return _GAIN_TIE * (values["a7"] - values["a9"]) / abs(training.dips[0].gain)


def _ranges(training: Training) -> dict[str, Range]:
    table = training.table
    sill, horizon = table.variance or 1.0, table.lags.max(initial=table.step)
    reach = np.hypot(*table.offsets.T).max(initial=table.spacing)
    gain = abs(training.dips[0].gain)
    share, width = Range(0, 10 * sill, sill), Range(0.02 * table.spacing, 100 * reach)
    duration, gains = Range(0.1 * table.step, 1000 * horizon), Range(-4 * gain, 4 * gain, gain)
    # a3 ≥ 0 and a5 ≤ 0, as in the paper's own fit, keep both sigmoids on the side of their turning points
    # where the model is positive definite (Pólya's criterion).
    return {
        "nugget": share,
        "a1": Range(1e-3 * sill, 10 * sill, sill),
        "a2": share,
        "a3": Range(0, 10 * horizon, horizon),
        "a4": duration,
        "a5": Range(-10 * horizon, 0, horizon),
        "a6": duration,
        "a7": gains,
        "a8": width,
        "a9": gains,
        "a10": width,
    }


def _model(values: Values, table: Semivariances) -> Array:
    return WindVariogram(**values)(table.offsets[:, 0], table.offsets[:, 1], table.lags, table.winds)


def _start(dip: Dip, sill: float, horizon: float, widening: float, rise: float) -> Values:
    """`rise` is the share of the sill that γ1 has."""
    return {
        "nugget": 0.02 * sill,
        "a1": (0.98 - rise) * sill,
        "a2": rise * sill,
        "a3": 0.1 * horizon,
        "a4": 0.5 * horizon,
        "a5": -0.1 * horizon,
        "a6": dip.lifetime,
        "a7": dip.gain,
        "a8": widening * dip.width,
        "a9": dip.gain,
        "a10": widening * dip.width,
    }
