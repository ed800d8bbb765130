"""The problem that every solver is given, and the one test that every answer must pass.

    minimise 1 + λᵀCλ − 2cᵀλ + Σ βᵢ|λᵢ|   subject to Rλ = r

Covariances have a sill of 1, so the objective is the expected squared error plus the penalty.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from ...numerics.readings import Array

# An answer is solved if its constraint residual and its relative distance from the optimum are below this.
TOLERANCE = 1e-6
# One with a larger residual than this is of no use.
USABLE = 100 * TOLERANCE
# Keeps β finite where a plain weight is zero, and small enough not to magnify a solver's rounding.
_SMALLEST_WEIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class Problems:
    """Queries of one zone, a row each: c, r, the weights and variance of plain universal kriging, and β."""

    covariances: Array
    trends: Array
    plain: Array
    plain_variance: Array
    penalties: Array

    def __len__(self) -> int:
        return len(self.plain)


@dataclass(frozen=True, eq=False)
class Answers:
    """A row for each problem: λ, the dual variables of the penalty, and the work. NaN where there is none."""

    weights: Array
    slopes: Array
    iterations: Array
    finishing_rounds: Array


Rows = TypeVar("Rows", Problems, Answers)


def joined(batches: Sequence[Rows]) -> Rows:
    """All their rows as one batch."""
    columns = zip(*(vars(batch).values() for batch in batches), strict=True)
    return type(batches[0])(*(np.concatenate(column) for column in columns))


@dataclass(frozen=True, eq=False)
class Audit:
    """For each answer. residual: the largest |Rλ − r|. gap: a bound on the relative excess objective."""

    variance: Array
    objective: Array
    residual: Array
    gap: Array

    @property
    def solved(self) -> Array:
        return (self.residual <= TOLERANCE) & (self.gap <= TOLERANCE)

    @property
    def failed(self) -> Array:
        """No answer, or one too far from the constraints to use. The unsolved rest are just inaccurate."""
        return ~(self.residual <= USABLE)


class System:
    """What a zone's problems share: C, of (points, points), and R, with orthonormal rows."""

    def __init__(self, covariance: Array, trend: Array) -> None:
        self.covariance, self.trend = covariance, trend
        self.points, terms = len(covariance), len(trend)
        self.bordered = np.block([[covariance, trend.T], [trend, np.zeros((terms, terms))]])
        self._inverse = np.linalg.inv(self.bordered)

    def pose(self, covariances: Array, trends: Array, penalty: float) -> Problems:
        sides = np.concatenate([covariances, trends], axis=1)
        solutions = sides @ self._inverse
        plain = np.ascontiguousarray(solutions[:, : self.points])
        penalties = penalty / np.maximum(np.abs(plain), _SMALLEST_WEIGHT)
        return Problems(covariances, trends, plain, 1 - np.vecdot(sides, solutions), penalties)

    def variance(self, problems: Problems, weights: Array) -> Array:
        return 1 + np.vecdot(weights @ self.covariance - 2 * problems.covariances, weights)

    def residuals(self, problems: Problems, weights: Array) -> Array:
        return np.abs(weights @ self.trend.T - problems.trends).max(axis=1)

    def slopes(self, problems: Problems, weights: Array, multipliers: Array) -> Array:
        """The dual variables of the penalty that go with multipliers ν of Rλ = r."""
        return 2 * (problems.covariances - weights @ self.covariance) - multipliers @ self.trend

    def audit(self, problems: Problems, answers: Answers) -> Audit:
        """Judge answers by themselves, whatever their solver says. A row with NaN is never solved.

        For any g with |g| ≤ β, putting gᵀλ for the penalty gives a problem with a closed form whose
        optimum is no higher. So wrong slopes can fail good weights, but never pass bad ones.
        """
        beta, weights = problems.penalties, answers.weights
        response = self._inverse[: self.points, : self.points]
        variance = self.variance(problems, weights)
        objective = variance + np.vecdot(beta, np.abs(weights))
        # The added term moves g onto ±β where a weight is clearly not zero, which tightens the bound.
        g = answers.slopes + 2 * weights / (response.diagonal() + 1e-12)
        g = np.minimum(np.maximum(g, -beta), beta)
        bound = problems.plain_variance + np.vecdot(g, problems.plain - g @ response / 4)
        return Audit(
            variance, objective, self.residuals(problems, weights), np.abs(objective - bound) / objective
        )


class Solver(Protocol):
    """Set up once for a `System`."""

    def solve(self, problems: Problems) -> Answers: ...
