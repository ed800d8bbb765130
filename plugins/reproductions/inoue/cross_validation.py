"""The paper's leave-one-out comparison, and intervals for its figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import benchbed

from ...numerics.motion import estimate_motion
from ...numerics.readings import Array
from ..jackknife import jackknife

_WINDOW_STEPS = 200


@dataclass(frozen=True)
class Comparison:
    """times: (issues,). squared: (issues, 2), mean squared errors of space-time and of spatial kriging."""

    times: Array
    squared: Array


def leave_one_out(record: benchbed.Observations, stride: int = 1, every: int = 1) -> Comparison:
    """Without each site in turn, fit on the first half and estimate that site through the second.

    stride: kriging gets one step in so many; only the motion comes from all of them.
    every: one in so many of kriging's steps is scored.
    """
    half = len(record.times) // 2
    times, values = record.times[::stride], record.values[::stride]
    trained = int(np.searchsorted(times, record.times[half]))
    issues = np.arange(trained, len(times), every)
    errors = np.empty((len(record.xy), len(issues), 2))
    for site in range(len(record.xy)):
        others = np.arange(len(record.xy)) != site
        xy, seen, query = record.xy[others], values[:, others], benchbed.Query(record.xy[[site]], np.zeros(1))
        motion = estimate_motion(benchbed.Observations(xy, record.times[:half], record.values[:half, others]))
        rivals = (
            benchbed.estimator("inoue", velocity=motion.velocity.tolist()),
            benchbed.estimator("ordinary-kriging", model="spherical"),
        )
        for column, estimator in enumerate(rivals):
            estimator.fit(benchbed.Observations(xy, times[:trained], seen[:trained]))
            for row, now in enumerate(issues):
                window = slice(max(0, now + 1 - _WINDOW_STEPS), now + 1)
                estimate = estimator.predict(benchbed.Observations(xy, times[window], seen[window]), query)
                errors[site, row, column] = estimate.mean[0, 0] - values[now, site]
    return Comparison(times[issues], np.mean(errors**2, axis=0))


def with_interval(statistic: Callable[[Array], float], blocks: Array) -> dict[str, float]:
    """`statistic` of the mean of independent blocks (rows), with a jackknife 95 % interval."""
    return dict(zip(("value", "low", "high"), map(float, jackknife(statistic, blocks)), strict=True))
