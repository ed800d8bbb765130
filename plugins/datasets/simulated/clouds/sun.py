"""The sun over Seville on the longest day, by Spencer's equations."""

import numpy as np
from numpy.typing import NDArray

LATITUDE = np.radians(37.4)
# Spencer's declination in radians and equation of time in seconds, on day 172. Importing pvlib for two
# numbers would take longer than a small simulation.
DECLINATION, EQUATION_OF_TIME = 0.40931542032971796, -80.62348390147854
NOON = 43_200.0


def toward_sun(times: NDArray) -> NDArray:
    """Unit vectors (east, north, up) at these seconds after midnight, local mean time."""
    hour_angle = np.pi * (times + EQUATION_OF_TIME - NOON) / NOON
    # Written as a vector because an azimuth from an arc cosine loses precision at noon.
    toward_equator = np.cos(DECLINATION) * np.cos(hour_angle)
    return np.column_stack(
        [
            -np.cos(DECLINATION) * np.sin(hour_angle),
            np.cos(LATITUDE) * np.sin(DECLINATION) - np.sin(LATITUDE) * toward_equator,
            np.sin(LATITUDE) * np.sin(DECLINATION) + np.cos(LATITUDE) * toward_equator,
        ]
    )
