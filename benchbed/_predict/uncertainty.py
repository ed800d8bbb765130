"""One form of uncertainty for every estimator: a standard error and a 90 % interval."""

from statistics import NormalDist
from typing import Any

import numpy as np

from .._model.arrays import Array, Prediction

LEVELS = (0.05, 0.95)
Z = NormalDist().inv_cdf(LEVELS[1])


def gaussian(mean: Array, std: Array) -> Array:
    """The four fields of a forecast."""
    return np.stack([mean, std, mean - Z * std, mean + Z * std])


def rms(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """Passing over NaN, and NaN where there is nothing else."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.sqrt(np.nansum(values**2, axis=axis) / np.where(counts, counts, np.nan))


def spread_of(prediction: Prediction) -> tuple[Array, Array, Array]:
    """The standard error and the two ends of the interval, from whatever the estimator gave; else NaN."""
    std = prediction.std
    if std is None and prediction.samples is not None:
        std = prediction.samples.std(axis=0, ddof=1)
    if prediction.quantiles is not None:
        lower, upper = (_quantile(prediction.quantiles, score) for score in (-Z, Z))
    elif prediction.std is None and prediction.samples is not None:
        lower, upper = np.quantile(prediction.samples, LEVELS, axis=0)
    else:
        std = np.full(prediction.mean.shape, np.nan) if std is None else std
        lower, upper = prediction.mean - Z * std, prediction.mean + Z * std
    return (upper - lower) / (2 * Z) if std is None else std, lower, upper


def _quantile(quantiles: Any, score: float) -> Array:
    """Linear in the normal score between the two nearest levels, which is exact for a Gaussian."""
    scores, rows = [NormalDist().inv_cdf(level) for level in quantiles], list(quantiles.values())
    above = int(np.clip(np.searchsorted(scores, score), 1, len(scores) - 1))
    share = (score - scores[above - 1]) / (scores[above] - scores[above - 1])
    return rows[above - 1] + share * (rows[above] - rows[above - 1])
