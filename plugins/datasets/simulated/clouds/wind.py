"""The wind field: Hellmann's profile above an anemometer, and a disturbance in every cell of a 3-D mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from .sun import NOON

HELLMANN_EXPONENT = 0.2
ANEMOMETER_HEIGHT = 10.0
CELL = 250.0
# The mesh repeats beyond this many cells (east, north, up): 16 km, far more than any field.
CELLS = (64, 64, 9)
# Stratification damps vertical motion.
DISTURBANCE_SHAPE = np.array([1.0, 1.0, 0.5])


def turned(vectors: NDArray, degrees: NDArray | float) -> NDArray:
    """(east, north) vectors, turned clockwise."""
    rotated = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(-1j * np.radians(degrees))
    return np.stack([rotated.real, rotated.imag], axis=-1)


@dataclass(frozen=True)
class Wind:
    """`at_noon` is the wind at the anemometer; it turns clockwise by `veer` degrees an hour."""

    at_noon: NDArray
    veer: float
    turbulence: float

    def at_anemometer(self, times: NDArray) -> NDArray:
        return turned(self.at_noon, self.veer * (times - NOON) / 3600)

    def draw_disturbances(self, rng: np.random.Generator) -> NDArray:
        """A vector for every cell, as a share of the wind speed there: (3, *CELLS)."""
        return self.turbulence * DISTURBANCE_SHAPE[:, None, None, None] * rng.standard_normal((3, *CELLS))


def velocity_aloft(positions: NDArray, at_anemometer: NDArray, disturbances: NDArray) -> NDArray:
    """The wind at (points, 3) positions."""
    cells = positions.T / CELL
    share = np.column_stack(
        [map_coordinates(part, cells, order=1, mode="grid-wrap") for part in disturbances]
    )
    velocity = np.hypot(*at_anemometer) * share
    velocity[:, :2] += at_anemometer
    return velocity * (positions[:, 2:] / ANEMOMETER_HEIGHT) ** HELLMANN_EXPONENT
