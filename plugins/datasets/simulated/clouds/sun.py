"""The sun over Seville on the longest day, by Spencer's equations."""

import numpy as np
from numpy.typing import NDArray
from pvlib import solarposition

LATITUDE = np.radians(37.4)
DAY_OF_YEAR = 172
NOON = 43_200.0


def toward_sun(times: NDArray) -> NDArray:
    """Unit vectors (east, north, up) at these seconds after midnight, local mean time."""
    declination = solarposition.declination_spencer71(DAY_OF_YEAR)
    solar_times = times + 60 * solarposition.equation_of_time_spencer71(DAY_OF_YEAR)
    hour_angle = np.pi * (solar_times - NOON) / NOON
    # Written as a vector because an azimuth from an arc cosine loses precision at noon.
    toward_equator = np.cos(declination) * np.cos(hour_angle)
    return np.column_stack(
        [
            -np.cos(declination) * np.sin(hour_angle),
            np.cos(LATITUDE) * np.sin(declination) - np.sin(LATITUDE) * toward_equator,
            np.sin(LATITUDE) * np.sin(declination) + np.cos(LATITUDE) * toward_equator,
        ]
    )
