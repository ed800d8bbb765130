"""The weights of one forecast: dense, or sparse and audited."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from ...numerics.readings import Array
from .problem import USABLE, Answers, Problems, Solver, joined
from .zone import Zone


class DenseWeigher:
    def __init__(self) -> None:
        self._variances: dict[Zone, list[Array]] = defaultdict(list)

    def weights(self, zone: Zone, points: Array) -> Array:
        problems = zone.problems(points, penalty=0.0)
        self._variances[zone].append(problems.plain_variance)
        return problems.plain

    def variances(self, zone: Zone) -> Array:
        return np.concatenate(self._variances[zone])


class SparseWeigher:
    """The recursion needs to know only whether an answer is usable. The rest of the audit waits for the end
    of the forecast, when one pass over a zone's matrices serves all of its problems.
    """

    def __init__(self, solver_of: Callable[[Zone], Solver], penalty: float) -> None:
        self._solver_of, self._penalty = solver_of, penalty
        self.posed: dict[Zone, list[Problems]] = defaultdict(list)
        self._answers: dict[Zone, list[Answers]] = defaultdict(list)
        self.counts: Counter[str] = Counter()

    def weights(self, zone: Zone, points: Array) -> Array:
        problems = zone.problems(points, self._penalty)
        answers = self._solver_of(zone).solve(problems)
        self.posed[zone].append(problems)
        self._answers[zone].append(answers)
        usable = zone.system.residuals(problems, answers.weights) <= USABLE
        return np.where(usable[:, None], answers.weights, problems.plain)

    def variances(self, zone: Zone) -> Array:
        problems = joined(self.posed[zone])
        audit = zone.system.audit(problems, joined(self._answers[zone]))
        failed = audit.failed
        self.counts["solves"] += len(problems)
        self.counts["not converged"] += len(problems) - int(np.count_nonzero(audit.solved))
        self.counts["replaced by dense weights"] += int(np.count_nonzero(failed))
        return np.where(failed, problems.plain_variance, audit.variance)
