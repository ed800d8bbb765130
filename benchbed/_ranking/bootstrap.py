"""95 % intervals from a circular block bootstrap over issue times."""

import functools
import math
from statistics import NormalDist

import numpy as np

from .._model.arrays import Array

# Few, long blocks keep errors that are correlated for up to a fifth of the run together.
BLOCKS = 5
RESAMPLES = 1000
_Z = NormalDist().inv_cdf(0.975)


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
            math.sqrt(blocks / (blocks - 1)) * student_t(blocks - 1) / _Z if issues > 1 else math.nan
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


def student_t(freedom: float) -> float:
    """The 97.5 % point, within 1 %. Importing SciPy for it would double the time of a cached run."""
    if freedom < 2:
        return math.tan(0.475 * math.pi) ** (2 - freedom) * student_t(2) ** (freedom - 1)
    z = _Z
    series = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom**power for power, term in enumerate(series, 1))
