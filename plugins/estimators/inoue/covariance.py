"""The paper's covariance function."""

from dataclasses import dataclass

import numpy as np

from ...numerics.readings import Array


@dataclass(frozen=True)
class Covariance:
    """C(h, τ) = sill · exp(−|diag(a, b) R(phi) (h − velocity τ)| − c |τ|), in metres and seconds.

    R turns anticlockwise. `nugget` is the variance of each reading's own error, on top of the sill.
    """

    velocity: tuple[float, float]
    sill: float
    a: float
    b: float
    phi: float
    c: float
    nugget: float

    def scaled(self, hx: Array | float, hy: Array | float) -> tuple[Array, Array]:
        """An offset in units of the correlation length, along the two axes of the ellipse."""
        cosine, sine = np.cos(self.phi), np.sin(self.phi)
        return self.a * (cosine * hx - sine * hy), self.b * (sine * hx + cosine * hy)

    def exponent(self, hx: Array, hy: Array, ht: Array | float) -> Array:
        (first, second), (first_rate, second_rate) = self.scaled(hx, hy), self.scaled(*self.velocity)
        return np.sqrt((first - first_rate * ht) ** 2 + (second - second_rate * ht) ** 2) + self.c * np.abs(
            ht
        )

    def correlation(self, hx: Array, hy: Array, ht: Array | float) -> Array:
        return np.exp(-self.exponent(hx, hy, ht))
