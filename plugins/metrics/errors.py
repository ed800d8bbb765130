"""Scores of the mean prediction."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from benchbed import Metric, Outcome


def _squared_error(outcome: Outcome) -> NDArray:
    return (outcome.mean - outcome.truth) ** 2


def root(means: NDArray) -> NDArray:
    return np.sqrt(means[0])


def _relative_root(means: NDArray) -> NDArray:
    return np.where(means[0] == 0, 0.0, root(means) / np.abs(means[1]))


def _moments(outcome: Outcome) -> tuple[NDArray, ...]:
    # Centred, or millihertz around 50 Hz would drown in rounding.
    truth, mean = outcome.truth - outcome.level, outcome.mean - outcome.level
    return truth, mean, truth**2, mean**2, truth * mean


def _correlation(means: NDArray) -> NDArray:
    truth, mean, truth_squared, mean_squared, product = means
    truth_variance, mean_variance = truth_squared - truth**2, mean_squared - mean**2
    varies = (truth_variance > 1e-10 * truth_squared) & (
        mean_variance > 1e-10 * (mean_squared + truth_variance)
    )
    return np.where(varies, (product - truth * mean) / np.sqrt(truth_variance * mean_variance), 0.0)


METRICS = {
    "rmse": Metric(_squared_error, root, bounds=(0, inf), description="Root mean square error."),
    "mae": Metric(
        lambda outcome: np.abs(outcome.mean - outcome.truth),
        bounds=(0, inf),
        description="Mean absolute error; on a cloud factor, the error E_t.",
    ),
    "relative-rmse": Metric(
        lambda outcome: (_squared_error(outcome), outcome.truth),
        _relative_root,
        bounds=(0, inf),
        description="RMSE as a share of the mean true value.",
    ),
    "bias": Metric(
        lambda outcome: outcome.mean - outcome.truth, best=0, description="Mean of estimate − truth."
    ),
    "correlation": Metric(
        _moments, _correlation, best=inf, bounds=(-1, 1), description="Pearson correlation; 0 for a constant."
    ),
    "skill": Metric(
        _squared_error, root, bounds=(-inf, 1), relative=True, description="1 − RMSE / the reference's RMSE."
    ),
}
