"""One map with no history: kriging under a fitted variogram, checked and calibrated by cross-validation."""

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from .calibration import LEVELS, PRIOR_QUANTILES, weighted_quantiles, widened
from .conditioning_sets import tiles
from .kernels import Floats, Ints
from .scoring import improve
from .stack import convex_weights, resampling_weights
from .variogram import MapLikelihood, Variogram, vecchia_sets
from .work import finish, pieces

TASKS, TASK_SET_SIZE = 2000, 20
# Up to this many readings are solved as one system.
DENSE_SITES = 1000
# Beyond that, a tile of targets is kriged from each one's nearest readings and, to bridge large gaps,
# from the nearest of every 4th, 16th, 64th... reading.
TILE, NEAREST, THINNING, NEAREST_THINNED = 32, 10, 4, 24
# The cross-validation's sites and neighbours, and how many of those show the local size of the errors.
VALIDATED, NEIGHBOURS, LOCAL = 2000, 24, 8
FOLDS = 10
# In steps: a guess, for want of a second map.
UNKNOWN_TIME_SCALE = 12


class SingleMap:
    """Of two or more values at `xy`, in site spacings, that are not all equal."""

    def __init__(self, xy: Floats, values: Floats) -> None:
        self._xy, self._readings, self._tree = xy, values, KDTree(xy)
        self._centre, self._scale = float(values.mean()), float(values.std())
        self._values = (values - self._centre) / self._scale
        sets = vecchia_sets(xy, TASK_SET_SIZE, TASKS)
        parts = [MapLikelihood(xy, self._values[:, None], sets[part]) for part in pieces(len(sets), 1, 128)]
        self.variogram = finish(improve(parts, Variogram.guess(float(np.ptp(xy, axis=0).max())), 20))[0]
        self._order = np.random.default_rng(0).permutation(len(xy))
        self._cross_validate(np.sort(self._order[:VALIDATED]))

    def _neighbours(self, xy: Floats, skip: int = 0) -> tuple[Ints, Floats]:
        """The nearest readings but `skip`, and their inverse-distance estimate."""
        ranks = range(1 + skip, min(NEIGHBOURS + skip, len(self._xy)) + 1)
        distance, near = self._tree.query(xy, k=ranks)
        weights = 1 / (distance**2 + 1e-12)
        return near, np.sum(weights * self._values[near], axis=1) / weights.sum(axis=1)

    def _cross_validate(self, sites: Ints) -> None:
        """Leave each site out, to learn what share inverse distance deserves and how large errors are."""
        near, plain = self._neighbours(self._xy[sites], skip=1)
        weights, variance = self.variogram.ordinary_weights(self._xy[sites], self._xy[near], np.zeros(1))
        errors = self._values[sites, None] - np.column_stack([np.sum(weights * self._values[near], 1), plain])
        folds = np.array([errors[fold::FOLDS].T @ errors[fold::FOLDS] for fold in range(FOLDS)])
        self._blend = convex_weights(np.tensordot(resampling_weights(FOLDS, 1), folds, 1))
        scores = errors @ self._blend / np.sqrt(variance)
        self._validated, self._sizes = KDTree(self._xy[sites]), np.abs(scores)
        scores = scores / self._local_size(self._xy[sites], skip=1)
        self._rms = float(np.sqrt(np.mean(scores**2)))
        self._shape = weighted_quantiles(np.sort(scores), np.ones(len(scores)), PRIOR_QUANTILES)

    def _local_size(self, xy: Floats, skip: int = 0) -> Floats:
        """The mean size of the nearest cross-validation scores, shrunk half way to that of all."""
        near = self._validated.query(xy, k=range(1 + skip, min(LOCAL + skip, len(self._sizes)) + 1))[1]
        return (self._sizes[near].mean(axis=1) + self._sizes.mean()) / 2 + 1e-9

    def _conditioning_sets(self, xy: Floats) -> list[tuple[Ints, Ints]]:
        """Pairs of targets and the readings that they are kriged from."""
        if len(self._xy) <= DENSE_SITES:
            return [(np.arange(len(xy)), np.arange(len(self._xy)))]
        groups = tiles(xy, TILE)
        chosen = [self._tree.query(xy, k=NEAREST)[1][groups].reshape(len(groups), -1)]
        subset = self._order
        while len(subset) >= NEAREST_THINNED:
            tree = KDTree(self._xy[subset], balanced_tree=False)
            chosen.append(subset[tree.query(xy[groups].mean(axis=1), k=NEAREST_THINNED)[1]])
            subset = subset[: len(subset) // THINNING]
        return list(zip(groups, map(np.unique, np.hstack(chosen)), strict=True))

    def predict(self, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, standard deviation and (targets, levels) quantiles. At a reading, that reading."""
        if not len(xy):
            return np.empty(0), np.empty(0), np.empty((0, len(LEVELS)))
        kriged, variance = np.empty((2, len(xy)))
        for targets, sites in self._conditioning_sets(xy):
            factor = linalg.cholesky(self.variogram.among(self._xy[sites]), lower=True, check_finite=False)
            values = linalg.solve_triangular(factor, self._values[sites], lower=True, check_finite=False)
            for part in pieces(len(targets), 1, 512):
                cross = self.variogram.between(xy[targets[part]], self._xy[sites]).T
                cross = linalg.solve_triangular(factor, cross, lower=True, check_finite=False)
                kriged[targets[part]] = values @ cross
                variance[targets[part]] = self.variogram.sill - np.sum(cross**2, axis=0)
        mean = self._centre + self._scale * (self._blend @ [kriged, self._neighbours(xy)[1]])
        size = self._scale * np.sqrt(np.maximum(variance, 0)) * self._local_size(xy)
        distance, nearest = self._tree.query(xy)
        mean, size = np.where(distance > 0, mean, self._readings[nearest]), size * (distance > 0)
        return mean, self._rms * size, mean[:, None] + size[:, None] * self._shape

    def forecast(self, xy: Floats, leads: Floats) -> tuple[Floats, Floats, Floats]:
        """As `predict`, for each lead. Nothing tells how the map changes, so only the doubt grows."""
        mean, std, quantiles = self.predict(xy)
        change = self._scale * np.sqrt(leads / (leads + UNKNOWN_TIME_SCALE))[:, None]
        errors = widened(quantiles - mean[:, None], change)
        return np.tile(mean, (len(leads), 1)), np.hypot(std, change), mean[:, None] + errors

    def error_scores(self, xy: Floats, count: int, random: np.random.Generator) -> Floats:
        """Joint normal scores (targets, count) of kriging's errors: a drawn field less its own kriging."""
        near = self._tree.query(xy, k=range(1, min(NEIGHBOURS, len(self._xy)) + 1))[1]
        used, places = np.unique(near, return_inverse=True)
        drawn = self.variogram.draw(np.vstack([xy, self._xy[used]]), count, random)
        scores, places = drawn[: len(xy)], len(xy) + places.reshape(near.shape)
        for part in pieces(len(xy), 1, 512):
            weights, variance = self.variogram.ordinary_weights(xy[part], self._xy[near[part]], np.zeros(1))
            scores[part] -= np.einsum("gn,gnc->gc", weights, drawn[places[part]])
            scores[part] /= np.sqrt(variance)[:, None]
        # The waves' variance is right only on average, so each target's is set to 1.
        return scores / np.sqrt(np.mean(scores**2, axis=1, keepdims=True) + 1e-300)
