"""The standing field: each site's own level and gain.

reading = level + gain * anomaly. Neighbours often share both, as under one inverter or on one hill.
"""

import numpy as np
from scipy.spatial import KDTree

from .kernels import Floats, Ints
from .scoring import improve
from .variogram import MapLikelihood, Variogram, vecchia_sets
from .work import LARGEST_PIECE, Work, pieces

BLOCKS, FEWEST_ROWS = 4, 8
# A site's level is split into the mean of so many neighbours and the rest; each part is shrunk by itself.
LOCAL = 8
TASKS, TASK_SET_SIZE = 160, 12
KRIGING_COST = 15.0
# A level this many deviations from what its neighbours suggest is its own, and says little about theirs.
OUTLIER = 3.0
GAINS = (0.05, 20.0)
# A pattern half counts when its variance is this many times that of its error.
CLEARANCE = 6.0
LEVELS, MAPS = range(2)


class StandingField:
    """level, gain: of each site. variograms: of the levels, and of whole maps of the readings.

    noise: (2, sites), how far each site departs from its neighbours beyond what either variogram allows.
    """

    def __init__(self, xy: Floats) -> None:
        self.xy, self.level, self.gain = xy, np.zeros(len(xy)), np.ones(len(xy))
        self.variograms = [Variogram.guess(float(np.ptp(xy, axis=0).max()))] * 2
        self.noise, self.seen = np.zeros((2, len(xy))), np.arange(len(xy))
        self._means = np.zeros(len(xy))
        self._index()

    def _index(self) -> None:
        xy = self.xy[self.seen]
        self._tree = KDTree(xy)
        self._local = self._tree.query(xy, k=range(1, min(LOCAL, len(xy)) + 1))[1]
        self._sets: Ints | None = None

    def nearest(self, xy: Floats, count: int, hidden: bool) -> tuple[Floats, Ints]:
        """Distances to the nearest sites that have reported, and those sites. `hidden` skips the first."""
        skip = int(hidden and len(self.seen) > 1)
        distance, near = self._tree.query(xy, k=range(1 + skip, min(count + skip, len(self.seen)) + 1))
        return distance, self.seen[near]

    def measure(self, readings: Floats, weights: Floats, apply: bool = True) -> None:
        """From (rows, sites) readings in time order. Only what lasts from block to block of rows counts."""
        present = ~np.isnan(readings)
        seen = np.flatnonzero(present.any(axis=0))
        if not np.array_equal(seen, self.seen):
            self.seen = seen
            self._index()
        readings, present = np.where(present, readings, 0.0)[:, seen], present[:, seen]
        level, gain, count = self.level[seen], self.gain[seen], np.maximum(present.sum(axis=1), 1)
        mass = present * weights[:, None]
        # Sites may have reported at different times, so each is compared with the network at its own.
        common = np.sum(present * (readings - level) / gain, axis=1) / count
        common -= np.average(common, weights=weights)
        contrasts = readings - gain * common[:, None]
        total = np.cumsum(weights)
        block = np.minimum((BLOCKS * (total - weights / 2) / total[-1]).astype(int), BLOCKS - 1)
        blocks = (block == np.arange(BLOCKS)[:, None]).astype(float)
        means = np.sum(mass * contrasts, axis=0) / mass.sum(axis=0)
        self._means[seen] = means - means.mean()
        self.level[:] = means.mean()
        if not apply or len(readings) < FEWEST_ROWS:
            return
        self.level[seen] += self._lasting(blocks @ (mass * (contrasts - means.mean())), blocks @ mass)

        squares = (readings - means) ** 2
        usual = blocks @ (mass * (np.sum(present * squares / gain**2, axis=1) / count)[:, None]) + 1e-12
        ratios = np.log(np.clip(np.sqrt(blocks @ (mass * squares) / usual), *GAINS))
        share = usual * (blocks @ mass > 0) + 1e-300
        ratios -= np.sum(share * ratios) / share.sum()
        self.gain[seen] = np.exp(self._lasting(share * ratios, share))

    def _lasting(self, totals: Floats, mass: Floats) -> Floats:
        """Each site's mean over (blocks, sites), shrunk by its error, which the blocks' scatter shows."""
        shares = mass / mass.sum(axis=0)
        mean = totals.sum(axis=0) / mass.sum(axis=0)
        # Each block's pull on the mean. A site seen in one block only is credited with the usual error.
        pulls = totals / mass.sum(axis=0) - shares * mean
        freedom = 1 - np.sum(shares**2, axis=0)
        broad = mean[self._local].mean(axis=1), pulls[:, self._local].mean(axis=2)
        kept = np.zeros(len(mean))
        for part, scatter in (broad, (mean - broad[0], pulls - broad[1])):
            error = np.sum(scatter**2) / freedom.sum() if freedom.sum() > 1e-6 else np.inf
            # A site far from the rest is believed even where the rest is noise.
            signal = np.maximum(np.mean(part**2), part**2 / OUTLIER**2) + 1e-12
            kept += part / (1 + (CLEARANCE * error / signal) ** 2)
        return kept

    def fit_levels(self, steps: int, piece: float) -> Work[None]:
        return self._fit(LEVELS, self._means[:, None], steps, piece)

    def fit_maps(self, readings: Floats, weights: Floats, steps: int, piece: float) -> Work[None]:
        """To (rows, sites) readings. A missing one is taken to be the mean of the readings around it."""
        seen, maps = self.seen, np.zeros(readings.shape)
        present = ~np.isnan(readings[:, seen])
        values = np.where(present, readings[:, seen], 0.0)
        values = present * (values - (values.sum(axis=1) / np.maximum(present.sum(axis=1), 1))[:, None])
        if not present.all():
            around = values[:, self._local].sum(axis=2) / np.maximum(present[:, self._local].sum(axis=2), 1)
            values = np.where(present, values, around)
        maps[:, seen] = values * np.sqrt(weights)[:, None]
        return self._fit(MAPS, maps.T, steps, piece)

    def _fit(self, which: int, maps: Floats, steps: int, piece: float) -> Work[None]:
        """Move a variogram toward (sites, maps) values, then find the sites that it does not bear out."""
        seen = self.seen
        xy, size = self.xy[seen], float(maps[seen].std())
        if len(seen) < 3 or not size > 1e-9:
            return
        if self._sets is None:
            self._sets = vecchia_sets(xy, TASK_SET_SIZE, TASKS)
        sets, maps, piece = self._sets, maps / size, min(piece, LARGEST_PIECE)
        values = maps[seen]
        parts = [MapLikelihood(xy, values, sets[p]) for p in pieces(len(sets), 0.3 * TASK_SET_SIZE**2, piece)]
        variogram = self.variograms[which] = (yield from improve(parts, self.variograms[which], steps))[0]
        squares, variance = np.empty((2, len(seen)))
        for part in pieces(len(seen), KRIGING_COST, piece):
            near = self.nearest(xy[part], TASK_SET_SIZE, hidden=True)[1]
            weights, variance[part] = variogram.ordinary_weights(
                xy[part], self.xy[near], self.noise[which, near]
            )
            squares[part] = np.mean((values[part] - (weights[:, None] @ maps[near])[:, 0]) ** 2, axis=1)
            yield KRIGING_COST * len(near)
        self.noise[which, seen] = np.maximum(squares - OUTLIER**2 * variance, 0)
