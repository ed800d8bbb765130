"""The same problem for general solvers: x = [λ⁺; λ⁻] ≥ 0, minimise ½xᵀPx + qᵀx subject to Ax = r."""

import contextlib
import importlib.util
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, eigvalsh, solve_triangular
from scipy.optimize import nnls

import benchbed

from ...numerics.readings import Array
from .problem import Answers, Problems, System

# Each solver and the extra that installs it.
EXTRAS = {"quadprog": "quadprog", "piqp": "qp", "osqp": "qp", "daqp": "qp", "clarabel": "qp", "scipy": ""}
# Their default tolerances would fail the audit.
SETTINGS: dict[str, dict[str, Any]] = {
    "quadprog": {"factorized": True},
    "piqp": {"eps_abs": 1e-8, "eps_rel": 1e-9, "eps_duality_gap_abs": 1e-8, "eps_duality_gap_rel": 1e-8},
    "osqp": {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 20000, "polishing": True},
    "daqp": {"primal_tol": 1e-9},
    "clarabel": {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9},
}
# The work of one solve at 64 points, and the power of the size that it grows with.
_WORK = {
    "quadprog": (5, 3.2),
    "piqp": (1.2, 2.1),
    "osqp": (3, 2.7),
    "daqp": (2.4, 2.2),
    "clarabel": (11, 2),
    "scipy": (0.8, 1.8),
}
_WORK_OF_A_CALL = 0.05


def work(solver: str, points: int) -> float:
    """The rough cost of one solve, in milliseconds of a server core. No clock is read, so it never varies."""
    at_64, power = _WORK[solver]
    return _WORK_OF_A_CALL + at_64 * (points / 64) ** power


def installed(solver: str) -> bool:
    return solver == "scipy" or all(importlib.util.find_spec(name) for name in ("qpsolvers", solver))


def require(solver: str) -> Any:
    """The solver's own module, or `NotApplicable` with the command that installs it."""
    benchbed.require("qpsolvers", EXTRAS[solver])
    return benchbed.require(solver, EXTRAS[solver])


class SplitSolver:
    """Builds P and A once, and turns each answer back into weights. Subclasses supply `_solve`."""

    def __init__(self, system: System) -> None:
        self.system, self.size = system, 2 * system.points
        # Split as it stands, P is singular, which quadprog cannot take. A ridge on the products λ⁺ᵢλ⁻ᵢ alone
        # makes it definite and changes no answer, as they are zero at the optimum.
        ridge = 2 * eigvalsh(system.covariance, subset_by_index=[0, 0])[0] * np.eye(system.points)
        twice = 2 * system.covariance
        self.hessian: Any = np.block([[twice, ridge - twice], [ridge - twice, twice]])
        self.equalities: Any = np.hstack([system.trend, -system.trend])

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        """x, the multipliers of Ax = r, and the iterations."""
        raise NotImplementedError

    def solve(self, problems: Problems) -> Answers:
        x, multipliers = np.full((len(problems), self.size), np.nan), np.full_like(problems.trends, np.nan)
        iterations = np.full(len(problems), np.nan)
        beta, pull = problems.penalties, 2 * problems.covariances
        for row, cost in enumerate(np.hstack([beta - pull, beta + pull])):
            # Solvers give up by warning, by raising or by returning None. The audit judges them all alike.
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
                x[row], multipliers[row], iterations[row] = self._solve(cost, problems.trends[row])
        x[np.isinf(x)], multipliers[np.isinf(multipliers)] = np.nan, np.nan
        weights = x[:, : self.system.points] - x[:, self.system.points :]
        slopes = self.system.slopes(problems, weights, multipliers)
        return Answers(weights, slopes, iterations, np.full(len(problems), np.nan))


class Qpsolvers(SplitSolver):
    """Any solver through qpsolvers, which sets it up again for each problem. quadprog keeps its factor."""

    def __init__(self, system: System, solver: str) -> None:
        require(solver)
        super().__init__(system)
        self._name = solver
        if solver == "quadprog":
            self.hessian = solve_triangular(cholesky(self.hessian), np.eye(self.size))
        elif solver in ("osqp", "clarabel"):
            self.hessian = sparse.csc_matrix(np.triu(self.hessian))
            self.equalities = sparse.csc_matrix(self.equalities)

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        import qpsolvers

        problem = qpsolvers.Problem(self.hessian, cost, A=self.equalities, b=trend, lb=np.zeros(self.size))
        solution: Any = qpsolvers.solve_problem(problem, self._name, **SETTINGS[self._name])
        return solution.x, solution.y, solution.extras.get("iterations", [np.nan])[0]


class ScipyNnls(SplitSolver):
    """SciPy's non-negative least squares, with the constraints and the penalty as extra rows."""

    # The constraints' rows weigh this much, so that they hold to about its inverse square.
    _HEAVY = 1e5
    # The penalty's row is (s·βᵀx + 1/2s)² = βᵀx + a constant + (s·βᵀx)², and s is this small.
    _LIGHT = 1e-5

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._root = cholesky(system.covariance)
        half = np.vstack([self._HEAVY * system.trend, self._root, np.zeros(system.points)])
        self._matrix = np.hstack([half, -half])

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        positive, negative = cost.reshape(2, -1)
        self._matrix[-1] = self._LIGHT * np.tile((positive + negative) / 2, 2)
        fit = solve_triangular(self._root, (negative - positive) / 4, trans="T", check_finite=False)
        target = np.concatenate([self._HEAVY * trend, fit, [-0.5 / self._LIGHT]])
        x, _ = nnls(self._matrix, target, maxiter=10 * self.size)
        return x, 2 * self._HEAVY**2 * (self.equalities @ x - trend), np.nan


def general_solver(system: System, solver: str) -> SplitSolver:
    return ScipyNnls(system) if solver == "scipy" else Qpsolvers(system, solver)
