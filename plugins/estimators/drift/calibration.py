"""How far off an estimate may be, learned from cross-validation errors."""

import numpy as np
from scipy import special

from .kernels import Floats

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
# Before any error is seen: a Student t with 6 degrees of freedom, scaled to a mean absolute value of 1.
PRIOR_QUANTILES = special.stdtrit(6, LEVELS) / 0.9186
PRIOR_SAMPLES = 30
# Quantiles fitted to past errors fall short on the next ones, which come from weather that has changed.
MARGIN = 1.06
# They also fall short at new sites, by this share divided by the number of sites seen.
FEW_SITES = 0.5
# So do those from few independent errors, by about this share divided by their number.
FEW_ERRORS = 1.5
SCORING_STEPS = 6


def weighted_quantiles(
    ordered: Floats, samples: Floats, prior: Floats, strength: float = PRIOR_SAMPLES
) -> Floats:
    """Of sorted values, each worth so many `samples`, shrunk toward a `prior` that is worth `strength`."""
    total = samples.sum() + 1e-300
    seen = np.interp(LEVELS, (np.cumsum(samples) - samples / 2) / total, ordered)
    return prior + (seen - prior) * total / (total + strength)


def widened(errors: Floats, deviation: Floats) -> Floats:
    """Quantiles of errors, along a last axis, with an independent error of this `deviation` added."""
    added = deviation[..., None] * PRIOR_QUANTILES / 1.33
    return np.sort(np.sign(errors + added) * np.hypot(errors, added))


class Calibration:
    """The error's size is log-linear in some indicators, and its shape depends on the level.

    The indicators are a basis of `knots` functions of the level, the logarithm of kriging's deviation,
    and then any others.
    """

    def __init__(self, knots: int) -> None:
        self._knots = knots
        self._slopes: Floats | None = None
        self._centre = np.zeros(1)
        self._quantiles = np.tile(PRIOR_QUANTILES, (knots, 1))
        self._rms, self._margin = 1.25, MARGIN

    def _scale(self, indicators: Floats) -> Floats:
        """The expected absolute error."""
        log = indicators[..., self._knots] + np.log(0.8)
        if self._slopes is not None:
            log = log + np.clip((indicators - self._centre) @ self._slopes[1:], -6, 4) + self._slopes[0]
        return np.exp(log)

    def predict(self, indicators: Floats) -> tuple[Floats, Floats]:
        """The error's standard deviation, and its quantiles along a last axis."""
        scale = self._margin * self._scale(indicators)
        return self._rms * scale, scale[..., None] * (indicators[..., : self._knots] @ self._quantiles)

    def fit(
        self, indicators: Floats, errors: Floats, weights: Floats, sites: float, independent: float
    ) -> None:
        """sites: how many the errors come from, if the predictions will be for others.

        independent: how many independent errors they amount to.
        """
        self._margin = MARGIN * (1 + FEW_SITES / sites) * (1 + FEW_ERRORS / (independent + FEW_ERRORS))
        count = weights.sum() ** 2 / (weights @ weights)
        weights = weights / weights.sum()
        self._centre = weights @ indicators
        design = np.column_stack([np.ones(len(indicators)), indicators - self._centre])
        size = np.abs(errors) / (0.8 * np.exp(indicators[:, self._knots])) + 1e-3
        ridge = np.diag([1e-9, *np.full(indicators.shape[1], 0.005 + 10 / count)])
        ridge[1 + self._knots, 1 + self._knots] += 1 / sites
        slopes = np.zeros(design.shape[1])
        slopes[0] = np.log(weights @ size)
        # Scoring steps for the scale of a Laplace distribution, which outliers move less than a Gaussian's.
        inverse = np.linalg.inv((design.T * weights) @ design + ridge)
        for _ in range(SCORING_STEPS):
            surprise = np.minimum(size * np.exp(-design @ slopes), 10) - 1
            slopes += 0.8 * inverse @ ((weights * surprise) @ design - ridge @ slopes)
        self._slopes = slopes
        standard = errors / self._scale(indicators)
        self._rms = float(np.sqrt(weights @ np.minimum(standard**2, 100)))
        order = np.argsort(standard)
        standard, samples, basis = standard[order], count * weights[order], indicators[order, : self._knots]
        pooled = weighted_quantiles(standard, samples, PRIOR_QUANTILES)
        self._quantiles = np.array(
            [weighted_quantiles(standard, samples * share, pooled, 10 * PRIOR_SAMPLES) for share in basis.T]
        )
