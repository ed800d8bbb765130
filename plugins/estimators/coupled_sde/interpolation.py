"""Carries a forecast from the sites to other places, by kriging with a power variogram."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ...numerics.readings import Array
from ...numerics.series import filled_forward

_POWERS = (1.0, 0.5, 1.5)
# As shares of the variogram at the usual spacing.
_NUGGETS = (0.02, 0.2, 1.0, 5.0)
_MOST_FRAMES = 300


@dataclass(frozen=True, kw_only=True)
class Interpolation:
    """The variogram is scale · (nugget + (distance / spacing) ** power).

    ceiling: the error variance of a guess from an unrelated site, which no interpolation exceeds.
    memory: the correlation of the error from one step to the next.
    """

    ceiling: float
    spacing: float = 1.0
    power: float = _POWERS[0]
    nugget: float = _NUGGETS[0]
    scale: float | None = None
    memory: float = 1.0

    def weights(self, sites: Array, targets: Array) -> tuple[Array, Array]:
        """Weights of (targets, sites), and the variance of each target's error."""
        sides = np.vstack([self._variogram(sites, targets), np.ones(len(targets))])
        solution = np.linalg.solve(self.system(sites), sides)
        if self.scale is None:
            return solution[:-1].T, np.full(len(targets), self.ceiling)
        return solution[:-1].T, (self.scale * (solution * sides).sum(axis=0)).clip(0, self.ceiling)

    def system(self, sites: Array) -> Array:
        system = np.pad(self._variogram(sites, sites), (0, 1), constant_values=1.0)
        np.fill_diagonal(system, 0.0)
        return system

    def _variogram(self, sites: Array, targets: Array) -> Array:
        return self.nugget + (cdist(sites, targets) / self.spacing) ** self.power


def fit_interpolation(xy: Array, readings: Array) -> Interpolation:
    """The variogram that best predicts each site of the history from the others."""
    used = np.isfinite(readings).any(axis=0)
    ceiling = 2 * float(np.nanvar(readings)) if used.any() else 0.0
    if used.sum() < 2:
        return Interpolation(ceiling=ceiling)
    xy, readings = xy[used], readings[:, used]
    spacing = float(np.median(np.partition(cdist(xy, xy), 1, axis=1)[:, 1]))
    rows = np.unique(np.linspace(0, len(readings) - 1, _MOST_FRAMES).astype(int))
    filled, present = filled_forward(readings), np.isfinite(readings[rows])
    filled = filled - filled.mean()
    scored = []
    for power, nugget in itertools.product(_POWERS, _NUGGETS):
        model = Interpolation(ceiling=ceiling, spacing=spacing, power=power, nugget=nugget)
        # One inverse gives every leave-one-out error and its variance.
        inverse = np.linalg.inv(model.system(xy))[:-1, :-1]
        precision = -inverse.diagonal()
        errors = (filled[rows] @ inverse / precision)[present]
        # Rounded, so that models that tie, as all do for two sites, are not told apart by rounding.
        scored.append((round(float(np.mean(errors**2)) / (ceiling or 1.0), 9), model, inverse, precision))
    _, model, inverse, precision = min(scored, key=lambda entry: entry[0])
    now, before = (
        (filled[steps] @ inverse / np.sqrt(precision))[present] for steps in (rows, (rows - 1).clip(0))
    )
    memory = float(np.clip(now @ before / (now @ now), 0, 1)) if now.any() else 1.0
    return replace(model, scale=float(np.mean(now**2)), memory=memory)
