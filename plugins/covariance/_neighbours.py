"""Chooses the readings for each estimate, at a cost that does not grow with the network."""

import numpy as np
from scipy.spatial import KDTree

from ..numerics.learning.network import Network
from ..numerics.readings import Array
from ._model import Model

_FEWEST_LAGS, _MOST_LAGS = 6, 128
# Of the older readings, this many ages are looked at.
_AGES = 20
_SITES = 32
# The next reading of a sensor says less than its covariance suggests, so each gives only its best few.
_PER_SITE = 4
_SCORES_AT_ONCE = 30_000


def window_length(network: Network, velocity: Array) -> int:
    """Readings help until their clouds have left the network."""
    travel = float(np.hypot(*velocity)) * network.step
    crossing = min(network.extent, 16 * network.spacing) / travel if travel else 0
    wanted = _FEWEST_LAGS + crossing if len(network.xy) > 2 else 4 * _FEWEST_LAGS
    return int(np.clip(min(wanted, len(network.history) // 3), 1, _MOST_LAGS))


class Chooser:
    """Picks the most covariant readings of the sensors around a target and upwind of it.

    present: (lags, places), newest first.
    """

    def __init__(self, model: Model, network: Network, velocity: Array, present: Array) -> None:
        self._model, self._xy, self._step, self._velocity = model, network.xy, network.step, velocity
        self._present, self._live = present, np.flatnonzero(present.any(axis=0))
        ages = np.flatnonzero(present.any(axis=1))
        if len(ages) > _AGES:
            ages = ages[np.unique(np.geomspace(4, len(ages) + 3, _AGES).round().astype(int) - 4)]
        self._ages, self._tree = ages, KDTree(self._xy[self._live])

    def choose(self, targets: Array, lead: float, count: int, hidden: Array | None = None) -> Array:
        """(targets, count or fewer) of age * places + place, best first, padded with -1.

        hidden: for each target, a place that it may not use.
        """
        if not len(self._live) or not len(targets):
            return np.full((len(targets), 1), -1)
        sites = self._candidates(targets, lead, max(_SITES, count + 1))
        if hidden is not None:
            sites[sites == hidden[:, None]] = -1
        parts = 1 + sites.size * len(self._ages) // _SCORES_AT_ONCE
        pieces = zip(np.array_split(targets, parts), np.array_split(sites, parts), strict=True)
        return np.vstack([self._best(*piece, lead, count) for piece in pieces if len(piece[0])])

    def _candidates(self, targets: Array, lead: float, count: int) -> Array:
        """Places, with -1 for repeats."""
        if len(self._live) <= count:
            return np.tile(self._live, (len(targets), 1))
        shares = [(0.0, count)]
        if self._velocity.any() and (lead or len(self._ages) > 1):
            oldest = self._step * self._ages[-1]
            shares = [(0.0, count // 2), (lead + oldest / 16, count // 2), (lead + oldest / 3, count // 4)]
        found = [self._tree.query(targets - self._velocity * ago, k=some)[1] for ago, some in shares]
        sites = np.sort(self._live[np.hstack(found)], axis=1)
        sites[:, 1:][sites[:, 1:] == sites[:, :-1]] = -1
        return sites

    def _best(self, targets: Array, sites: Array, lead: float, count: int) -> Array:
        gap = self._xy[sites] - targets[:, None]
        scores = self._model(gap[..., :1], gap[..., 1:], -lead - self._step * self._ages)
        usable = (sites >= 0)[..., None] & self._present[self._ages, sites[..., None]]
        # Where the covariance has died out, the near and the new still tell the local mean.
        remoteness = np.hypot(gap[..., :1], gap[..., 1:]) / (np.abs(gap).max(axis=(1, 2), keepdims=True) + 1)
        costs = np.where(usable, 1e-4 * (remoteness + self._ages) - scores, np.inf).round(9)
        per_site = max(_PER_SITE, -(-count // sites.shape[1]))
        best = np.argsort(costs, axis=2, kind="stable")[..., :per_site]
        costs = np.take_along_axis(costs, best, axis=2).reshape(len(targets), -1)
        readings = (self._ages[best] * len(self._xy) + sites[..., None]).reshape(len(targets), -1)
        order = np.argsort(costs, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(np.where(np.isfinite(costs), readings, -1), order, axis=1)
