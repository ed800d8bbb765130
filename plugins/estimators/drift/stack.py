"""Stacking: the blend of kriging, its corrections and simpler estimates that did best out of sample.

Ridge regressions correct kriging's estimate, and are judged on the times and sites that they were not
fitted to. The answer is a convex blend of them, of kriging, and of simple members such as persistence
and inverse distance. It therefore follows any one of them that is clearly best.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from .calibration import Calibration
from .kernels import Floats, Ints
from .likelihood import GOLDEN
from .work import Work

MOST_BATCHES, CALIBRATION_SAMPLES = 32, 3000
TIME_FOLDS, SITE_FOLDS = 5, 3
RIDGES = np.array([1e-3, 0.03, 0.5])
# What is learned at a few sites may not hold at others: this over their number squared adds to each ridge.
SITE_RIDGE = 30.0
RESAMPLES = 8
# Kriging's estimate is trusted as if it had been exactly right in this many independent samples.
PRIOR_SAMPLES = 3.0


@cache
def resampling_weights(times: int, sites: int) -> Floats:
    """(resamples, times * sites): a fixed Bayesian bootstrap, in which every fold has each weight in turn."""
    random, weights = np.random.default_rng(0), []
    for folds in (times, sites):
        sizes = -np.log((np.arange(RESAMPLES) + 0.5) / RESAMPLES)
        weights.append(np.column_stack([random.permutation(sizes) for _ in range(folds)]))
    return (weights[0][:, :, None] * weights[1][:, None]).reshape(RESAMPLES, -1)


def convex_weights(products: Floats) -> Floats:
    """The convex blend with the least squared error, averaged over (resamples, members, members) products.

    The average of many such blends is steadier than the blend that is best on all the samples.
    """
    members = products.shape[-1]
    sizes = np.einsum("rmm->rm", products) + 1e-300
    least = np.maximum(sizes.min(axis=1), 1e-12 * sizes.max(axis=1))[:, None, None]
    # The ridge shares the weight among members that agree, so that rounding does not choose between them.
    values, vectors = np.linalg.eigh(products / least)
    roots = vectors * np.sqrt(np.maximum(values, 0) + 1e-3)[:, None]
    goal, blends = np.append(np.zeros(members), 1.0), []
    for root in roots:
        blend = nnls(np.vstack([root.T, np.ones(members)]), goal, maxiter=50 * members)[0]
        blends.append(blend / blend.sum())
    return np.mean(blends, axis=0)


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])


@dataclass(frozen=True, eq=False)
class Estimates:
    """For each issue and target: kriging's estimate and deviation, and along a last axis what else is known.

    members: whole estimates, less kriging's. corrections: what else might explain its error.
    """

    base: Floats
    deviation: Floats
    members: Floats
    corrections: Floats
    variability: Floats

    def __getitem__(self, issues: NDArray[np.bool_]) -> "Estimates":
        return self if issues.all() else Estimates(*(part[issues] for part in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Batch:
    """Some successive issues: their mean step, their number, and their summed weight.

    products: (site folds, n, n), of the regressors and kriging's miss.
    """

    step: float
    issues: float
    mass: float
    products: Floats

    def __add__(self, other: "Batch") -> "Batch":
        issues = self.issues + other.issues
        step = (self.step * self.issues + other.step * other.issues) / issues
        return Batch(step, issues, self.mass + other.mass, self.products + other.products)


class Stack:
    """Pooled over sites, for one lead. Samples fade with `window`, in steps.

    knots: the levels between which the corrections and the error's size are linear.
    overlap: how many successive steps share much of their error.
    hidden: whether it learns at some sites what it will say of others.
    """

    def __init__(
        self, knots: Floats, window: float, overlap: float, hidden: bool, without: frozenset[str]
    ) -> None:
        self._hidden = hidden
        self._knots, self._window, self._overlap, self._without = knots, window, overlap, without
        self._batches: list[Batch] = []
        # Single samples, for the calibration: step, site fold, weight, regressors and miss, indicators.
        self._samples: list[Floats] = []
        self._members, self._squares = 0, np.zeros((2, 1))
        self._correction: Floats | None = None
        self._calibration = Calibration(len(knots))

    @classmethod
    def untrained(cls) -> "Stack":
        """It passes on kriging's own estimate and deviation."""
        return cls(np.arange(2.0), 1.0, 1.0, False, frozenset())

    def _design(self, estimates: Estimates) -> tuple[Floats, Floats]:
        """The regressors, of which the members come first, and the indicators of the error's size."""
        position = np.interp(estimates.base, self._knots, np.arange(len(self._knots)))
        basis = np.maximum(1 - np.abs(position[..., None] - np.arange(len(self._knots))), 0)
        deviation = estimates.deviation[..., None]
        regressors = np.concatenate([estimates.members, estimates.corrections, basis * deviation], axis=-1)
        variability = 0.5 * np.log(estimates.variability + 1e-5)
        return regressors, np.concatenate([basis, np.log(deviation), variability], axis=-1)

    def predict(self, estimates: Estimates) -> tuple[Floats, Floats, Floats]:
        """Mean, standard deviation, and quantiles along a last axis."""
        regressors, indicators = self._design(estimates)
        mean = estimates.base if self._correction is None else estimates.base + regressors @ self._correction
        deviation, errors = self._calibration.predict(indicators)
        return mean, deviation, mean[..., None] + errors

    def _fading(self, steps: Floats) -> Floats:
        return (1 + (steps.max() - steps) / (2 * self._window)) ** -2.0

    def add(
        self, steps: Ints, estimates: Estimates, truth: Floats, counts: Floats, importance: Floats
    ) -> None:
        """Estimates and their (steps, sites) truth. Each step stands for `counts`, of some `importance`."""
        known = ~np.isnan(truth)
        if not known.any():
            return
        regressors, indicators = self._design(estimates)
        misses = np.where(known, truth - estimates.base, 0.0)
        table = np.concatenate([regressors, misses[..., None]], axis=-1)
        weights = known * (counts * importance)[:, None]
        self._members, sites = estimates.members.shape[-1], truth.shape[1]
        # A faulty or remote sensor must not write the rule for the rest.
        self._squares = self._squares * np.exp(-counts.sum() / (2 * self._window))
        self._squares = self._squares + np.stack([weights * misses**2, weights]).sum(axis=1)
        squares = self._squares[0] / (self._squares[1] + 1e-300)
        usual = _middle(squares[self._squares[1] > 0]) + 1e-12
        weighted = table * np.sqrt(weights * usual / (squares + usual))[..., None]
        folds = SITE_FOLDS if sites >= 2 * SITE_FOLDS else 1
        blocks = [weighted[:, fold::folds].reshape(-1, table.shape[-1]) for fold in range(folds)]
        products = np.array([block.T @ block for block in blocks])
        self._batches.append(Batch(float(steps.mean()), float(counts.sum()), float(weights.sum()), products))
        if len(self._batches) > MOST_BATCHES:
            issues = np.array([batch.issues for batch in self._batches])
            at = int(np.argmin((issues[:-1] + issues[1:]) / (np.cumsum(issues[::-1])[:0:-1] + self._window)))
            self._batches[at : at + 2] = [self._batches[at] + self._batches[at + 1]]

        # An irrational stride visits every site.
        flat = np.flatnonzero(known)
        wanted = int(np.clip(CALIBRATION_SAMPLES * counts.sum() / self._window, 1, CALIBRATION_SAMPLES / 8))
        kept = (
            flat[((np.arange(wanted) + steps[0]) * GOLDEN % 1 * len(flat)).astype(int)]
            if wanted < len(flat)
            else flat
        )
        row, site = np.divmod(kept, sites)
        labels = steps[row], site % folds, counts[row] * len(flat) / len(kept)
        self._samples.append(np.column_stack([*labels, table[row, site], indicators[row, site]]))

    def refit(self) -> Work[None]:
        if sum(map(len, self._samples)) < 10:
            return
        samples, width = np.concatenate(self._samples), self._batches[0].products.shape[-1]
        while len(samples) > CALIBRATION_SAMPLES:
            # Every fourth sample goes, and the rest stand for it, so older ones are ever sparser.
            samples = np.delete(samples, np.s_[: len(samples) * 3 // 4 : 4], axis=0)
            samples[: len(samples) * 3 // 4, 2] *= 4 / 3
        self._samples = [samples]
        table, errors = samples[:, 3 : 3 + width], samples[:, 2 + width]
        if "stacking" not in self._without and len(samples) >= 30 and len(self._batches) > 1:
            starts, contrasts = self._blend()
            yield 600
            times = np.searchsorted(starts, samples[:, 0])
            errors = np.einsum("sw,sw->s", table, contrasts[times, samples[:, 1].astype(int)])
        if "calibration" not in self._without:
            weights = samples[:, 2] * self._fading(samples[:, 0])
            sites = self._squares.shape[1] if self._hidden else np.inf
            self._calibration.fit(samples[:, 3 + width :], errors, weights, sites, self._independent())
            yield 200 + 0.25 * len(samples)

    def _independent(self) -> float:
        """About how many independent errors it has seen."""
        steps, issues = np.array([(batch.step, batch.issues) for batch in self._batches]).T
        return float(max(1, self._fading(steps) @ issues / self._overlap) * np.sqrt(self._squares.shape[1]))

    def _blend(self) -> tuple[Floats, Floats]:
        """Fit the correction. Returns the steps that part the time folds, and for each fold of times and
        sites the combination of regressors and miss that gives its error in cross-validation.
        """
        steps, mass = np.array([(b.step, b.mass) for b in self._batches]).T
        fading = self._fading(steps)
        share = np.sqrt(fading) * mass
        fold = (TIME_FOLDS * (np.cumsum(share) - share / 2) / share.sum() + 1e-6).astype(int)
        firsts = np.flatnonzero(np.diff(fold, prepend=-1))
        products = np.array([batch.products for batch in self._batches]) * fading[:, None, None, None]
        products = np.add.reduceat(products, firsts) / (fading @ mass)
        times, places, width, _ = products.shape
        products = products.reshape(-1, width, width)

        resamples = resampling_weights(times, places)
        sites = self._squares.shape[1]
        independent = self._independent()
        # Much of the error at a place with no sensor is its own level, of which each site is one sample.
        independent = min(independent, 2 * sites) if self._hidden else independent

        def blended(start: Floats, changes: Floats) -> Floats:
            """`start` is a combination of the table's columns that gives an error, and `changes`
            (folds + 1, candidates, width) may improve it, for each fold and for the whole.
            """
            candidates = start + changes
            errors, moves = (
                rows[:-1] @ products @ rows[:-1].transpose(0, 2, 1) for rows in (candidates, changes)
            )
            errors += PRIOR_SAMPLES / independent * moves
            return convex_weights(np.tensordot(resamples, errors, 1)) @ candidates

        members = np.zeros((len(products) + 1, 1 + self._members, width))
        members[:, 1:, : self._members] = -np.eye(self._members)
        blend = blended(np.eye(width)[-1], members)[-1]

        # A fold is corrected from those that share neither its times nor its sites.
        apart = np.kron(*(1 - np.eye(folds) if folds > 1 else np.ones((1, 1)) for folds in (times, places)))
        trained = np.tensordot(np.vstack([apart, np.ones(len(products))]), products, 1)
        ridges = np.repeat(RIDGES[:, None], width - 1, axis=1)
        if self._hidden:
            ridges += SITE_RIDGE / sites**2
            ridges[:, : self._members] += 10 / sites
        sizes = np.diag(trained[-1])
        penalties = ridges[..., None] * np.diag(sizes[:-1] + 0.1 * sizes[-1] + 1e-12)
        changes = np.zeros((len(trained), 1 + len(RIDGES), width))
        pulls = (trained[:, :-1] @ blend)[:, None, :, None]
        changes[:, 1:, :-1] = -np.linalg.solve(trained[:, None, :-1, :-1] + penalties, pulls)[..., 0]
        corrected = blended(blend, changes)
        self._correction = -corrected[-1, :-1]
        return (steps[firsts[1:]] + steps[firsts[1:] - 1]) / 2, corrected[:-1].reshape(times, places, width)
