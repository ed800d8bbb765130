import warnings

import numpy as np
import pytest

from benchbed_plugins.estimators.k_admm import qp
from benchbed_plugins.estimators.k_admm.admm import Admm
from benchbed_plugins.estimators.k_admm.workspaces import kept_solver
from support.sparse_kriging import random_zone

ZONE, QUERIES = random_zone(4, noise=1.0)
PROBLEMS = ZONE.problems(QUERIES, 5e-4)


@pytest.mark.parametrize("make", [qp.general_solver, kept_solver])
@pytest.mark.parametrize("name", qp.EXTRAS)
def test_every_solver_finds_the_weights_of_admm(name, make):
    if not qp.installed(name):
        pytest.skip(f"{name} is not installed")
    answers = make(ZONE.system, name).solve(PROBLEMS)
    assert ZONE.system.audit(PROBLEMS, answers).solved.all()
    assert answers.weights == pytest.approx(Admm(ZONE.system).solve(PROBLEMS).weights, abs=1e-3)


def test_raising_returning_nothing_and_overflowing_are_one_status():
    faults = iter(["raise", "nothing", "overflow", "warn"])

    class Unreliable(qp.ScipyNnls):
        def _solve(self, cost, trend):
            fault, (x, multipliers, _) = next(faults), super()._solve(cost, trend)
            if fault == "raise":
                raise ArithmeticError
            warnings.warn("not sure about this", stacklevel=1)
            return {"nothing": None, "overflow": x + np.inf, "warn": x}[fault], multipliers, 1

    audit = ZONE.system.audit(PROBLEMS, Unreliable(ZONE.system).solve(PROBLEMS))
    assert audit.failed.tolist() == [True, True, True, False]
    assert audit.solved[-1]
