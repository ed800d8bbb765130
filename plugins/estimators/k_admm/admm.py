"""ADMM on the spectral decomposition of a zone's covariance. Symbols are those of `problem.py`.

Let the columns of Q span the null space of R and diagonalise C there, with eigenvalues d. The weights that
minimise the variance plus ρ/2·‖λ − v‖² subject to Rλ = r are then

    plain + Q · diag(ρ / (ρ + 2d)) · Qᵀ (v − plain)

so one iteration is one product with a fixed matrix, a soft threshold, and a dual update.
"""

from typing import Any

import numpy as np
from scipy.linalg import null_space

from .finish import BOLD_ROUNDS, finish, kernel
from .problem import Answers, Problems, System

# ρ as a multiple of the geometric mean of the curvatures 2d.
_RHO = 5.0
_RELAXATION = 1.7
# The finish is first tried after this many iterations, then after four times as many, and so on.
_FIRST_TRY = 8
_MOST_ITERATIONS = 2048


@kernel
def _iterate(
    step: Any, rho: float, bordered: Any, factor: Any, problems: Any, answers: Any, first_try: int, most: int
) -> None:
    c, r, plain, beta = problems
    weights, slopes, iterations, rounds = answers
    n = len(step)
    # `merged` is the sparse iterate plus the scaled dual; the soft threshold parts the two.
    merged, pull, correction = np.empty(n), np.empty(n), np.empty(n)
    for q in range(len(c)):
        next_try = first_try
        for i in range(n):
            merged[i] = plain[q, i]
        for iteration in range(most + 1):
            iterations[q] = iteration
            if iteration == next_try:
                allowed = BOLD_ROUNDS if iteration == first_try else 4 * n
                done, used = finish(bordered, c[q], r[q], beta[q], allowed, factor, weights[q], slopes[q])
                rounds[q] += used
                if done:
                    break
                next_try *= 4
            for i in range(n):
                dual = min(max(merged[i], -beta[q, i] / rho), beta[q, i] / rho)
                weights[q, i], slopes[q, i] = merged[i] - dual, rho * dual
                pull[i] = merged[i] - 2 * dual - plain[q, i]
            np.dot(step, pull, correction)
            for i in range(n):
                merged[i] += _RELAXATION * (plain[q, i] + correction[i] - weights[q, i])


class Admm:
    """Decomposes C once. Each problem starts from its plain weights, so earlier ones leave no trace."""

    def __init__(self, system: System, first_try: int = _FIRST_TRY, most: int = _MOST_ITERATIONS) -> None:
        free = null_space(system.trend)
        spectrum, rotation = np.linalg.eigh(free.T @ system.covariance @ free)
        basis = free @ rotation
        self._rho = _RHO * float(np.exp(np.log(2 * spectrum).mean()))
        self._step = basis * (self._rho / (self._rho + 2 * spectrum)) @ basis.T
        self._bordered, self._schedule = system.bordered, (first_try, most)
        self._factor = np.zeros((len(system.bordered) + 1, len(system.bordered)))

    def solve(self, problems: Problems) -> Answers:
        given = (problems.covariances, problems.trends, problems.plain, problems.penalties)
        found = (*np.empty((2, *problems.plain.shape)), *np.zeros((2, len(problems))))
        _iterate(self._step, self._rho, self._bordered, self._factor, given, found, *self._schedule)
        return Answers(*found)
