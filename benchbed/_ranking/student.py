"""Student's t without SciPy, whose import would double the time of a cached run."""

import math
from statistics import NormalDist

import numpy as np

from .._model.arrays import Array

Z_975 = NormalDist().inv_cdf(0.975)


def student_t(freedom: Array | float) -> Array:
    """The 97.5 % point, within 1 %."""
    z, few = Z_975, np.clip(freedom, 1, 2)
    series = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    from_two = z + sum(term / np.maximum(freedom, 2) ** power for power, term in enumerate(series, 1))
    return np.asarray(math.tan(0.475 * math.pi) ** (2 - few) * from_two ** (few - 1))


def normal_score(t: Array, freedom: Array | float) -> Array:
    """The normal deviate with about the same tail as t (Wallace 1959)."""
    return np.sign(t) * np.sqrt(freedom * np.log1p(t**2 / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)


def t_of_score(score: float, freedom: float) -> float:
    """The inverse of `normal_score`, for a positive score."""
    return math.sqrt(freedom * math.expm1((score * (8 * freedom + 3) / (8 * freedom + 1)) ** 2 / freedom))
