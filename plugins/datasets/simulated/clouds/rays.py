"""The length of the sun's ray inside clouds."""

import numpy as np
from numpy.typing import NDArray

from .shapes import Shapes

# Pairs of point and cloud whose chords are worked out together, within the processor's cache.
_PAIRS_AT_ONCE = 2048


def path_lengths(xy: NDArray, sun: NDArray, shadows: NDArray, clouds: NDArray, shapes: Shapes) -> NDArray:
    """The sum of each point's chords through the puffs. The centre of `clouds[i]` shades `shadows[i]`."""
    points, slots, x, y = _in_reach(xy, sun, shadows, shapes.radii[clouds])
    casting, slots = np.unique(slots, return_inverse=True)
    terms, chords = _squared_chord_terms(sun, shapes, clouds[casting]), np.empty(len(points))
    for start in range(0, len(points), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        xx, twice_xy, twice_x, yy, twice_y, constant = terms.take(slots[part], axis=2)
        east, north = x[part], y[part]
        squared = (xx * east + twice_xy * north + twice_x) * east + (yy * north + twice_y) * north + constant
        chords[part] = sum(np.sqrt(np.maximum(squared, 0)))
    return np.bincount(points, chords, len(xy))


def _in_reach(xy: NDArray, sun: NDArray, shadows: NDArray, radii: NDArray) -> tuple[NDArray, ...]:
    """Each point and slot whose ray meets the cloud's sphere, and the point's offset from the shadow."""
    order = np.argsort(xy[:, 0], kind="stable")
    east, north = xy[:, 0][order], xy[:, 1][order]
    half_width = radii * np.hypot(1, sun[0] / sun[2])
    first = np.searchsorted(east, shadows[:, 0] - half_width)
    counts = np.searchsorted(east, shadows[:, 0] + half_width) - first
    places = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    # Rays are parallel, so the cloud may as well be slid down its own ray to the ground.
    y = north[places] - np.repeat(shadows[:, 1], counts)
    near = np.flatnonzero(np.abs(y) < np.repeat(radii * np.hypot(1, sun[1] / sun[2]), counts))
    places, slots, y = places[near], np.repeat(np.arange(len(radii)), counts)[near], y[near]
    x = east[places] - shadows[:, 0][slots]
    met = np.flatnonzero(x * x + y * y - (x * sun[0] + y * sun[1]) ** 2 <= radii[slots] ** 2)
    return order[places[met]], slots[met], x[met], y[met]


def _squared_chord_terms(sun: NDArray, shapes: Shapes, clouds: NDArray) -> NDArray:
    """(6, puffs, clouds): a chord's square is a quadratic in the offset (x, y), negative for a miss."""
    # In the frame where a puff is the unit ball, the ray starts at x·east + y·north + origin.
    to_ball, centres = shapes.to_ball[clouds].transpose(3, 2, 1, 0).copy(), shapes.centres[clouds].T
    ray = np.asarray(sum(column * part for column, part in zip(to_ball, sun, strict=True)))
    origin = -sum(column * part for column, part in zip(to_ball, centres, strict=True))
    stretch = (ray * ray).sum(axis=0)
    east, north, origin = (v - ray * ((v * ray).sum(axis=0) / stretch) for v in (*to_ball[:2], origin))
    pairs = (east, east), (east, 2 * north), (east, 2 * origin), (north, north), (north, 2 * origin)
    terms = [-(a * b).sum(axis=0) for a, b in pairs] + [1 - (origin * origin).sum(axis=0)]
    return 4 * np.array(terms) / stretch
