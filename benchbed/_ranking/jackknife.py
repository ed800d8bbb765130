"""Standard errors and 95 % intervals from leaving out each block, and each group of held-out sites."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from .._model.arrays import Array
from .student import student_t


class Jackknife:
    """`blocks` and `groups` label the units. All estimators have the same ones, so they are paired."""

    def __init__(self, blocks: Sequence[int], groups: Sequence[int] = ()) -> None:
        members = [np.unique(blocks)[:, None] == blocks]
        named = np.unique([group for group in groups if group >= 0])
        # Groups add something only where they come back in several blocks.
        if len(named) > 1 and len(blocks) > len(named):
            members += [named[:, None] == groups, np.eye(len(blocks), dtype=bool)]
        edges = np.cumsum([1, *map(len, members)]).tolist()
        self._parts = list(itertools.starmap(slice, itertools.pairwise(edges)))
        self._weights = np.vstack([np.ones(len(blocks)), *(~rows for rows in members)])
        self._in_block = members[0].astype(float)
        self.blocks = len(members[0])

    def totals(self, per_unit: Array) -> Array:
        """(units, ...) -> (..., 1 + replicates): the plain total, then that of each replicate."""
        flat = per_unit.reshape(len(per_unit), -1).T @ self._weights.T
        return flat.reshape(*per_unit.shape[1:], -1)

    def freedom(self, losses: Array) -> Array:
        """From (units, ...). Where a few stormy days make most of the loss, the calm ones hardly count."""
        by_block = np.tensordot(self._in_block, np.abs(losses), 1)
        with np.errstate(all="ignore"):
            effective = 1 / ((by_block / by_block.sum(axis=0)) ** 2).sum(axis=0)
        return np.maximum(np.nan_to_num(effective, nan=self.blocks) - 1, min(max(self.blocks - 1, 1), 2))

    def deviations(self, draws: Array, part: int = 0) -> Array:
        """What each block adds to a score's error; the squares sum to its variance."""
        replicates = draws[..., self._parts[part]]
        count = replicates.shape[-1]
        factor = np.sqrt((count - 1) / count) if count > 1 else np.nan
        return (replicates.mean(axis=-1, keepdims=True) - replicates) * factor

    def error(self, draws: Array, freedom: Array) -> tuple[Array, Array]:
        """The standard error and its degrees of freedom, clustered two ways (Cameron et al. 2011)."""
        variances = [(self.deviations(draws, at) ** 2).sum(axis=-1) for at in range(len(self._parts))]
        if len(variances) == 1:
            return np.sqrt(variances[0]), freedom
        by_block, by_group, by_unit = variances
        extra = np.maximum(np.nan_to_num(by_group - by_unit), 0)
        group_freedom = self._parts[1].stop - self._parts[1].start - 1
        total = by_block + extra
        share = np.divide(extra, total, out=np.zeros_like(total), where=total > 0)
        pooled = 1 / ((1 - share) ** 2 / freedom + share**2 / group_freedom)
        return np.sqrt(total), np.minimum(pooled, freedom)

    def interval(self, draws: Array, freedom: Array) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore"):
            error, freedom = self.error(draws, freedom)
            half = student_t(freedom) * error
            return draws[..., 0] - half, draws[..., 0] + half

    def ratio_interval(self, draws: Array, freedom: Array) -> tuple[Array, Array]:
        """For scores that cannot be negative. They are skewed, so the interval is made on a log scale."""
        with np.errstate(all="ignore"):
            logged, plain = np.exp(self.interval(np.log(draws), freedom)), self.interval(draws, freedom)
        low, high = np.where((draws > 0).all(axis=-1), logged, plain)
        return low, high


jackknife_for = functools.lru_cache(maxsize=8)(Jackknife)
