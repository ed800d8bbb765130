"""Carries the sensors' levels and gains, and whole maps of their readings, to places with no sensor."""

import numpy as np
from scipy import sparse

from .kernels import Floats, Ints
from .standing import LEVELS, MAPS, StandingField
from .work import LARGEST_PIECE, Work, finish, pieces

# How many sites a place is kriged from, and how many are weighted by inverse distance.
NEIGHBOURS, DISTANCE_NEIGHBOURS = 16, 48
COST = 50.0


class Interpolation:
    """To `xy` (groups, targets, 2). With `hidden`, each place is a sensor, whose own value is left out.

    level, gain: (3, places): kriged, weighted by inverse distance, and the network's mean.
    variance: of the kriged level.
    """

    def __init__(self, standing: StandingField, xy: Floats, hidden: bool) -> None:
        self._standing, self.xy, self._hidden = standing, xy, hidden
        finish(self.solve(LARGEST_PIECE))

    def _matrix(self, weights: Floats, sites: Ints) -> sparse.csr_array:
        starts = np.arange(len(sites) + 1) * weights.shape[1]
        shape = (len(sites), len(self._standing.xy))
        return sparse.csr_array((weights.ravel(), sites[:, : weights.shape[1]].ravel(), starts), shape=shape)

    def solve(self, piece: float) -> Work[None]:
        standing, xy, parts = self._standing, self.xy.reshape(-1, 2), []
        seen = standing.seen
        for part in pieces(len(xy), COST, min(piece, LARGEST_PIECE)):
            distance, sites = standing.nearest(xy[part], DISTANCE_NEIGHBOURS, self._hidden)
            near, closeness = sites[:, :NEIGHBOURS], 1 / (distance**2 + 1e-12)
            (levels, variance), (maps, _) = (
                standing.variograms[k].ordinary_weights(xy[part], standing.xy[near], standing.noise[k, near])
                for k in (LEVELS, MAPS)
            )
            parts.append((levels, maps, closeness / closeness.sum(axis=1, keepdims=True), variance, sites))
            yield COST * len(near)
        if seen is not standing.seen:
            # Sites came or went meanwhile, so the parts may not fit together.
            return
        levels, maps, closeness, self._variance, sites = map(np.concatenate, zip(*parts, strict=True))
        self._for_levels, plain = self._matrix(levels, sites), self._matrix(closeness, sites)
        self._for_maps = sparse.vstack([self._matrix(maps, sites), plain], format="csr")
        self.carry_levels()

    def carry_levels(self) -> None:
        standing = self._standing
        both = np.stack([standing.level, np.log(standing.gain)])
        kriged, plain = (self._for_levels @ both.T).T, self(both)[1]
        means = np.broadcast_to(both[:, standing.seen].mean(axis=1, keepdims=True), plain.shape)
        self.level, logarithm = np.stack([kriged, plain, means], axis=1)
        self.gain, self.variance = np.exp(logarithm), self._variance * standing.level[standing.seen].var()

    def __call__(self, maps: Floats) -> tuple[Floats, Floats]:
        """(rows, sites) values with gaps, kriged and by inverse distance; NaN where no neighbour has one."""
        missing = np.isnan(maps.T)
        if not missing.any():
            kriged, plain = (self._for_maps @ maps.T).reshape(2, -1, len(maps))
            return kriged.T, plain.T
        both = self._for_maps @ np.hstack([np.where(missing, 0.0, maps.T), ~missing])
        (kriged, share), (plain, mass) = both.reshape(2, -1, 2, len(maps)).transpose(0, 2, 3, 1)
        plain = plain / np.where(mass > 0, mass, np.nan)
        return kriged + (1 - share) * plain, plain
