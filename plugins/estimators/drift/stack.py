"""Learning from matured errors: how to correct kriging's estimate, and how far off the result may be."""

import numpy as np
from scipy import special

from ...numerics.readings import Array
from .kernels import Floats, Ints
from .kriging import Estimates

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
# Before any error is seen: a Student t with 6 degrees of freedom, scaled to a mean absolute value of 1.
PRIOR_QUANTILES = special.stdtrit(6, LEVELS) / 0.9186
PRIOR_SAMPLES = 30
KEPT_SAMPLES = 12_000
FOLDS = 5
RIDGES = 10.0 ** np.array([-3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 2])
# A penalty is judged by its gain less this many standard errors; gains this close, relatively, are a tie.
DOUBT, NEAR_TIE = 1.0, 0.005
# Quantiles fitted to past errors fall short on the next ones, which come from a field that has changed.
MARGIN = 1.06


def _hats(values: Floats, knots: Floats) -> Floats:
    """A piecewise linear basis that sums to one, and is flat beyond the outer knots."""
    position = np.interp(values, knots, np.arange(len(knots)))
    return np.maximum(1 - np.abs(position[..., None] - np.arange(len(knots))), 0)


class Stack:
    """Pooled over sites, for one lead. Samples fade with `window`, in steps."""

    def __init__(self, knots: Floats, window: float, without: frozenset[str]) -> None:
        self._knots, self._window, self._without = knots, window, without
        self._batches: list[tuple[Array, ...]] = []
        self._correction: Floats | None = None
        self._spread: Floats | None = None
        self._centre = np.zeros(1)
        self._quantiles = np.tile(PRIOR_QUANTILES, (len(knots), 1))
        self._rms = 1.25

    def design(self, estimates: Estimates) -> tuple[Floats, Floats]:
        """The corrections on offer, and the signs of how large the error will be."""
        hats, deviation = _hats(estimates.base, self._knots), np.sqrt(estimates.variance)[..., None]
        regressors = np.concatenate([estimates.alternatives, hats * deviation], axis=-1)
        indicators = np.concatenate(
            [hats, np.log(deviation), 0.5 * np.log(estimates.variability + 1e-5)], axis=-1
        )
        return regressors, indicators

    def correction(self, regressors: Floats) -> Floats:
        return np.zeros(regressors.shape[:-1]) if self._correction is None else regressors @ self._correction

    def _scale(self, indicators: Floats) -> Floats:
        """The expected absolute error."""
        log = indicators[..., len(self._knots)] + np.log(0.8)
        if self._spread is not None:
            log = log + np.clip((indicators - self._centre) @ self._spread[1:], -6, 4) + self._spread[0]
        return np.exp(log)

    def predict(self, estimates: Estimates) -> tuple[Floats, Floats, Floats]:
        """Mean, standard deviation, and quantiles along a last axis."""
        regressors, indicators = self.design(estimates)
        mean, scale = estimates.base + self.correction(regressors), MARGIN * self._scale(indicators)
        shape = indicators[..., : len(self._knots)] @ self._quantiles
        return mean, self._rms * scale, mean[..., None] + scale[..., None] * shape

    def add(
        self, steps: Ints, sites: Ints, regressors: Floats, indicators: Floats, misses: Floats, errors: Floats
    ) -> None:
        """Matured samples: kriging's `misses`, and the `errors` left by the correction then in force."""
        self._batches.append((steps, sites, regressors, indicators, misses, errors))

    def refit(self, spread: bool = True) -> None:
        if not self._batches:
            return
        kept = tuple(np.concatenate(part)[-KEPT_SAMPLES:] for part in zip(*self._batches, strict=True))
        self._batches = [kept]
        steps, sites, regressors, indicators, misses, errors = kept
        if len(steps) < 10:
            return
        weights = (1 + (steps[-1] - steps) / (2 * self._window)) ** -2.0
        if "stacking" not in self._without and len(steps) >= 50:
            squares = np.bincount(sites, weights * misses**2) / np.maximum(np.bincount(sites, weights), 1e-12)
            # A faulty or remote sensor must not write the rule for the rest.
            even = 1 / (squares + np.median(squares) + 1e-12)
            self._correction = _ridge(regressors, misses, weights * even[sites], sites)
        if spread and "calibration" not in self._without:
            # Every second or third sample tells as much of the spread; the stride is odd to visit every site.
            part = slice(None, None, 1 + 2 * (len(steps) // 6000))
            self._calibrate(indicators[part], errors[part], weights[part])

    def _calibrate(self, indicators: Floats, errors: Floats, weights: Floats) -> None:
        count = weights.sum() ** 2 / (weights @ weights)
        weights = weights / weights.sum()
        self._centre = weights @ indicators
        design = np.column_stack([np.ones(len(indicators)), indicators - self._centre])
        size = np.abs(errors) / (0.8 * np.exp(indicators[:, len(self._knots)])) + 1e-3
        ridge = np.diag([1e-9, *np.full(indicators.shape[1], 0.005 + 10 / count)])
        spread = np.zeros(design.shape[1])
        spread[0] = np.log(weights @ size)
        # Scoring steps for the scale of a Laplace distribution, which outliers move less than a Gaussian's.
        inverse = np.linalg.inv((design.T * weights) @ design + ridge)
        for _ in range(8):
            surprise = np.minimum(size * np.exp(-design @ spread), 10) - 1
            spread += 0.8 * inverse @ ((weights * surprise) @ design - ridge @ spread)
        self._spread = spread
        standard = errors / self._scale(indicators)
        self._rms = float(np.sqrt(weights @ np.minimum(standard**2, 100)))
        order = np.argsort(standard)
        standard, weights, hats = standard[order], weights[order], indicators[order, : len(self._knots)]

        def quantiles(mass: Floats, prior: Floats, strength: float) -> Floats:
            total = mass.sum() + 1e-300
            seen = np.interp(LEVELS, (np.cumsum(mass) - mass / 2) / total, standard)
            return prior + (seen - prior) * total * count / (total * count + strength)

        pooled = quantiles(weights, PRIOR_QUANTILES, PRIOR_SAMPLES)
        self._quantiles = np.array([quantiles(weights * hat, pooled, 10 * PRIOR_SAMPLES) for hat in hats.T])


def _ridge(regressors: Floats, misses: Floats, weights: Floats, sites: Ints) -> Floats:
    """Ridge regression, with the penalty that most surely helps on times and sites left out in turn."""
    root = np.sqrt(weights / weights.sum())
    table = np.column_stack([regressors, misses]) * root[:, None]
    edges = np.searchsorted(np.cumsum(root), root.sum() * np.arange(1, FOLDS) / FOLDS)
    splits = [np.split(table, edges)]
    if sites.max() >= FOLDS - 1:
        splits.append([table[sites % FOLDS == fold] for fold in range(FOLDS)])
    blocks = np.array([[block.T @ block for block in split] for split in splits])
    whole = blocks[0].sum(axis=0)
    penalties = RIDGES[:, None, None] * np.diag(np.diag(whole)[:-1] + 0.1 * whole[-1, -1] + 1e-12)
    rest = (whole - blocks)[:, :, None]
    fits = np.linalg.solve(rest[..., :-1, :-1] + penalties, rest[..., :-1, -1:])[..., 0]
    gains = np.sum(fits * (2 * blocks[:, :, None, :-1, -1] - fits @ blocks[..., :-1, :-1]), axis=-1)
    sure = (gains.mean(axis=1) - DOUBT * gains.std(axis=1) / np.sqrt(FOLDS - 1)).min(axis=0)
    # Penalties that do almost as well get a share, so that rounding cannot flip the choice.
    shares = np.exp((sure - sure.max()) / (NEAR_TIE * whole[-1, -1] / FOLDS + 1e-300))
    return shares @ np.linalg.solve(whole[:-1, :-1] + penalties, whole[:-1, -1:])[..., 0] / shares.sum()
