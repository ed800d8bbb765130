"""The moving covariance: its parameters, their prior, and its values.

Lengths are in site spacings, times in steps, and variances in that of the history.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .kernels import Floats, fill_covariances, fill_slopes

# The free parameters are the common velocity, the sensors' own terms (logarithms), then a block per
# structure.
VELOCITY, LOCAL, FIRST_STRUCTURE = slice(0, 2), slice(2, 7), 7
VARIANCE, EAST, NORTH, LENGTH, STRETCH, SHEAR, SPREAD, SPREAD_STRETCH, SPREAD_SHEAR, RATE = range(10)
# Keeps every system well conditioned, however smooth the field.
LEAST_NOISE = 1e-6
# The prior width of a parameter that is not fitted.
FIXED = 1e-9


def _ellipse(log_size: NDArray[Any], stretch: NDArray[Any], shear: NDArray[Any]) -> list[NDArray[Any]]:
    """The xx, xy and yy entries of a positive definite matrix; no angle, so a circle is no special case."""
    area, middle = np.exp(2 * log_size), np.sqrt(1 + stretch**2 + shear**2)
    return [area * (middle + stretch), area * shear, area * (middle - stretch)]


def _expand(free: NDArray[Any]) -> NDArray[Any]:
    """Free parameters (..., n) as the kernels take them: the structures in a row, then the local terms."""
    structure = np.moveaxis(free[..., FIRST_STRUCTURE:].reshape(*free.shape[:-1], -1, 10), -1, 0)
    carried = np.arange(structure.shape[-1]) > 0
    columns = [
        np.exp(structure[VARIANCE]),
        carried * free[..., :1] + structure[EAST],
        carried * free[..., 1:2] + structure[NORTH],
        *_ellipse(structure[LENGTH], structure[STRETCH], structure[SHEAR]),
        *_ellipse(structure[SPREAD], structure[SPREAD_STRETCH], structure[SPREAD_SHEAR]),
        np.exp(structure[RATE]),
    ]
    local = np.exp(free[..., LOCAL]) + np.array([LEAST_NOISE, 0, 0, 0, 0])
    return np.concatenate([np.stack(columns, axis=-1).reshape(*free.shape[:-1], -1), local], axis=-1)


@dataclass(frozen=True, eq=False)
class Covariance:
    """A sum of moving Gaussian structures and of terms that belong to each sensor alone.

    free: the parameters. centre, width: their independent normal priors.
    noise: (sites, 3), how far each sensor's white, fast and slow variances exceed the usual ones.
    speed_scale: a typical speed, positive even in a field that stands still.
    """

    free: Floats
    centre: Floats
    width: Floats
    noise: Floats
    speed_scale: float

    @classmethod
    def guess(
        cls,
        velocity: Floats,
        correlation_time: float,
        extent: float,
        sites: int,
        structures: int,
        moving: bool = True,
    ) -> "Covariance":
        """A start and a prior for a field whose readings stay alike for `correlation_time` steps."""
        speed = float(np.hypot(*velocity))
        speed_scale = max(speed, 0.5 / correlation_time)
        shortest = 0.7 * min(1.0, 0.7 * speed * correlation_time) if speed * correlation_time > 0.05 else 0.7
        longest = max(0.7 * extent, 20 * shortest)
        lengths = np.geomspace(shortest, longest, structures) if structures > 1 else np.array([3 * shortest])
        centre, width = np.zeros((2, structures, 10))
        centre[:, VARIANCE], width[:, VARIANCE] = (
            np.log(np.arange(1, structures + 1) / structures**2 * 2),
            2.0,
        )
        centre[:, LENGTH], width[:, LENGTH] = np.log(lengths), 0.8
        centre[:, SPREAD], width[:, SPREAD] = np.log(0.1 * speed_scale), 1.2
        centre[:, RATE], width[:, RATE] = np.log(0.03 * speed_scale / lengths), 2.0
        width[:, [EAST, NORTH]] = 0.15 * speed_scale if moving else FIXED
        width[:, [STRETCH, SHEAR, SPREAD_STRETCH, SPREAD_SHEAR]] = 0.3
        standing = [np.log(0.01), 0, 0, np.log(2), 0, 0, -9, 0, 0, -np.log(3 * correlation_time)]
        centre = np.vstack([standing, centre])
        width = np.vstack([[2.0, FIXED, FIXED, 0.8, 0.3, 0.3, FIXED, FIXED, FIXED, 2.0], width])
        local = np.log([2e-3, 2e-3, 1 / correlation_time, 5e-3, 0.02 / correlation_time])
        start = np.concatenate([velocity, local, centre.ravel()])
        widths = np.concatenate(
            [np.full(2, speed_scale if moving else FIXED), [3, 3, 1.5, 3, 1.5], width.ravel()]
        )
        return cls(start, start, widths, np.zeros((sites, 3)), speed_scale)

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """The first three arguments of the kernels."""
        flat = _expand(self.free)
        return flat[:-5].reshape(-1, 10), flat[-5:], self.noise

    @cached_property
    def velocity(self) -> Floats:
        """The structures' velocities, weighted by their part in the field's slopes."""
        structures = self.terms[0][1:]
        weights = structures[:, 0] / np.sqrt(structures[:, 3] + structures[:, 5])
        return weights @ structures[:, 1:3] / weights.sum()

    @property
    def penalty(self) -> float:
        return 0.5 * float(np.sum(((self.free - self.centre) / self.width) ** 2))

    @property
    def longest_step(self) -> Floats:
        """The most that each parameter may move in one step of the fit."""
        unit = self.width.copy()
        unit[VELOCITY] = np.minimum(unit[VELOCITY], 0.3 * self.speed_scale)
        return unit

    def with_velocity(self, velocity: Floats) -> "Covariance":
        """The same field moving at another velocity."""
        shift = np.zeros_like(self.free)
        shift[VELOCITY] = velocity - self.velocity
        moved = replace(self, free=self.free + shift, centre=self.centre + shift)
        structures = self.terms[0].copy()
        structures[1:, 1:3] += shift[VELOCITY]
        # This is called often, and what follows from the parameters is quicker to shift than to work out.
        vars(moved).update(terms=(structures, *self.terms[1:]), velocity=velocity)
        return moved

    def variance(self, points: Floats) -> Floats:
        """Of a reading at each of (groups, 4, n) points; a place with no sensor gets a typical one."""
        structures, local, noise = self.terms
        excess = np.append(noise.sum(axis=1), 0.0)[points[:, 3].astype(int)]
        return structures[:, 0].sum() + local[0] + local[1] + local[3] + excess

    def between(self, left: Floats, right: Floats) -> Floats:
        out = np.empty((len(left), left.shape[2], right.shape[2]))
        fill_covariances(*self.terms, np.ascontiguousarray(left), np.ascontiguousarray(right), out)
        return out

    @cached_property
    def _chain(self) -> Floats:
        """A complex step differentiates `_expand` to rounding error."""
        return _expand(self.free + 1e-20j * np.eye(len(self.free))).imag * 1e20

    def slopes(self, points: Floats, weights: Floats) -> Floats:
        """The derivatives of between(points, points) @ weights by the free parameters."""
        out = np.zeros((*weights.shape, self._chain.shape[1]))
        fill_slopes(*self.terms, points, weights, out)
        return (out.reshape(-1, out.shape[2]) @ self._chain.T).reshape(*weights.shape, -1)
