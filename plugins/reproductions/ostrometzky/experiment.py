"""The paper's experiment: observe a random share of a grid's cells, and estimate the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import benchbed

from ...numerics.readings import Array
from ..jackknife import jackknife

SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)
RADII = (20_000.0, 28_000.0)
METHODS = ("R = 20 km", "R = 28 km", "Cubic")
# No irradiance is negative, so this fallback marks the cells that have no sensor in range.
_UNREACHED = -1.0


class Moments(NamedTuple):
    """Means over the unobserved cells. The last three are about each map's own mean."""

    truth: Array
    estimate: Array
    truth_squared: Array
    estimate_squared: Array
    product: Array
    fallbacks: Array
    truth_variance: Array
    estimate_variance: Array
    covariance: Array

    def rmse(self) -> Array:
        return np.sqrt(self.truth_squared + self.estimate_squared - 2 * self.product)

    def relative_rmse(self) -> Array:
        """Per cent of the mean."""
        return 100 * self.rmse() / self.truth

    def relative_bias(self) -> Array:
        """Per cent of the mean."""
        return 100 * (self.estimate / self.truth - 1)

    def pooled_correlation(self) -> Array:
        """Over all days together, so that telling a dull day from a bright one earns credit."""
        variances = (self.truth_squared - self.truth**2) * (self.estimate_squared - self.estimate**2)
        return (self.product - self.truth * self.estimate) / np.sqrt(variances)

    def map_correlation(self) -> Array:
        return self.covariance / np.sqrt(self.truth_variance * self.estimate_variance)


class Interval(NamedTuple):
    value: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Experiment:
    """blocks: (independent blocks, moments, times of day, shares, methods)."""

    grid: str
    times_of_day: Sequence[str]
    blocks: Array

    def interval(self, statistic: Callable[[Moments], Array]) -> Interval:
        """The statistic of all blocks together, with a jackknife 95 % interval."""
        return Interval(*jackknife(lambda means: statistic(Moments(*means)), self.blocks))


def run_experiment(
    grid: str, times_of_day: Sequence[str], xy: Array, maps: Array, layouts: int
) -> Experiment:
    """`maps` is (days, times of day, cells). The blocks are the days, or the layouts if there is one day."""
    random, estimators = np.random.default_rng(0), contenders()
    shape = (len(maps), layouts, len(Moments._fields), len(times_of_day), len(SHARES), len(METHODS))
    moments = np.empty(shape)
    for day, layout, share in np.ndindex(len(maps), layouts, len(SHARES)):
        observed = random.permutation(len(xy)) < round(SHARES[share] * len(xy))
        moments[day, layout, :, :, share] = score_layout(xy, maps[day], observed, estimators)
    return Experiment(grid, times_of_day, moments.mean(axis=1) if len(maps) > 1 else moments[0])


def contenders() -> list[tuple[Any, tuple[float, float]]]:
    """The estimator behind each of `METHODS`, and the range that it clips to."""
    shepards = [benchbed.estimator("shepard", radius=radius, fallback=_UNREACHED) for radius in RADII]
    return [*((each, (_UNREACHED, np.inf)) for each in shepards), (benchbed.estimator("cubic"), (0, np.inf))]


def score_layout(xy: Array, maps: Array, observed: Array, estimators: Sequence[Any]) -> Array:
    """(moments, maps, methods)."""
    sites, query = xy[observed], benchbed.Query(xy[~observed], np.zeros(1))
    estimates = np.empty((len(maps), len(METHODS), len(query.xy)))
    for readings, rows in zip(maps[:, observed], estimates, strict=True):
        for row, (estimator, bounds) in zip(rows, estimators, strict=True):
            snapshot = benchbed.Observations(sites, np.zeros(1), readings[None], bounds=bounds)
            estimator.fit(snapshot)
            row[:] = estimator.predict(snapshot, query).mean[0]
    unreached = estimates == _UNREACHED
    # The paper's rule. It looks at the true field, so ranked runs do not use it.
    estimates = np.where(unreached, maps.max(axis=1)[:, None, None], estimates)
    truth = np.broadcast_to(maps[:, None, ~observed], estimates.shape)
    true_pattern, pattern = (field - field.mean(axis=2, keepdims=True) for field in (truth, estimates))
    raw = truth, estimates, truth**2, estimates**2, truth * estimates, unreached
    return np.mean([*raw, true_pattern**2, pattern**2, true_pattern * pattern], axis=3)
