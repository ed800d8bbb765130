"""The wind-dependent variogram of García Martín et al. 2024, with its misprints corrected."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from ...numerics.readings import Array


@dataclass(frozen=True)
class WindVariogram:
    """γ = nugget + γ1(τ) − γ1(0) · g(τ) · a Gaussian bump that moves with the wind.

    a1 … a4 shape the sigmoid γ1, and a5, a6 the fading g. a7, a9 turn the wind's east and north parts into
    the shadows' velocity, and a8, a10 are the bump's widths in metres. Times are in seconds.
    """

    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    a6: float
    a7: float
    a8: float
    a9: float
    a10: float
    nugget: float = 0.0

    @property
    def sill(self) -> float:
        return self.nugget + self.a1 + self.a2

    def velocity(self, wind: Array) -> Array:
        """Of the shadows. The point of least semivariance is the target plus this times the lag (≤ 0)."""
        return np.array([self.a7, self.a9]) * wind

    def fading(self, lag: Array) -> Array:
        """g, from 1 at lag 0 down to 0. In logarithms, as its two exponentials may both overflow."""
        return np.exp(log_expit((self.a5 - np.abs(lag)) / self.a6) - log_expit(self.a5 / self.a6))

    def level(self, lag: Array | float) -> Array:
        """γ1."""
        return self.a1 + self.a2 * expit((np.abs(lag) + self.a3) / self.a4)

    def __call__(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        """γ between two different readings. Arguments broadcast; `wind` has east and north last."""
        x = (east - self.a7 * wind[..., 0] * lag) / self.a8
        y = (north - self.a9 * wind[..., 1] * lag) / self.a10
        return self.nugget + self.level(lag) - self.level(0.0) * self.fading(lag) * np.exp(-x * x - y * y)

    def covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        """Of the field, without the nugget."""
        return self.sill - self(east, north, lag, wind)
