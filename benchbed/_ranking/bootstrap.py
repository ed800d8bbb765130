"""95 % intervals for a single episode, from a circular block bootstrap over issue times."""

import functools
import math

import numpy as np

from .._model.arrays import Array
from .student import Z_975, student_t

# Few, long blocks keep errors that are correlated for up to a fifth of the run together.
BLOCKS = 5
RESAMPLES = 1000


class Bootstrap:
    """The resamples depend only on the number of issue times, so all estimators are paired."""

    def __init__(self, issues: int) -> None:
        length = math.ceil(issues / BLOCKS)
        blocks = issues / length
        starts = np.random.RandomState(0).randint(issues, size=(RESAMPLES, math.ceil(blocks), 1))
        drawn = (starts + np.arange(length)).reshape(RESAMPLES, -1)[:, :issues] % issues
        counts = np.bincount(
            (drawn + issues * np.arange(RESAMPLES)[:, None]).ravel(), minlength=RESAMPLES * issues
        )
        self._weights = np.vstack([np.ones(issues), counts.reshape(RESAMPLES, issues)])
        # A percentile interval from so few blocks is too narrow; stretch it as Student's t does.
        self._stretch = (
            math.sqrt(blocks / (blocks - 1)) * float(student_t(blocks - 1)) / Z_975
            if issues > 1
            else math.nan
        )

    def totals(self, per_issue: Array) -> Array:
        """(issues, ...) -> (..., 1 + resamples): the plain total, then that of each resample."""
        flat = per_issue.reshape(len(per_issue), -1).T @ self._weights.T
        return flat.reshape(*per_issue.shape[1:], -1)

    def interval(self, draws: Array) -> tuple[Array, Array]:
        """From (..., 1 + resamples). Resamples in which the score is undefined are left out."""
        value = draws[..., 0]
        ordered = np.sort(np.where(np.isfinite(draws[..., 1:]), draws[..., 1:], np.nan), axis=-1)
        last = np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0)
        ends = np.take_along_axis(ordered, np.rint(last * [0.025, 0.975]).astype(int), axis=-1)
        with np.errstate(invalid="ignore"):
            below, above = np.maximum(value - ends[..., 0], 0), np.maximum(ends[..., 1] - value, 0)
            return value - self._stretch * below, value + self._stretch * above

    def ratio_interval(self, draws: Array) -> tuple[Array, Array]:
        """For scores that cannot be negative. They are skewed, so the stretch is made on a log scale."""
        positive = (draws > 0).all(axis=-1)
        with np.errstate(all="ignore"):
            low, high = np.exp(self.interval(np.log(draws)))
        if not positive.all():
            low[~positive], high[~positive] = self.interval(draws[~positive])
        return low, high


bootstrap_for = functools.lru_cache(maxsize=8)(Bootstrap)
