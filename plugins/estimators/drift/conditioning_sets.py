"""Conditioning sets: for each group of targets, the few readings (site and lag) that say most."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .covariance import Covariance
from .kernels import JITTER, Floats, Ints, choose_greedily, fill_readings, inverse

GROUPS_AT_ONCE = 256
# In a larger network, candidates are sought only near the target and at these distances upwind of it.
SEARCHED_WHOLE, PATH = 320, np.array([0, 2, 4, 6, 9, 13, 18])


def _pairs(*blocks: tuple[range, tuple[int, ...]]) -> Ints:
    return np.array([(rank, lag) for ranks, lags in blocks for rank in ranks for lag in lags]).T


# Candidates, as (rank of the site, lag). Sites on the clouds' path to the target are ranked by how closely
# it passes, and their lags count from that moment. The nearest sites also offer their latest readings.
ON_PATH = _pairs(
    (range(6), (0, 1, -1, 2, -2, 4, -4, 8, -8)),
    (range(6, 12), (0, 1, -1, 4, -4)),
    (range(12, 20), (0, 1, -2)),
    (range(20, 30), (0, 2)),
    (range(30, 44), (0,)),
    (range(44, 100, 3), (0,)),
    (range(100, 300, 20), (0,)),
)
NEARBY = _pairs(
    (range(1), (0, 1, 2, 3, 4, 6, 9, 14, 20, 30, 45)), (range(1, 9), (0, 1, 2)), (range(9, 11), (0,))
)


@dataclass(frozen=True, eq=False)
class Anomalies:
    """(readings - shift) / gain, with a shift and a gain for each site. Worked out only where it is read."""

    readings: Floats
    shift: Floats
    gain: Floats

    def at(self, rows: Ints, sites: Ints | None = None) -> Floats:
        """(*rows.shape, sites)"""
        if sites is None:
            return (self.readings[rows] - self.shift) / self.gain
        return (self.readings[rows[..., None], sites] - self.shift[sites]) / self.gain[sites]


@dataclass(eq=False)
class Network:
    """Where the sensors are, which of them are reporting, and how many steps back a set may reach."""

    xy: Floats
    live: NDArray[np.bool_]
    reach: int

    @cached_property
    def trees(self) -> tuple[KDTree, Ints, KDTree]:
        """Of all sites; then a sparse sample of the sites, and its tree."""
        sparse = np.random.default_rng(0).permutation(len(self.xy))[: len(self.xy) // 8]
        return KDTree(self.xy), sparse, KDTree(self.xy[sparse])

    def around(self, xy: Floats, path: Floats) -> Ints:
        """(groups, n) sites near each of `xy` and along its `path` (groups, points, 2); -1 for a repeat."""
        if len(self.xy) <= SEARCHED_WHOLE:
            return np.broadcast_to(np.arange(len(self.xy)), (len(xy), len(self.xy)))
        tree, sparse, sparse_tree = self.trees
        found = [tree.query(xy, 16)[1], tree.query(path[:, 0], 40)[1], tree.query(path[:, 1:], 8)[1]]
        found.append(sparse[sparse_tree.query(path[:, 0], 24)[1]])
        sites = np.sort(np.hstack([part.reshape(len(xy), -1) for part in found]), axis=1)
        sites[:, 1:][sites[:, 1:] == sites[:, :-1]] = -1
        return sites

    def points(self, sites: Ints, lags: Ints) -> Floats:
        """(groups, 4, n) points. Site -1 is padding, placed where it correlates with nothing."""
        x = np.where(sites < 0, 1e6 * (1 + np.arange(sites.shape[1])), self.xy[sites, 0])
        return np.stack([x, self.xy[sites, 1], -lags, sites], axis=1)


def target_points(xy: Floats, leads: Floats | Ints | float, sites: Ints | int) -> Floats:
    """(groups, 4, targets) points from (groups, targets, 2) places."""
    return np.stack(np.broadcast_arrays(xy[..., 0], xy[..., 1], leads, sites), axis=1).astype(
        float, order="C"
    )


def tiles(xy: Floats, size: int) -> Ints:
    """(tiles, size) indices of compact groups that cover the points; a short tile repeats a point."""
    if size == 1:
        return np.arange(len(xy))[:, None]
    done, parts = [], [np.lexsort(xy.T)]
    while parts:
        part = parts.pop()
        if len(part) <= size:
            done.append(np.resize(part, size))
            continue
        part = part[np.argsort(xy[part, np.argmax(np.ptp(xy[part], axis=0))], kind="stable")]
        parts += np.split(part, [size * (-(-len(part) // size) // 2)])
    return np.array(done)


def _candidates(model: Covariance, network: Network, targets: Floats, hidden: Ints) -> tuple[Ints, Ints]:
    x, y, lead, own = targets.mean(axis=2).T[:, :, None]
    centres, (vx, vy) = np.hstack([x, y]), model.velocity
    ages = lead + np.minimum(PATH / model.speed_scale, network.reach)
    pool = network.around(centres, centres[:, None] - ages[..., None] * model.velocity)
    east, north = x - network.xy[pool, 0], y - network.xy[pool, 1]
    barred = np.where((pool < 0) | ~network.live[pool] | (pool == hidden[:, None]), np.inf, 0.0)
    ageing = (0.15 * model.speed_scale) ** 2
    passing = (east * vx + north * vy) / (vx * vx + vy * vy + ageing)
    best = np.clip(np.rint(passing - lead), 0, network.reach)
    age = best + lead
    miss = (east - vx * age) ** 2 + (north - vy * age) ** 2 + ageing * age**2
    sites, lags, group = [], [], np.arange(len(pool))[:, None]
    for (ranks, offsets), distance, origin in ((NEARBY, east**2 + north**2, 0 * best), (ON_PATH, miss, best)):
        ranks, offsets = ranks[ranks < pool.shape[1]], offsets[ranks < pool.shape[1]]
        # Ties go to the earlier site, whatever the rounding.
        keys = (distance + 1e-9) * (1 + 1e-9 * np.arange(pool.shape[1])) + barred
        place = group, np.argsort(keys, axis=1)[:, ranks]
        site, start = pool[place], origin[place].astype(np.int64)
        # An offset that would reach into the future is spent on an older reading.
        lag = np.where(start + offsets < 0, start - 3 * offsets, start + offsets)
        usable = (lag <= network.reach) & (barred[place] == 0) & ((site != own) | (lag + lead > 0))
        sites.append(np.where(usable, site, -1))
        lags.append(lag)
    return np.hstack(sites), np.hstack(lags)


def choose(
    model: Covariance, network: Network, targets: Floats, hidden: Ints, size: int
) -> tuple[Ints, Ints]:
    """The sites and lags of each group's conditioning set, which never uses the group's `hidden` site."""
    sites, lags = np.empty((2, len(targets), size), dtype=np.int64)
    # A few of a large group's targets stand for the rest.
    aims = np.linspace(0, targets.shape[2] - 1, min(targets.shape[2], 6)).astype(int)
    for start in range(0, len(targets), GROUPS_AT_ONCE):
        part = slice(start, start + GROUPS_AT_ONCE)
        site, lag = _candidates(model, network, targets[part], hidden[part])
        points = network.points(site, lag)
        variance = np.where(site < 0, 0.0, model.variance(points) + JITTER)
        chosen = np.full((len(site), size), -1)
        work = np.empty((size + len(aims) + 1, site.shape[1]))
        arrays = (*model.terms, targets[part][:, :, aims], points, variance)
        choose_greedily(*map(np.ascontiguousarray, arrays), work, chosen)
        sites[part] = np.where(chosen < 0, -1, np.take_along_axis(site, chosen, axis=1))
        lags[part] = np.where(chosen < 0, 0, np.take_along_axis(lag, chosen, axis=1))
    return sites, lags


@dataclass(frozen=True, eq=False)
class ConditioningSets:
    """Simple kriging of groups of targets, each from its own readings.

    sites, lags: (groups, size). precision: (groups, size, size), the readings' inverse covariance.
    weights: (groups, targets, size). variance: (groups, targets).
    """

    sites: Ints
    lags: Ints
    precision: Floats
    weights: Floats
    variance: Floats

    @classmethod
    def empty(cls, groups: int, targets: int, size: int) -> "ConditioningSets":
        sites, lags = np.empty((2, groups, size), dtype=np.int64)
        shapes = (size, size), (targets, size), (targets,)
        return cls(sites, lags, *(np.empty((groups, *shape)) for shape in shapes))

    @classmethod
    def solve(
        cls, model: Covariance, network: Network, targets: Floats, sites: Ints, lags: Ints
    ) -> "ConditioningSets":
        points = network.points(sites, lags)
        precision = inverse(model.between(points, points))
        cross = model.between(targets, points)
        weights = cross @ precision
        variance = model.variance(targets) - np.einsum("gts,gts->gt", weights, cross)
        return cls(sites, lags, precision, weights, np.maximum(variance, 1e-9))

    def part(self, groups: slice | Ints) -> "ConditioningSets":
        return ConditioningSets(*(getattr(self, field.name)[groups] for field in fields(self)))

    def put(self, groups: slice | Ints, other: "ConditioningSets") -> None:
        for field in fields(self):
            getattr(self, field.name)[groups] = getattr(other, field.name)

    def estimate(self, readings: Floats) -> Floats:
        """(groups, rows) estimates of each group's first target."""
        return (readings @ self.weights[:, 0, :, None])[..., 0]

    def read(self, anomalies: Anomalies, rows: Ints, into: Floats | None = None) -> tuple[Floats, Floats]:
        """The readings (groups, rows, size) for issues at `rows`, and variances (groups, rows, targets).

        into: an array whose first columns take the readings.
        """
        groups, size = self.sites.shape
        readings = np.empty((groups, len(rows), size)) if into is None else into
        variance = np.repeat(self.variance[:, None], len(rows), axis=1)
        given = anomalies.readings, anomalies.shift, anomalies.gain, rows
        arrays = map(np.ascontiguousarray, (*given, self.sites, self.lags, self.precision, self.weights))
        fill_readings(*arrays, np.empty(size, dtype=np.int64), np.empty((size + 1, size)), readings, variance)
        return readings, variance
