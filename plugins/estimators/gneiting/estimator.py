"""Gneiting's non-separable covariance, mixed with a pattern that moves. It uses public names alone."""

import numpy as np
from numpy.typing import NDArray

import benchbed
from benchbed_plugins.covariance import from_covariance


@from_covariance(
    traits=benchbed.Traits(min_sites=2, shaped_by=("melpitz", "pv-plant", "irish-wind", "sic97")),
    length="length",
    duration="duration",
    alpha=(0.05, 1),
    beta=(0, 1),
    nugget=(0, 0.9),
    moving=(0, 1),
    velocity="velocity",
    reach="length",
    breadth="length",
)
def gneiting(
    hx: NDArray,
    hy: NDArray,
    lag: NDArray,
    length: float,
    duration: float,
    alpha: float,
    beta: float,
    nugget: float,
    moving: float,
    velocity: tuple[float, float],
    reach: float,
    breadth: float,
) -> NDArray:
    """Kriging under the space-time covariance of Gneiting, Genton and Guttorp, with its Lagrangian term.

    In their symbols, length is 1/c, duration is a^(-1/2α), nugget is ν and moving is λ. They have a west
    wind, a reach of two days' travel and an endless breadth. Here all three are fitted.
    """
    psi = 1 + np.abs(lag / duration) ** (2 * alpha)
    distance = np.sqrt(hx**2 + hy**2)
    still = ((1 - nugget) * np.exp(-distance / (length * psi ** (beta / 2))) + nugget * (distance == 0)) / psi
    speed = np.hypot(*velocity)
    # Near standstill the direction would be set by rounding, which differs between CPUs.
    east, north = np.divide(velocity, speed) if speed > 0.01 else (1.0, 0.0)
    dx, dy = hx - velocity[0] * lag, hy - velocity[1] * lag
    along, across = dx * east + dy * north, dy * east - dx * north
    carried = np.maximum(0, 1 - np.abs(along) / reach) * np.exp(-np.abs(across) / breadth)
    return (1 - moving) * still + moving * carried
