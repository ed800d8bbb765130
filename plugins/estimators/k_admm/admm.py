"""ADMM on the spectral decomposition of a zone's covariance. Symbols are those of `problem.py`.

Let the columns of Q span the null space of R and diagonalise C there, with eigenvalues d. The weights that
minimise the variance plus ρ/2·‖λ − v‖² subject to Rλ = r are then

    plain + Q · diag(ρ / (ρ + 2d)) · Qᵀ (v − plain)

so one iteration is one product with a fixed matrix, a soft threshold, and a dual update.
"""

from typing import Any

import numpy as np
from scipy.linalg import null_space

from .finish import BOLD_ROUNDS, finish, outer_kernel, scratch_for
from .problem import Answers, Problems, System

# ρ as a multiple of the geometric mean of the curvatures 2d.
_RHO = 5.0
_RELAXATION = 1.7
# The finish is first tried after this many iterations, then after four times as many, and so on.
_FIRST_TRY = 8
_MOST_ITERATIONS = 2048
# Without the finish, ADMM stops when its two iterates are this close: about what the audit asks.
_PLAIN_DISTANCE = 1e-7
_MOST_PLAIN_ITERATIONS = 20_000
# Rows of the step matrix are padded to a whole number of the widest vector loops.
_PADDING = 32


@outer_kernel
def _iterate(
    step: Any, bordered: Any, problems: Any, answers: Any, settings: Any, iterates: Any, scratch: Any
) -> None:
    c, r, plain, beta = problems
    weights, slopes, iterations, rounds = answers
    rho, distance, first_try, most = settings
    # `merged` is the sparse iterate plus the scaled dual; the soft threshold parts the two.
    merged, pull = iterates
    n = len(merged)
    for q in range(len(c)):
        next_try, rounds[q] = first_try, 0
        for i in range(n):
            merged[i] = plain[q, i]
        for iteration in range(most + 1):
            iterations[q] = iteration
            if iteration == next_try:
                allowed = BOLD_ROUNDS if iteration == first_try else 4 * n
                done, used = finish(bordered, c[q], r[q], beta[q], allowed, scratch, weights[q], slopes[q])
                rounds[q] += used
                if done:
                    break
                next_try *= 4
            for i in range(n):
                limit = beta[q, i] / rho
                dual = limit if merged[i] > limit else -limit if merged[i] < -limit else merged[i]
                weights[q, i], slopes[q, i] = merged[i] - dual, rho * dual
                pull[i] = merged[i] - 2 * dual - plain[q, i]
            apart = 0.0
            for i in range(n):
                correction = np.float32(0)
                for j in range(len(pull)):
                    correction += step[i, j] * pull[j]
                move = plain[q, i] + correction - weights[q, i]
                merged[i] += _RELAXATION * move
                apart += move * move
            if apart < distance * distance:
                break


class Admm:
    """Decomposes C once. Each problem starts from its plain weights, so earlier ones leave no trace.

    The step matrix is in single precision, which halves the memory that each iteration reads. The exact
    finish is in double precision.
    """

    def __init__(self, system: System, exact_finish: bool = True) -> None:
        free, points = null_space(system.trend), system.points
        spectrum, rotation = np.linalg.eigh(free.T @ system.covariance @ free)
        basis = free @ rotation
        rho = _RHO * float(np.exp(np.log(2 * spectrum).mean()))
        self._step = np.zeros((points, -(-points // _PADDING) * _PADDING), np.float32)
        self._step[:, :points] = basis * (rho / (rho + 2 * spectrum)) @ basis.T
        self._bordered = system.bordered
        self._workspace = (
            (rho, 0.0, _FIRST_TRY, _MOST_ITERATIONS)
            if exact_finish
            else (rho, _PLAIN_DISTANCE, -1, _MOST_PLAIN_ITERATIONS),
            (np.zeros(points), np.zeros(self._step.shape[1], np.float32)),
            scratch_for(len(system.bordered)),
        )

    def solve(self, problems: Problems) -> Answers:
        given = (problems.covariances, problems.trends, problems.plain, problems.penalties)
        shape = problems.plain.shape
        found = np.empty(shape), np.empty(shape), np.empty(shape[0]), np.empty(shape[0])
        _iterate(self._step, self._bordered, given, found, *self._workspace)
        return Answers(*found)
