"""The one-step predictor: regressors are whitened, sent to a zone, and kriged there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...numerics.readings import Array
from .zone import Zone

_MOST_ZONES = 16
_MOST_EXAMPLES = 4000


def examples_wanted(zone_size: int) -> int:
    return zone_size * int(np.clip(_MOST_EXAMPLES // zone_size, 1, _MOST_ZONES))


@dataclass(frozen=True)
class _Split:
    axis: int
    threshold: float
    below: "_Split | Zone"
    above: "_Split | Zone"


class Predictor:
    """Fitted to `regressors`, of (examples, terms), and the `changes` that followed them.

    Zones krige what is left after one plane through all examples. Within a zone that changes nothing, as the
    weights reproduce any plane; far outside it, that plane gives the slopes.
    """

    def __init__(self, regressors: Array, changes: Array, zone_size: int) -> None:
        self._centre = regressors.mean(axis=0)
        self._whitening = _whitening(regressors)
        points = self._whiten(regressors)
        self._drift, self._slopes = changes.mean(), self._whitening @ (changes @ points) / len(points)
        residuals = changes - self.linear(regressors)
        self.zones: list[Zone] = []
        self._root = self._grow(points, residuals, -(-len(points) // zone_size), depth=0)

    def _whiten(self, regressors: Array) -> Array:
        return (regressors - self._centre) @ self._whitening

    def _grow(self, points: Array, values: Array, zones: int, depth: int) -> _Split | Zone:
        """A k-d tree with leaves of equal size, cut along the principal axes in turn."""
        if zones == 1 or not points.shape[1]:
            size = len(points) // zones
            self.zones.append(Zone(points[-size:], values[-size:]))
            return self.zones[-1]
        axis = depth % points.shape[1]
        below, above = np.split(
            np.argsort(points[:, axis], kind="stable"), [len(points) * (zones // 2) // zones]
        )
        return _Split(
            axis,
            (points[below[-1], axis] + points[above[0], axis]) / 2,
            self._grow(points[below], values[below], zones // 2, depth + 1),
            self._grow(points[above], values[above], zones - zones // 2, depth + 1),
        )

    def route(self, regressors: Array) -> Iterator[tuple[Zone, Array | slice, Array]]:
        """Each zone that holds some of the queries, with their rows and their whitened regressors."""
        points = self._whiten(regressors)
        if len(points) == 1:
            yield self._zone_of(points[0].tolist()), slice(None), points
            return
        pending = [(self._root, np.arange(len(points)))]
        while pending:
            node, rows = pending.pop()
            if isinstance(node, Zone):
                yield node, rows, points[rows]
                continue
            below = points[rows, node.axis] <= node.threshold
            pending += [
                part for part in [(node.below, rows[below]), (node.above, rows[~below])] if len(part[1])
            ]

    def _zone_of(self, point: list[float]) -> Zone:
        """A lone series asks for one point at a time, where arrays would cost more than the search."""
        node = self._root
        while isinstance(node, _Split):
            node = node.below if point[node.axis] <= node.threshold else node.above
        return node

    def linear(self, regressors: Array) -> Array:
        """The change by one least-squares plane for all zones."""
        return self._drift + (regressors - self._centre) @ self._slopes


def _whitening(regressors: Array) -> Array:
    """Maps centred regressors to principal components of unit variance, less those that do not vary."""
    spread = regressors.std(axis=0)
    scale = np.where(spread > 1e-10 * np.abs(regressors).max(axis=0), spread, np.inf)
    standard = (regressors - regressors.mean(axis=0)) / scale
    _, extents, directions = np.linalg.svd(standard / np.sqrt(len(standard)), full_matrices=False)
    kept = extents > 1e-5
    return directions[kept].T / extents[kept] / scale[:, None]
