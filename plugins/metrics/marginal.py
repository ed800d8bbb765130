"""One form for every kind of predicted uncertainty, so that all are scored by the same formulas."""

import functools
import itertools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from benchbed import Outcome

_NORMAL = NormalDist()
_SAMPLE_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


@dataclass(frozen=True)
class Marginal:
    """A quantile function that is linear in the normal score between knots, and carries on beyond them.

    It is exact for a Gaussian, whether that comes as a standard deviation or as quantiles.
    """

    scores: list[float]
    values: list[NDArray]

    def quantile(self, level: float) -> NDArray:
        score = _NORMAL.inv_cdf(level)
        piece = int(np.searchsorted(self.scores[1:-1], score))
        offset, slope = self._line(piece)
        return offset + slope * score

    def crps(self, truth: NDArray) -> NDArray:
        """In closed form: with X = Q(Z), CRPS = 2 E[(X − y)₊] − 2 E[Φ(Z) (X − y)]."""
        from scipy.special import ndtr

        edges = [-math.inf, *self.scores[1:-1], math.inf]
        total = np.zeros_like(truth)
        for piece, (low, high) in enumerate(itertools.pairwise(edges)):
            offset, slope = self._line(piece)
            offset = offset - truth
            crossing = np.where(slope > 0, -offset / slope, np.where(offset > 0, -40.0, 40.0))
            start = np.clip(crossing, low, high)
            density = np.exp(-0.5 * start**2) / math.sqrt(2 * math.pi)
            total += offset * (_NORMAL.cdf(high) - ndtr(start)) + slope * (density - _NORMAL.pdf(high))
            total -= offset * (_NORMAL.cdf(high) ** 2 - _NORMAL.cdf(low) ** 2) / 2
            total -= slope * (_weighted_moment(high) - _weighted_moment(low))
        return 2 * total

    def _line(self, piece: int) -> tuple[NDArray, NDArray]:
        slope = (self.values[piece + 1] - self.values[piece]) / (self.scores[piece + 1] - self.scores[piece])
        return self.values[piece] - slope * self.scores[piece], slope


def _weighted_moment(score: float) -> float:
    """An antiderivative of z Φ(z) φ(z)."""
    return _NORMAL.cdf(score * math.sqrt(2)) / (2 * math.sqrt(math.pi)) - _NORMAL.cdf(score) * _NORMAL.pdf(
        score
    )


@functools.lru_cache(maxsize=1)
def marginal_of(outcome: Outcome) -> Marginal | None:
    if outcome.quantiles is not None:
        return Marginal(
            [_NORMAL.inv_cdf(level) for level in outcome.quantiles], list(outcome.quantiles.values())
        )
    if outcome.std is not None:
        return Marginal([0.0, 1.0], [outcome.mean, outcome.mean + outcome.std])
    if outcome.samples is not None:
        values = np.quantile(outcome.samples, _SAMPLE_LEVELS, axis=0, method="weibull")
        return Marginal([_NORMAL.inv_cdf(level) for level in _SAMPLE_LEVELS], list(values))
    return None
