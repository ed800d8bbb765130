"""One model, and three ways to get its weights."""

import math

import numpy as np
from threadpoolctl import ThreadpoolController

import benchbed

from ...numerics.motion import estimate_motion
from . import qp
from .model import Model, TooLittleHistory, Weigher, choose_stride
from .network import Inputs, Network
from .problem import Problems, Solver, System
from .weighers import DenseWeigher, SparseWeigher
from .workspaces import kept_solver
from .zone import Zone

# ε: about what a training point must take off the error variance, as a share of the sill, to keep its weight.
PENALTY = 5e-4
# A network poses a problem for every site at every stride, so its zones are smaller.
_SERIES_ZONE, _NETWORK_ZONE = 250, 64
# The matrices are small: threads that wait for each other only slow them down.
_POOLS = ThreadpoolController()


class UniversalKriging:
    """Recursive universal kriging on whitened recent readings and inputs, with dense weights."""

    traits = benchbed.Traits(
        max_sites=10_000, label="reconstruction", shaped_by=("melpitz", "pv-plant", "mains")
    )

    def __init__(self, zone_size: int | None = None, seed: int = 0) -> None:
        if zone_size is not None and not (
            isinstance(zone_size, int | np.integer) and 20 <= zone_size <= 4000
        ):
            raise benchbed.InputError(f"zone_size must be a whole number from 20 to 4000; got {zone_size!r}.")
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise benchbed.InputError(f"seed must be a whole number, 0 or more; got {seed!r}.")
        self.zone_size, self.seed = zone_size, seed

    @_POOLS.wrap(limits=1, user_api="blas")
    def fit(self, history: benchbed.Observations) -> None:
        self.diagnostics_: dict[str, int | str] = {}
        self.network_ = Network(history)
        self.inputs_ = Inputs(history, self.network_.step, len(self.network_.history))
        self.models_: dict[int, Model | None] = {}
        self._bounds, self._velocity = history.bounds, np.zeros(2)
        if len(self.network_.xy) == 1:
            # Ready for the first forecast. A network's stride depends on the leads, so its model must wait.
            self._model(stride=1)
            return
        motion = estimate_motion(history)
        self.velocity_ = self._velocity = motion.velocity
        if not motion.clear:
            self.diagnostics_["motion"] = motion.note

    def _model(self, stride: int) -> Model | None:
        if stride not in self.models_:
            size = self.zone_size or (_SERIES_ZONE if len(self.network_.xy) == 1 else _NETWORK_ZONE)
            try:
                model = Model(self.network_, self.inputs_.history, self._velocity, stride, size, self.seed)
            except TooLittleHistory:
                model = None
                self.diagnostics_["fallback"] = "too little history: the latest readings are held"
            self.models_[stride] = model
        return self.models_[stride]

    @_POOLS.wrap(limits=1, user_api="blas")
    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network = self.network_
        steps_ahead = np.round(query.leads / network.step, 3)
        model = self._model(choose_stride(steps_ahead, len(network.xy))) if steps_ahead.any() else None
        values, live = network.latest(recent, model.window if model else 1)
        if model is None:
            mean = np.repeat(values, len(steps_ahead), axis=0)
            variance = np.outer(steps_ahead > 0, np.full(len(network.xy), network.variance))
        else:
            strides_ahead = steps_ahead / model.stride
            strides = math.ceil(strides_ahead.max())
            self._admit(model, strides)
            past = self.inputs_.past(recent, model.window)
            inputs = np.vstack([past, self.inputs_.planned(query, past[-1], strides * model.stride)])
            paths = model.forecast(values, inputs, strides, self._new_weigher(), self._bounds)
            # Leads between strides lie on straight lines.
            shares = np.maximum(1 - np.abs(strides_ahead[:, None] - np.arange(strides + 1)), 0)
            mean, variance = (shares @ path for path in paths)
        mean, variance = network.carry(mean, variance, live, query.xy)
        return benchbed.Prediction(mean, np.sqrt(variance))

    def _admit(self, model: Model, strides: int) -> None:
        """The chance to change solver, or refuse a forecast, before its work is done."""

    def _new_weigher(self) -> Weigher:
        return DenseWeigher()


class SparseKriging(UniversalKriging):
    """Weights from the ℓ1 problem, by whichever solver `solver_for` makes. Every answer is audited."""

    def __init__(self, zone_size: int | None = None, penalty: float = PENALTY, seed: int = 0) -> None:
        super().__init__(zone_size, seed)
        if not (isinstance(penalty, int | float | np.integer | np.floating) and 0 <= penalty <= 1):
            raise benchbed.InputError(
                f"penalty must be a number from 0 to 1, such as {PENALTY}; got {penalty!r}."
            )
        self.penalty = penalty

    def solver_for(self, system: System) -> Solver:
        raise NotImplementedError

    @_POOLS.wrap(limits=1, user_api="blas")
    def fit(self, history: benchbed.Observations) -> None:
        super().fit(history)
        self.solvers_: dict[Zone, Solver] = {
            zone: self.solver_for(zone.system)
            for model in self.models_.values()
            if model
            for zone in model.predictor.zones
        }

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        self._weigher = SparseWeigher(self._solver_of, self.penalty)
        prediction = super().predict(recent, query)
        for name, more in (+self._weigher.counts).items():
            self.diagnostics_[name] = int(self.diagnostics_.get(name, 0)) + more
        return prediction

    @property
    def posed_(self) -> dict[System, list[Problems]]:
        """The problems of the latest forecast, by zone, in the order in which they arose."""
        return {zone.system: problems for zone, problems in self._weigher.posed.items()}

    def _new_weigher(self) -> Weigher:
        return self._weigher

    def _solver_of(self, zone: Zone) -> Solver:
        if zone not in self.solvers_:
            self.solvers_[zone] = self.solver_for(zone.system)
        return self.solvers_[zone]


class KAdmm(SparseKriging):
    """Universal kriging with sparse weights, found by ADMM on a spectral decomposition.

    finish: end with our exact solve on the support. Without it, ADMM iterates until it is accurate enough.
    """

    def __init__(
        self, zone_size: int | None = None, penalty: float = PENALTY, seed: int = 0, finish: bool = True
    ) -> None:
        super().__init__(zone_size, penalty, seed)
        _check_switch(finish=finish)
        self.finish = finish

    def solver_for(self, system: System) -> Solver:
        from .admm import Admm  # Its siblings need no numba.

        return Admm(system, self.finish)


class KrigingQp(SparseKriging):
    """The problems of k-admm, given to a general QP solver.

    solver: a named one is always used. By default it is quadprog, or SciPy where quadprog is not installed
        or would exceed `work_limit`.
    work_limit: the most that the default solver may need for one forecast, in rough milliseconds.
    keep_workspace: set the solver up once for each zone, through its own interface and not qpsolvers.
    """

    def __init__(
        self,
        solver: str | None = None,
        zone_size: int | None = None,
        penalty: float = PENALTY,
        work_limit: float = 250,
        seed: int = 0,
        keep_workspace: bool = False,
    ) -> None:
        super().__init__(zone_size, penalty, seed)
        _check_switch(keep_workspace=keep_workspace)
        if solver not in (None, *qp.EXTRAS):
            raise benchbed.InputError(f"Unknown solver {solver!r}. Choose from: {', '.join(qp.EXTRAS)}.")
        if not (isinstance(work_limit, int | float | np.integer | np.floating) and work_limit > 0):
            raise benchbed.InputError(f"work_limit must be a positive number or inf; got {work_limit!r}.")
        self.solver, self.work_limit, self.keep_workspace = solver, work_limit, keep_workspace

    def fit(self, history: benchbed.Observations) -> None:
        self.solver_ = self.solver or ("quadprog" if qp.installed("quadprog") else "scipy")
        if self.solver_ != "scipy":
            qp.require(self.solver_)
        super().fit(history)
        substitute = self.solver is None and self.solver_ == "scipy"
        self.diagnostics_["solver"] = self.solver_ + (", as quadprog is not installed" if substitute else "")

    def solver_for(self, system: System) -> Solver:
        return (kept_solver if self.keep_workspace else qp.general_solver)(
            system, self.solver or self.solver_
        )

    def _admit(self, model: Model, strides: int) -> None:
        problems = len(self.network_.xy) * strides
        points = max(zone.system.points for zone in model.predictor.zones)
        if self.solver or problems * qp.work(self.solver_, points) <= self.work_limit:
            return
        if (least := problems * qp.work("scipy", points)) > self.work_limit:
            raise benchbed.NotApplicable(
                f"too slow: a forecast is {problems:,} problems of {points} points. "
                f"To run it anyway, name a solver or raise work_limit to {math.ceil(least)}"
            )
        self.solver_, self.solvers_ = "scipy", {}
        self.diagnostics_["solver"] = "scipy, as quadprog would exceed work_limit"


def _check_switch(**given: object) -> None:
    for name, value in given.items():
        if not isinstance(value, bool | np.bool_):
            raise benchbed.InputError(f"{name} must be true or false; got {value!r}.")
