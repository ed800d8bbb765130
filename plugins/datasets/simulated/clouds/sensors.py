"""Where sensors stand, and how they fail."""

import numpy as np
from numpy.typing import NDArray

MEAN_OUTAGE = 600.0


def lattice(size: NDArray, spacing: float, first: float) -> NDArray:
    """Points `spacing` apart from (first, first) up to `size`, with east running fastest."""
    east, north = (np.arange(first, length + 1e-6, spacing) for length in size)
    return np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)


def outages(shape: tuple[int, ...], step: float, share: float, rng: np.random.Generator) -> NDArray:
    """True where a sensor is down: a two-state Markov chain that is down for `share` of the time."""
    renewal = min(1.0, step / (MEAN_OUTAGE * (1 - share)))
    renewed = rng.random(shape) < renewal
    latest_renewal = np.maximum.accumulate(renewed * np.arange(shape[0])[:, None])
    return np.take_along_axis(rng.random(shape) < share, latest_renewal, axis=0)
