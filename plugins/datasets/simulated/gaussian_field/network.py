"""A network like Osaka's, under the field of Inoue, Sasaki and Washio (2012)."""

import math
from collections.abc import Sequence

import numpy as np

import benchbed

from ....numerics.parameters import check_integer, check_number, check_velocity
from ....numerics.readings import Array
from .waves import draw_waves

# The paper maps cells of 500 m between stations about 3,750 m apart.
_CELLS_PER_SPACING = 7.5


def gaussian_field(
    seed: int = 0,
    *,
    sites: int = 25,
    spacing: float = 3750.0,
    steps: int = 720,
    step: float = 30.0,
    velocity: Sequence[float] = (36.4, -8.0),
    sill: float = 0.006,
    a: float = 0.201e-3,
    b: float = 0.099e-3,
    phi: float = 1.74,
    c: float = 0.050 / 60,
    mean: float = 0.6,
    noise: float = 0.0,
) -> benchbed.Dataset:
    """A moving Gaussian field with Inoue's covariance, on an Osaka-like network of 25 stations.

    C(h, τ) = sill · exp(−|diag(a, b) R(phi) (h − velocity τ)| − c |τ|). The defaults are the paper's
    Table 1 in metres and seconds: `a` and `b` in 1/m, `c` in 1/s, `phi` in radians.

    sites, spacing: stations stand near the nodes of a square lattice, `spacing` metres apart.
    steps, step: by default six hours. A cloud takes three steps of 30 s from one station to the next,
        which is enough to find its motion.
    noise: the standard deviation of each sensor's error.
    """
    check_integer(0, seed=seed)
    check_integer(1, sites=sites, steps=steps)
    check_number("positive", spacing=spacing, step=step, a=a, b=b)
    check_number("non-negative", sill=sill, c=c, noise=noise)
    check_number("finite", phi=phi, mean=mean)
    check_velocity(velocity)
    for_layout, for_field, for_noise = np.random.default_rng(seed).spawn(3)
    rotation = np.array([[math.cos(phi), -math.sin(phi)], [math.sin(phi), math.cos(phi)]])
    field = draw_waves(for_field, mean, sill, np.diag([a, b]) @ rotation, np.array(velocity, dtype=float), c)
    xy, times = _stations(for_layout, sites, spacing), np.arange(steps) * float(step)
    values = field.record(xy, times) + noise * for_noise.standard_normal((steps, sites))
    return benchbed.Dataset(
        benchbed.Observations(xy, times, values),
        quantity="clearness index",
        simulated=True,
        family="irradiance",
        truth=field,
        grid=_grid(xy, spacing / _CELLS_PER_SPACING),
        credit="Simulated, with the covariance of Inoue, Sasaki and Washio (2012).",
        facts={"velocity": tuple(velocity), "sill": sill, "a": a, "b": b, "phi": phi, "c": c},
    )


def _stations(random: np.random.Generator, sites: int, spacing: float) -> Array:
    """Each is up to a tenth of the spacing off its node: by default, neighbours are 3 to 4.5 km apart."""
    row, column = np.divmod(np.arange(sites), math.ceil(math.sqrt(sites)))
    return spacing * (np.column_stack([column, row]) + random.uniform(-0.1, 0.1, (sites, 2)))


def _grid(xy: Array, cell: float) -> Array:
    east, north = (cell * np.arange(axis.min() // cell, axis.max() // cell + 2) for axis in xy.T)
    return np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
