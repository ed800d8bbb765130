"""PolyS (Aryaputera et al. 2015): a symmetric correlation plus a polynomial ridge downwind."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.readings import SAME_PLACE, Array


def along_and_across(east: Array, north: Array, lag: Array, wind: Array) -> tuple[Array, Array]:
    """h1, positive if the later reading is downwind of the earlier, and |h2|. With no wind h1 is 0."""
    speed = np.maximum(np.hypot(wind[..., 0], wind[..., 1]), 1e-300)
    x, y = wind[..., 0] / speed, wind[..., 1] / speed
    return np.sign(lag) * (east * x + north * y), np.abs(north * x - east * y)


def monomials(along: Array, across: Array) -> Array:
    """What K1 … K6 multiply, along a new last axis."""
    return np.stack([along, across, along * across, along**2, across**2, np.ones_like(along)], axis=-1)


@dataclass(frozen=True)
class Symmetric:
    """C_FS, Gneiting's fully symmetric correlation. `a` is per second^(2·alpha), `c` per metre."""

    nu: float
    a: float
    c: float
    alpha: float
    beta: float

    def __call__(self, distance: Array, lag: Array) -> Array:
        damping = 1 + self.a * np.abs(lag) ** (2 * self.alpha)
        in_space = np.exp(-self.c * distance / damping ** (self.beta / 2))
        return ((1 - self.nu) * in_space + self.nu * (distance <= SAME_PLACE)) / damping


@dataclass(frozen=True)
class PolyVariogram:
    """γ = sill · (1 − C_FS − λ · C_Diff).

    cubics: (6, 4), each K as c1·τ³ + c2·τ² + c3·τ + c4, with λ multiplied in.
    horizon, reach: the longest lag and distance fitted. A polynomial means nothing beyond, so C_Diff is 0.
    gain: turns the wind into the shadows' velocity. It is negative if they run against the wind's vector.
    """

    sill: float
    symmetric: Symmetric
    cubics: Array
    horizon: float
    reach: float
    gain: float = 1.0

    def velocity(self, wind: Array) -> Array:
        return self.gain * wind

    def correlation(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        """Arguments broadcast; `wind` has east and north last, and gives only a direction."""
        along, across = along_and_across(east, north, lag, self.velocity(wind))
        distance, age = np.sqrt(east * east + north * north), np.abs(lag)
        k1, k2, k3, k4, k5, k6 = (((c1 * age + c2) * age + c3) * age + c4 for c1, c2, c3, c4 in self.cubics)
        ridge = along * (k1 + k3 * across + k4 * along) + across * (k2 + k5 * across) + k6
        applies = (along > SAME_PLACE) & (age <= self.horizon) & (distance <= self.reach)
        return np.minimum(self.symmetric(distance, lag) + applies * np.maximum(ridge, 0), 1)

    def covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        if not self.cubics.any():
            return self.sill * self.symmetric(np.sqrt(east * east + north * north), lag)
        return self.sill * self.correlation(east, north, lag, wind)

    def without_ridge(self) -> "PolyVariogram":
        return replace(self, cubics=np.zeros_like(self.cubics))

    def __call__(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        return self.sill * (1 - self.correlation(east, north, lag, wind))
