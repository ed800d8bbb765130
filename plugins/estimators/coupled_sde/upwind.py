"""Which neighbours lie upwind of each site, and how much of the inflow comes from outside the network."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...numerics.readings import Array

# Keeps exact right angles, as on a lattice, on one side of a comparison whatever the rounding.
_SLACK = 1e-6
# Sensors closer than this share of the usual spacing are coupled as if they were that far apart.
_CLOSEST = 0.2


@dataclass(frozen=True, eq=False)
class Upwind:
    """weights: (sites, sites), w_ij per metre. edge: (sites,), the same for neighbours that are absent."""

    weights: Array
    edge: Array
    spacing: float


def upwind(xy: Array, velocity: Array) -> Upwind:
    """The weights of a first-order upwind derivative, for sites at distinct positions.

    A neighbour at distance d and angle a from the upwind direction gets cos(a) / d, and a site's weights
    are scaled so that a steady slope along the wind has the right derivative. On a rectangular lattice
    they are the direction's components over the two spacings.
    """
    distance = cdist(xy, xy)
    neighbours = _gabriel_graph(distance)
    spacing = float(np.median(distance[neighbours])) if neighbours.any() else 1.0
    weights, edge = np.zeros_like(distance), np.zeros(len(xy))
    source = np.arctan2(-velocity[1], -velocity[0])
    for site, near in enumerate(map(np.flatnonzero, neighbours)):
        offsets = xy[near] - xy[site]
        bearings = np.arctan2(offsets[:, 1], offsets[:, 0])
        inside, outside = (np.cos(angles - source).clip(min=0) for angles in (bearings, _openings(bearings)))
        total = inside @ inside + outside @ outside
        weights[site, near] = inside / distance[site, near].clip(min=_CLOSEST * spacing) / total
        edge[site] = outside.sum() / spacing / total
    return Upwind(weights, edge, spacing)


def _gabriel_graph(distance: Array) -> Array:
    """Two sites are neighbours if no third lies in or on the circle that has them as its diameter."""
    squared = distance**2
    np.fill_diagonal(squared, np.inf)
    return np.array([(row + squared).min(axis=1) > row * (1 + _SLACK) for row in squared])


def _openings(bearings: Array) -> Array:
    """Bearings of the absent neighbours: one for about every right angle in which the site has none."""
    if not len(bearings):
        return np.arange(4) * np.pi / 2
    starts = np.sort(bearings)
    gaps = np.diff(starts, append=starts[0] + 2 * np.pi)
    parts = np.floor(gaps / (np.pi / 2) + 0.5 + _SLACK).clip(min=1)
    return np.concatenate(
        [
            start + gap * np.arange(1, count) / count
            for start, gap, count in zip(starts, gaps, parts, strict=True)
        ]
    )
