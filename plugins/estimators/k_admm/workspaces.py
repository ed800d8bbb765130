"""General solvers at their best: set up once per zone through their own interfaces.

qpsolvers would set them up again for every problem. OSQP and DAQP also start from their last answer;
the two interior-point solvers cannot.
"""

from ctypes import c_int

import numpy as np
from scipy import sparse

from ...numerics.readings import Array
from .problem import Solver, System
from .qp import SETTINGS, SplitSolver, general_solver, require

# The loosest powers of ten at which answers to the simulated grid's problems pass the audit.
_SETTINGS = {
    "piqp": dict.fromkeys(["eps_abs", "eps_duality_gap_abs", "eps_duality_gap_rel"], 1e-7),
    "osqp": SETTINGS["osqp"] | dict.fromkeys(["eps_abs", "eps_rel"], 1e-6),
    "clarabel": dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-7),
}


class Piqp(SplitSolver):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._solver = require("piqp").DenseSolver()
        for name, value in _SETTINGS["piqp"].items():
            setattr(self._solver.settings, name, value)
        zeros = np.zeros(self.size)
        hessian, equalities = np.asfortranarray(self.hessian), np.asfortranarray(self.equalities)
        self._solver.setup(hessian, zeros, equalities, np.zeros(len(equalities)), x_l=zeros)

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        self._solver.update(c=cost, b=trend)
        self._solver.solve()
        result = self._solver.result
        return result.x, result.y, result.info.iter


class Osqp(SplitSolver):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        rows = sparse.csc_matrix(np.vstack([np.eye(self.size), self.equalities]))
        self._lower, self._upper = np.zeros((2, rows.shape[0]))
        self._upper[: self.size] = np.inf
        self._solver = require("osqp").OSQP()
        hessian, cost = sparse.csc_matrix(np.triu(self.hessian)), np.zeros(self.size)
        self._solver.setup(hessian, cost, rows, self._lower, self._upper, verbose=False, **_SETTINGS["osqp"])

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        self._lower[self.size :] = self._upper[self.size :] = trend
        self._solver.update(q=cost, l=self._lower, u=self._upper)
        result = self._solver.solve(raise_error=False)
        return result.x, result.y[self.size :], result.info.iter


class Daqp(SplitSolver):
    _EQUALITY = 5

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._lower, self._upper = np.zeros((2, self.size + len(self.equalities)))
        self._upper[: self.size] = 1e30
        self._senses = np.zeros(len(self._upper), c_int)
        self._senses[self.size :] = self._EQUALITY
        self._solver = require("daqp").Model()
        self._solver.settings = self._solver.settings | SETTINGS["daqp"]
        self._solver.setup(
            self.hessian, np.zeros(self.size), self.equalities, self._upper, self._lower, self._senses
        )

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        self._lower[self.size :] = self._upper[self.size :] = trend
        self._solver.update(f=cost, bupper=self._upper, blower=self._lower)
        x, _, _, info = self._solver.solve()
        return x, info["lam"][self.size :], info["iterations"]


class Clarabel(SplitSolver):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        clarabel = require("clarabel")
        settings = clarabel.DefaultSettings()
        # Its data can be updated only without presolve.
        for name, value in {
            "verbose": False,
            "presolve_enable": False,
            "max_threads": 1,
            **_SETTINGS["clarabel"],
        }.items():
            setattr(settings, name, value)
        rows = sparse.csc_matrix(np.vstack([-np.eye(self.size), self.equalities]))
        cones = [clarabel.NonnegativeConeT(self.size), clarabel.ZeroConeT(len(self.equalities))]
        hessian, self._sides = sparse.csc_matrix(np.triu(self.hessian)), np.zeros(rows.shape[0])
        self._solver = clarabel.DefaultSolver(
            hessian, np.zeros(self.size), rows, self._sides, cones, settings
        )

    def _solve(self, cost: Array, trend: Array) -> tuple[Array, Array, float]:
        self._sides[self.size :] = trend
        self._solver.update(q=cost, b=self._sides)
        result = self._solver.solve()
        return result.x, result.z[self.size :], result.iterations


def kept_solver(system: System, solver: str) -> Solver:
    """quadprog and SciPy have no workspace; they keep the factor of their matrix."""
    kept = {"piqp": Piqp, "osqp": Osqp, "daqp": Daqp, "clarabel": Clarabel}
    return kept[solver](system) if solver in kept else general_solver(system, solver)
