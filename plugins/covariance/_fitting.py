"""The search for the parameters: a coarse scan, then descent, then again on better chosen neighbours."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics.descent import descend
from ..numerics.learning.network import Network
from ..numerics.readings import Array
from ._bounds import Space
from ._likelihood import Likelihood
from ._model import Model
from ._neighbours import Chooser

_STEPS_OF_EACH_ROUND = (8, 14)
_SCAN = (-3.0, -1.5, 1.5, 3.0)
# Velocities to try in the scan, in the search's units, where the speed at the start is 4.
_COMPASS = [speed * np.exp(2j * np.pi * turn / 6) for speed in (1.0, 4.0, 10.0) for turn in range(6)]
# A pull toward the start that weighs as much as this many readings. It settles what the data leave open.
_PRIOR_READINGS, _LEAST_PRIOR = 1.0, 2e-5


def fit(
    function: Callable[..., Any], space: Space, network: Network, rows: Array, velocity: Array, lags: int
) -> tuple[dict[str, Any], float]:
    """The parameters, and the variance of the anomalies `rows` that the correlation is scaled to."""

    def model_at(point: Array) -> Model:
        return Model(function, space.parameters(point))

    for point in _extremes(space):
        model_at(point).check(network)
    present = np.broadcast_to(np.isfinite(rows).any(axis=0), (lags, rows.shape[1]))
    point = space.start
    for turn, steps in enumerate(_STEPS_OF_EACH_ROUND):
        likelihood = Likelihood(network, rows, Chooser(model_at(point), network, velocity, present), model_at)
        if not likelihood.count:
            return space.parameters(point), float(np.any(np.abs(rows) > 1e-6))
        # A velocity shows its worth only once the other parameters are about right.
        scanned = [name for name, moving in zip(space.names, space.moving, strict=True) if moving or not turn]
        point = _improved(likelihood, space, point, steps, scanned)
    model_at(point).check(network)
    return space.parameters(point), likelihood.height(point)


def _extremes(space: Space) -> list[Array]:
    """The start, and from it each of the author's parameters at each of its bounds."""
    axes = [axis for axis, name in enumerate(space.names) if name not in ("noise", "level")]
    ends = [(axis, end) for axis in axes if not space.moving[axis] for end in (space.low, space.high)]
    return [space.start] + [np.where(np.arange(len(end)) == axis, end, space.start) for axis, end in ends]


def _improved(likelihood: Likelihood, space: Space, point: Array, steps: int, scanned: list[str]) -> Array:
    prior = max(_PRIOR_READINGS / likelihood.count, _LEAST_PRIOR)

    def cost(point: Array) -> float:
        return likelihood.cost(point) + prior * float(((point - space.start) ** 2).sum())

    def derivatives(point: Array) -> tuple[Array, Array]:
        gradient, curvature = likelihood.derivatives(point, space.high)
        return gradient + 2 * prior * (point - space.start), curvature + 2 * prior * np.eye(len(point))

    point = _scanned(cost, space, point, scanned)
    if np.isfinite(cost(point)):
        point = descend(cost, derivatives, point, space.low, space.high, steps)
    # Rounded, as the last digits differ between CPUs and would change which readings are chosen.
    return np.clip(point.round(3), space.low, space.high)


def _scanned(cost: Callable[[Array], float], space: Space, point: Array, names: list[str]) -> Array:
    """Descent finds only the nearest minimum, so first try far values of one parameter at a time."""
    least = cost(point)
    for name in dict.fromkeys(names):
        axes = np.array(space.names) == name
        values: list[Any] = [point[axes] + shift for shift in _SCAN]
        if space.moving[axes].any():
            values = [(velocity.real, velocity.imag) for velocity in _COMPASS]
        for value in values:
            trial = point.copy()
            trial[axes] = np.clip(value, space.low[axes], space.high[axes])
            if (found := cost(trial)) < least - 1e-6:
                point, least = trial, found
    return point
