"""Clouds as clusters of ellipsoids ("puffs") inside a larger ellipsoid of random size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

PUFFS = 10
PUFF_SEMI_AXES = (0.3, 0.55)
# Semi-axes of the outer ellipsoid as multiples of the nominal radius: Gaussian, cut off at both ends.
SIZE_SPREAD = 0.25
SIZE_RANGE = (0.4, 1.6)
FLATNESS = 0.6
# Measured: the share of the nominal disc that a cloud shades by more than half, under a high sun.
FILL = 0.45


@dataclass(frozen=True)
class Shapes:
    """A point p, relative to its cloud's centre, is in a puff if |to_ball · (p − centre)| ≤ 1."""

    centres: NDArray  # (clouds, puffs, 3)
    to_ball: NDArray  # (clouds, puffs, 3, 3)
    radii: NDArray  # (clouds,), of a sphere that holds the cloud


def draw_shapes(count: int, radius: float, rng: np.random.Generator) -> Shapes:
    """Puffs are packed in the unit ball, which is then stretched into the outer ellipsoid."""
    semi_axes = rng.uniform(*PUFF_SEMI_AXES, (count, PUFFS, 3))
    tilts = Rotation.from_quat(rng.standard_normal((count * PUFFS, 4))).as_matrix()
    directions = rng.standard_normal((count, PUFFS, 3))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    room = 1 - semi_axes.max(axis=-1, keepdims=True)
    centres = directions * room * np.cbrt(rng.random((count, PUFFS, 1)))

    outer = radius * np.clip(rng.normal(1, SIZE_SPREAD, (count, 3)), *SIZE_RANGE) * [1, 1, FLATNESS]
    headings = Rotation.from_rotvec(rng.uniform(0, np.pi, (count, 1)) * [0, 0, 1]).as_matrix()
    stretch = (headings * outer[:, None, :])[:, None]
    from_ball = stretch @ (tilts.reshape(count, PUFFS, 3, 3) * semi_axes[..., None, :])
    return Shapes((stretch @ centres[..., None])[..., 0], np.linalg.inv(from_ball), outer.max(axis=1))
