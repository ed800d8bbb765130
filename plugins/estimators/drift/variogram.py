"""The covariance of a field that stands still: one map, or the sensors' own levels.

It is a nugget and three nested Matérn structures. The longest is about as long as the network is wide,
and acts as the trend. Lengths are in site spacings, and variances in that of the values.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from .kernels import Floats, Ints

STRUCTURES = 3
# The parameters are the nugget, the anisotropy and smoothness that all structures share, then a block each.
NUGGET, SHARED, FIRST_STRUCTURE = 0, slice(1, 4), 4
VARIANCE, LENGTH, STRETCH, SHEAR, SMOOTHNESS = range(5)
LEAST_NUGGET = 1e-6
# Degrees of freedom of the errors, so that an outlier cannot steer the fit.
TAILS = 8.0
# The points of one level of the ordering are conditioned on all earlier levels.
LEVEL_GROWTH = 1.15


@dataclass(frozen=True, eq=False)
class Variogram:
    """free: the parameters. centre, width: their independent normal priors."""

    free: Floats
    centre: Floats
    width: Floats

    @classmethod
    def guess(cls, extent: float) -> "Variogram":
        centre, width = np.zeros((2, STRUCTURES, 5))
        centre[:, VARIANCE], width[:, VARIANCE] = np.log(0.3), 1.5
        centre[:, LENGTH], width[:, LENGTH] = np.log(np.geomspace(1, max(extent / 2, 9), STRUCTURES)), 0.8
        width[:, [STRETCH, SHEAR]], width[:, SMOOTHNESS] = 0.3, 1.0
        start = np.concatenate([[np.log(0.05), 0, 0, 0.5], centre.ravel()])
        return cls(start, start, np.concatenate([[2.0, 0.5, 0.5, 1.5], width.ravel()]))

    @cached_property
    def _structures(self) -> Floats:
        blocks = self.free[FIRST_STRUCTURE:].reshape(STRUCTURES, 5).copy()
        blocks[:, STRETCH:] += self.free[SHARED]
        blocks[:, :STRETCH] = np.exp(blocks[:, :STRETCH])
        blocks[:, SMOOTHNESS] = special.expit(blocks[:, SMOOTHNESS])
        return blocks

    @property
    def nugget(self) -> float:
        return float(np.exp(self.free[NUGGET])) + LEAST_NUGGET

    @property
    def sill(self) -> float:
        return float(self._structures[:, VARIANCE].sum()) + self.nugget

    @property
    def penalty(self) -> float:
        return 0.5 * float(np.sum(((self.free - self.centre) / self.width) ** 2))

    @property
    def longest_step(self) -> Floats:
        """The most that each parameter may move in one step of the fit."""
        return self.width

    def between(self, left: Floats, right: Floats) -> Floats:
        """(..., a, 2) and (..., b, 2) places give (..., a, b) covariances, without the nugget."""
        round_part, stretched, sheared = _squares(left, right)
        total = np.zeros(round_part.shape)
        for variance, length, stretch, shear, smoothness in self._structures:
            square = np.sqrt(1 + stretch**2 + shear**2) * round_part + stretch * stretched + shear * sheared
            distance = np.sqrt(square) / length
            # Smoothness 0 is the exponential model, and 1 the Matérn of order 3/2.
            total += (variance + variance * smoothness * distance) * np.exp(-distance)
        return total

    def among(self, places: Floats, noise: Floats | float = 0.0) -> Floats:
        """Of readings at (..., n, 2) places, each with the nugget and its own extra `noise`."""
        joint, diagonal = self.between(places, places), np.arange(places.shape[-2])
        joint[..., diagonal, diagonal] += self.nugget + noise
        return joint

    def slopes(self, places: Floats, weights: Floats) -> Floats:
        """(groups, n, parameters): the derivatives of among(places) @ weights."""
        round_part, stretched, sheared = _squares(places, places)
        blocks = np.empty((*weights.shape, STRUCTURES, 5))
        for k, (variance, length, stretch, shear, smoothness) in enumerate(self._structures):
            middle = np.sqrt(1 + stretch**2 + shear**2)
            distance = np.sqrt(middle * round_part + stretch * stretched + shear * sheared) / length
            decay = np.exp(-distance) * (variance * weights[:, None])
            by_square = decay * (smoothness - 1 - smoothness * distance) / (2 * length**2 * distance + 1e-12)
            of_round, of_stretch, of_shear = (
                np.einsum("gij,gij->gi", by_square, part) for part in (round_part, stretched, sheared)
            )
            smooth = smoothness * np.einsum("gij,gij->gi", decay, distance)
            blocks[..., k, VARIANCE] = decay.sum(axis=2) + smooth
            blocks[..., k, LENGTH] = -2 * (middle * of_round + stretch * of_stretch + shear * of_shear)
            blocks[..., k, STRETCH] = of_stretch + of_round * stretch / middle
            blocks[..., k, SHEAR] = of_shear + of_round * shear / middle
            blocks[..., k, SMOOTHNESS] = (1 - smoothness) * smooth
        nugget = (self.nugget - LEAST_NUGGET) * weights[..., None]
        shared = blocks[..., STRETCH:].sum(axis=2)
        return np.concatenate([nugget, shared, blocks.reshape(*weights.shape, -1)], axis=2)

    def draw(self, places: Floats, count: int, random: np.random.Generator, waves: int = 128) -> Floats:
        """(places, count) readings of random fields with about this covariance, each a sum of waves."""
        fields = np.sqrt(self.nugget) * random.standard_normal((len(places), count))
        for variance, length, stretch, shear, smoothness in self._structures:
            middle = np.sqrt(1 + stretch**2 + shear**2)
            shape = np.linalg.cholesky([[middle + stretch, shear], [shear, middle - stretch]])
            # A Matérn's spectrum is a Student t, with 1 or 3 degrees of freedom for these two orders.
            squares = random.standard_normal((3, waves)) ** 2
            squares[1:] *= (np.arange(waves) + 0.5) / waves < smoothness
            wavenumbers = shape @ random.standard_normal((2, waves)) / (length * np.sqrt(squares.sum(axis=0)))
            angles = places @ wavenumbers
            for wave in (np.cos, np.sin):
                fields += wave(angles) @ random.normal(0, np.sqrt(variance / waves), (waves, count))
        return fields

    def ordinary_weights(self, targets: Floats, places: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """Ordinary kriging of (groups, 2) targets from (groups, n, 2) places: weights and variances."""
        cross = self.between(targets[:, None], places)[:, 0]
        sides = np.stack([cross, np.ones(cross.shape)], axis=2)
        simple, mean = np.moveaxis(np.linalg.solve(self.among(places, noise), sides), 2, 0)
        left = 1 - simple.sum(axis=1)
        variance = self.sill - np.sum(simple * cross, axis=1) + left**2 / mean.sum(axis=1)
        return simple + mean * (left / mean.sum(axis=1))[:, None], np.maximum(variance, 1e-12)


def _squares(left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
    east, north = (left[..., :, None, axis] - right[..., None, :, axis] for axis in (0, 1))
    return east * east + north * north, east * east - north * north, 2 * east * north


def vecchia_sets(xy: Floats, size: int, most: int) -> Ints:
    """(tasks, size + 1) sites: each of about `most` sites last, after the nearest that precede it.

    In a random order the early sites have distant neighbours and the late ones near neighbours, so a
    sample from every level tells of every scale. Short sets are padded with -1.
    """
    order = np.random.default_rng(0).permutation(len(xy))
    edges = [1]
    while edges[-1] < len(xy):
        edges.append(min(len(xy), int(edges[-1] * LEVEL_GROWTH) + 1))
    counts = np.diff(edges)
    each = next((k for k in range(1, most) if np.minimum(counts, k).sum() >= most), most)
    sets = []
    for start, count in zip(edges, np.minimum(counts, each), strict=False):
        sites = order[start : start + count]
        near = KDTree(xy[order[:start]], balanced_tree=False).query(xy[sites], k=range(1, size + 1))[1]
        sets.append(np.column_stack([np.where(near < start, order[near], -1), sites]))
    return np.concatenate(sets)


class MapLikelihood:
    """Vecchia's approximation to the likelihood of (sites, maps) standardised values, over some `sets`."""

    def __init__(self, xy: Floats, values: Floats, sets: Ints) -> None:
        padding = 1e9 * (1 + np.arange(sets.shape[1]))[:, None]
        self._places = np.where(sets[..., None] < 0, padding, xy[sets])
        self._values = np.where(sets[..., None] < 0, 0.0, values[sets]) / np.sqrt(values.shape[1])
        # Maps of one network share much, so several count for less than their number.
        self._each = float(np.sqrt(values.shape[1]))
        self.worth, self.cost = self._each * len(sets), 0.1 * sets.size * sets.shape[1]

    def _solved(self, model: Variogram) -> tuple[Floats, Floats, Floats, Floats]:
        joint = model.among(self._places)
        contrast = np.ones(joint.shape[:2])
        contrast[:, :-1] = -np.linalg.solve(joint[:, :-1, :-1], joint[:, :-1, -1:])[..., 0]
        variance = np.maximum(np.sum(joint[:, -1] * contrast, axis=1), 1e-12)
        return joint, contrast, variance, (contrast[:, None] @ self._values)[:, 0]

    def _total(self, variance: Floats, errors: Floats) -> float:
        ratio = np.sum(errors**2, axis=1) / variance
        return 0.5 * self._each * float(np.sum(np.log(variance) + (TAILS + 1) * np.log1p(ratio / TAILS)))

    def loss(self, model: Variogram) -> float:
        return self._total(*self._solved(model)[2:])

    def derivatives(self, model: Variogram) -> tuple[float, Floats, Floats]:
        """The loss, its gradient, and the Fisher information."""
        joint, contrast, variance, errors = self._solved(model)
        slopes = model.slopes(self._places, contrast)
        by_variance = (contrast[:, None] @ slopes)[:, 0] / variance[:, None]
        by_weights = np.linalg.solve(joint[:, :-1, :-1], slopes[:, :-1])
        ratio = np.sum(errors**2, axis=1) / variance
        pull = (TAILS + 1) / (TAILS + ratio)
        missed = (self._values[:, :-1] @ errors[..., None])[..., 0] * (pull / variance)[:, None]
        gradient = 0.5 * (1 - pull * ratio) @ by_variance - np.tensordot(missed, by_weights, 2)
        flat = (by_weights / variance[:, None, None]).reshape(-1, len(gradient))
        information = 0.5 * by_variance.T @ by_variance + flat.T @ slopes[:, :-1].reshape(flat.shape)
        return self._total(variance, errors), self._each * gradient, self._each * information
