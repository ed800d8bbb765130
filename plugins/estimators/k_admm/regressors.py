"""What the next change at a site is predicted from, and the recursion that looks further ahead."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...numerics.readings import Array

# In strides before the latest reading. Each span is twice the last, so few terms reach far back.
_SERIES_LAGS = (1, 3, 7, 15, 31)
_NETWORK_LAGS = (1,)
_NEIGHBOURS = 6
# Upwind sensors are sought up to this many strides of travel away.
_FARTHEST = 6
# A shadow changes as it travels: this share of the way counts as a miss.
_DECAY = 0.2


@dataclass(frozen=True, eq=False)
class Record:
    """values: (steps, sites) on even steps with no gaps. inputs: (steps, inputs), possibly of width 0."""

    values: Array
    inputs: Array


class Regressors:
    """The regressors for a step of `stride` rows, in a network whose field moves `drift` metres a row.

    Every site has its recent changes and the inputs, looking back at most `reach` rows. A lone series adds
    its latest value. A network adds the value and the change that the wind is bringing, and the level around
    the site, all as differences: the sky does not return to the level that it had in training.
    """

    def __init__(self, xy: Array, drift: Array, stride: int, reach: int) -> None:
        self.stride, self.sites = stride, len(xy)
        most = reach // stride
        self._lags = stride * np.array(
            [0, *(n for n in (_NETWORK_LAGS if len(xy) > 1 else _SERIES_LAGS) if n <= most)]
        )
        self.depth = int(self._lags[-1])
        # The planned input of the stride to come, then the input summed over the span of each past change.
        self._input_lags = np.arange(-stride, self.depth, stride)
        self._input_spans = np.append(0, self._lags[:-1] // stride + 1)
        if len(xy) > 1:
            self._around = _sources(xy, np.zeros(2), stride, stride)
            self._upwind = _sources(xy, drift, stride, stride * int(np.clip(most, 1, _FARTHEST)))
            self.depth = max(self.depth, int(self._upwind[1].max()))

    def at(self, record: Record, rows: Array, sites: Array) -> Array:
        """(pairs, terms), for pairs of a latest row and a site. No later value is read, only later inputs."""
        values, rows = record.values, rows[:, None]
        own = values[rows - self._lags, sites[:, None]]
        latest = own[:, :1]
        inputs = np.add.reduceat(record.inputs[rows - self._input_lags], self._input_spans, axis=1)
        terms = [
            own[:, :-1] - own[:, 1:],
            inputs.reshape(len(rows), -1),
        ]
        if self.sites == 1:
            terms.append(latest)
        else:
            sources, delays, weights = (part[sites] for part in self._upwind)
            arriving = values[rows + self.stride - delays, sources]
            terms.append(np.vecdot(weights, arriving - latest)[:, None])
            terms.append(np.vecdot(weights, arriving - values[rows - delays, sources])[:, None])
            sources, _, weights = (part[sites] for part in self._around)
            terms.append(np.vecdot(weights, values[rows, sources] - latest)[:, None])
        return np.concatenate(terms, axis=1)

    def roll(
        self,
        record: Record,
        starts: Array,
        strides: int,
        change: Callable[[Array], Array],
        limits: tuple[float, float],
    ) -> Array:
        """Apply `change` again and again from each row of `starts`, overwriting the rows that follow it.

        Returns (strides + 1, starts, sites). `limits` stop an unstable zone from running away.
        """
        rows, sites = np.repeat(starts, self.sites), np.tile(np.arange(self.sites), len(starts))
        between = np.arange(1, self.stride + 1)[:, None]
        shares, (low, high) = between / self.stride, limits
        path = [record.values[rows, sites]]
        for _ in range(strides):
            latest = path[-1]
            path.append(np.minimum(np.maximum(latest + change(self.at(record, rows, sites)), low), high))
            record.values[rows + between, sites] = latest + shares * (path[-1] - latest)
            rows = rows + self.stride
        return np.reshape(path, (strides + 1, len(starts), self.sites))


def _sources(xy: Array, drift: Array, shortest: int, longest: int) -> tuple[Array, Array, Array]:
    """For each site, the sensors that saw the shadow now heading for it: indices, delays in rows, weights.

    The weights sum to less than 1 by as much as the site's own reading is the better guide, as it is
    on the upwind edge.
    """
    tree, own = KDTree(xy), np.arange(len(xy))[:, None]
    count = min(_NEIGHBOURS + 1, len(xy))
    delays = np.unique(np.linspace(shortest, longest, 2 * _FARTHEST).round())
    origins = xy[:, None] - delays[:, None] * drift
    sources = np.sort(tree.query(origins, count)[1].reshape(len(xy), -1), axis=1)
    unwanted = (sources == own) | (np.diff(sources, axis=1, prepend=-1) == 0)

    offsets, squared_speed = xy[:, None] - xy[sources], drift @ drift
    delay = np.clip(np.rint(offsets @ drift / (squared_speed or np.inf)), shortest, longest)
    miss = ((offsets - delay[..., None] * drift) ** 2).sum(axis=2) + squared_speed * (_DECAY * delay) ** 2
    spacing = np.median(tree.query(xy, [2])[0])
    weights = np.where(unwanted, 0.0, (miss + spacing**2) ** -2.0)
    best = np.argsort(-weights, axis=1, kind="stable")[:, :_NEIGHBOURS]
    sources, delay, weights = (np.take_along_axis(part, best, axis=1) for part in (sources, delay, weights))
    staying = (squared_speed * shortest**2 + spacing**2) ** -2.0
    return sources, delay.astype(int), weights / (weights.sum(axis=1, keepdims=True) + staying)
