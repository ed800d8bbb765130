"""Which methods may be the best: a step-down test of each against whichever rival beats it most surely."""

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from .._model.arrays import Array
from .jackknife import Jackknife
from .student import normal_score, t_of_score

# The chance of wrongly demoting a best method is 5 % shared among all, but no less than this.
_LEAST_RISK = 0.015
# Differences below this share of the scores are rounding or solver tolerance, however consistent they are.
_NEGLIGIBLE = 1e-4
# Of a log ratio. One wild block must not make a method so uncertain that it shares first place.
_MOST_ERROR = 0.2
_ROTATIONS = 4000


class Contest:
    """Paired comparisons of methods. Entry [i, j] of each array is about how much worse i is than j.

    `by_block` holds each difference block by block. Turning those at random gives the distribution of a
    method's largest t statistic if it is as good as all its rivals, however alike they are, and it is exact
    for normal differences even with few blocks.
    """

    def __init__(self, difference: Array, error: Array, freedom: Array, by_block: Array) -> None:
        self._error, self._freedom, self._by_block = error, freedom, by_block
        with np.errstate(all="ignore"):
            t = np.where(np.abs(difference) > _NEGLIGIBLE, difference / error, 0)
            self._scores = np.nan_to_num(normal_score(t, freedom), posinf=99, neginf=-99)

    @classmethod
    def of_losses(cls, losses: Array, freedom: Array, jackknife: Jackknife, *, as_ratios: bool) -> "Contest":
        """From (methods, 1 + replicates), where less is better, and each method's degrees of freedom."""
        with np.errstate(all="ignore"):
            as_ratios = as_ratios and bool((losses > 0).all())
            if as_ratios:
                gaps = np.log(losses)[:, None] - np.log(losses)
            else:
                size = np.abs(losses[:, :1])
                gaps = (losses[:, None] - losses) / np.maximum(np.maximum(size[:, None], size), 1e-300)
            error, freedom = jackknife.error(gaps, np.maximum(freedom[:, None], freedom))
            spread = jackknife.deviations(gaps) * math.sqrt(jackknife.blocks * (jackknife.blocks - 1))
        error = np.minimum(error, _MOST_ERROR) if as_ratios else error
        return cls(gaps[..., 0], error, freedom, gaps[..., :1] + spread)

    def first_group(self, methods: Sequence[int]) -> list[int]:
        """Those among `methods` that cannot be ruled out as the best of them."""
        left = list(methods)
        while len(left) > 1:
            worst = self._scores[np.ix_(left, left)].max(axis=1).tolist()
            least, most = _limits(len(left))
            kept = [
                method
                for method, score in zip(left, worst, strict=True)
                if score <= least or (score <= most and score <= self._critical(method, left))
            ]
            if len(kept) == len(left):
                break
            left = kept
        return left

    def ranks(self, methods: Sequence[int]) -> dict[int, int]:
        """The first group shares rank 1. The rest are ranked among themselves in the same way."""
        ranks: dict[int, int] = {}
        while left := [method for method in methods if method not in ranks]:
            ranks |= dict.fromkeys(self.first_group(left) or left, len(ranks) + 1)
        return ranks

    def resolution(self, method: int, best: int, rivals: Sequence[int]) -> float:
        """The smallest difference from `best` that would rule `method` out; NaN if none would."""
        critical = self._critical(method, rivals)
        needed = t_of_score(critical, float(self._freedom[method, best])) * float(self._error[method, best])
        return max(needed, _NEGLIGIBLE) if math.isfinite(needed) else math.nan

    def _critical(self, method: int, rivals: Sequence[int]) -> float:
        least, most = _limits(len(rivals))
        vectors = np.nan_to_num(self._by_block[method, rivals])
        lengths = np.linalg.norm(vectors, axis=1)
        blocks = vectors.shape[1]
        # A twin that differs only by rounding is no rival, and its direction is noise.
        differs = lengths > _NEGLIGIBLE * math.sqrt(blocks)
        if differs.sum() < 2 or blocks < 2:
            return least
        cosines = ((vectors[differs] / lengths[differs, None]).astype(np.float32) @ _directions(blocks)).max(
            0
        )
        at = int((1 - _risk(len(rivals))) * _ROTATIONS)
        cosine = min(float(np.partition(cosines, at)[at]), 1 - 1e-9)
        t = np.array(cosine * math.sqrt((blocks - 1) / (1 - cosine**2)))
        return min(max(float(normal_score(t, blocks - 1)), least), most)


def _risk(methods: int) -> float:
    return max(0.05 / methods, _LEAST_RISK)


@functools.cache
def _limits(methods: int) -> tuple[float, float]:
    """The critical score if all rivals were alike, and at most (Bonferroni's)."""
    risk = _risk(methods)
    return -NormalDist().inv_cdf(risk), -NormalDist().inv_cdf(risk / max(methods - 1, 1))


@functools.lru_cache(maxsize=8)
def _directions(blocks: int) -> Array:
    # RandomState's stream is frozen, so ranks do not change with NumPy's version.
    drawn = np.random.RandomState(0).standard_normal((blocks, _ROTATIONS))
    return (drawn / np.linalg.norm(drawn, axis=0)).astype(np.float32)
