"""Which readings may inform a target: recent ones near its upwind path (García Martín et al. 2024, §2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..readings import Array

_MOST_ROWS = 64
_ROWS_PER_WIDTH = 12
_NEIGHBOURS = (40, 64)


@dataclass(frozen=True)
class Selection:
    """The window has `rows` rows, `step` seconds apart. The rest are the paper's R_T, R_D and R_M."""

    step: float
    rows: int
    max_age: float
    radius: float
    neighbours: int

    def allows(self, east: Array, north: Array, lag: Array, velocity: Array) -> Array:
        """For offsets of reading minus target, so lag ≤ 0. The slack keeps rounding from deciding."""
        squared = (east - velocity[0] * lag) ** 2 + (north - velocity[1] * lag) ** 2
        return (squared <= self.radius**2 * (1 + 1e-9)) & (-lag <= self.max_age * (1 + 1e-9))


def selection(
    xy: Array,
    step: float,
    *,
    speed: float,
    width: float,
    lifetime: float,
    horizon: float,
    max_age: float | None,
    radius: float | None,
    neighbours: int | None,
) -> Selection:
    """Keep the limits that are given, and derive the others from the layout.

    speed, width, lifetime: of the variogram's dip. horizon: the longest lag for which it was measured.
    """
    places = np.unique(xy, axis=0)
    tree = KDTree(places)
    if radius is None:
        # The paper's two radii are 1.1 mesh spacings, so that a disc inside the mesh is never empty.
        gaps = tree.query(places, k=2)[0][:, 1] if len(places) > 1 else np.zeros(1)
        radius = max(1.1 * float(np.quantile(gaps, 0.9)), 2 * width)
    span = max_age
    if span is None:
        crossing = (np.hypot(*np.ptp(xy, axis=0)) + width) / speed if speed else np.inf
        span = min(horizon, max(min(crossing, 3 * lifetime), 3 * step))
        # Readings between which the clouds hardly move are near copies, and would crowd out the rest.
        apart = min(width / speed if speed else np.inf, lifetime, span) / _ROWS_PER_WIDTH
        step *= max(1, int(apart / step), int(np.ceil(span / step / _MOST_ROWS)))
    rows = int(span / step + 1e-6) + 1
    if neighbours is None:
        in_dip = np.median(tree.query_ball_point(places, width, return_length=True)) * rows
        neighbours = int(np.clip(in_dip, *_NEIGHBOURS))
    return Selection(step, rows, np.inf if max_age is None else max_age, radius, neighbours)
