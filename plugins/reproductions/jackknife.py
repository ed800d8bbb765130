"""Intervals for the reproductions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ..numerics.readings import Array


def jackknife(statistic: Callable[[Array], Any], blocks: Array) -> tuple[Any, Any, Any]:
    """`statistic` of the mean of independent blocks (the first axis), and the ends of its 95 % interval."""
    count, total = len(blocks), blocks.sum(axis=0)
    value = statistic(total / count)
    without_each = [statistic((total - block) / (count - 1)) for block in blocks]
    margin = stats.t.ppf(0.975, count - 1) * np.sqrt((count - 1) * np.var(without_each, axis=0))
    return value, value - margin, value + margin
