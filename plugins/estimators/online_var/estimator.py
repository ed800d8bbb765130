"""The estimator: one regression for each horizon, each brought up to date before it is used."""

import numpy as np

import benchbed

from ...numerics.learning.interpolation import Climate
from ...numerics.learning.network import Network, require_series
from ...numerics.learning.predictors import Controls, Predictors
from ...numerics.parameters import check_number, check_velocity
from ...numerics.readings import Array
from .regression import Regression, Rows

_MOST_STEPS = 20_000
# A new horizon learns from the latest steps that hold this many readings, but from no fewer steps than this.
_MOST_READINGS, _FEWEST_STEPS = 60_000, 120


class OnlineVar:
    """A sparse vector autoregression, shrunk toward one equation for all sensors and updated at every step.

    memory: seconds after which a step's weight has fallen to 1/e. By default, twice the history's length.
    velocity: of the clouds, m/s toward east and north, which decides who is upwind. By default it is fitted.
    """

    traits = benchbed.Traits(shaped_by=("melpitz", "pv-plant"))

    def __init__(self, *, memory: float | None = None, velocity: list[float] | None = None) -> None:
        check_number("positive", memory=memory)
        check_velocity(velocity)
        self.memory, self.velocity = memory, velocity

    def fit(self, history: benchbed.Observations) -> None:
        """Leads are not known yet, so each is fitted when it is first asked for."""
        require_series(history)
        self._network = network = Network(history, _MOST_STEPS)
        self._climate, self._controls = Climate(network), Controls(history, network)
        self.velocity_ = (
            network.velocity(history) if self.velocity is None else np.array(self.velocity, float)
        )
        self._history = network.history - self._climate.offsets
        self._end = history.times.max(initial=-np.inf)
        self._equations: dict[tuple[int, int], _Equations] = {}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network = self._network
        rows = network.anomalies(recent, _MOST_STEPS) - self._climate.offsets
        inputs, known_ahead = self._controls.through(recent, query, len(rows))
        series = network.filled(rows)
        mean, variance = np.empty((2, len(query.leads), len(network.xy)))
        for lead, horizon in enumerate(np.rint(query.leads / network.step).astype(int).tolist()):
            if horizon == 0:
                mean[lead], variance[lead] = series[-1], 0
                continue
            equations = self._equations_for(horizon, horizon if horizon <= known_ahead else 0)
            equations.learn(rows, series, inputs, recent.times.max(initial=-np.inf))
            mean[lead], variance[lead] = equations.forecast(series, inputs)
        variance += self._climate.gap_variance(rows)
        live = np.isfinite(rows).any(axis=0)
        mean, variance = self._climate.carried(network.local(query.xy), live, mean, variance)
        return network.prediction(recent, query, mean, np.sqrt(variance))

    def _equations_for(self, horizon: int, planned: int) -> "_Equations":
        if (horizon, planned) not in self._equations:
            network, own = self._network, np.arange(len(self._network.xy))
            drift, covariance = self.velocity_ * network.step, self._climate.passing.covariance
            predictors = Predictors(network, covariance, drift, horizon, network.xy, own, blind=False)
            memory = self.memory / network.step if self.memory else 2 * max(len(self._history), _FEWEST_STEPS)
            equations = _Equations(predictors, horizon, planned, network.step, memory)
            equations.start(self._history, network.filled(self._history), self._controls.history, self._end)
            self._equations[horizon, planned] = equations
        return self._equations[horizon, planned]


class _Equations:
    """Every sensor's equation for one horizon, and the time up to which they have learnt."""

    def __init__(
        self, predictors: Predictors, horizon: int, planned: int, step: float, memory: float
    ) -> None:
        self._predictors, self._horizon, self._planned = predictors, horizon, planned
        self._step, self._memory = step, memory

    def start(self, rows: Array, series: Array, inputs: Array, end: float) -> None:
        steps = self._verified(rows, min(self._predictors.memory, len(rows) // 8))
        steps = steps[-max(_FEWEST_STEPS, _MOST_READINGS // rows.shape[1]) :]
        self._regression = Regression(self._rows(rows, series, inputs, steps), self._horizon, self._memory)
        self._until = end

    def learn(self, rows: Array, series: Array, inputs: Array, now: float) -> None:
        """Take in every forecast that has come true since the last call, also over skipped steps."""
        if not now > self._until + self._step / 2:
            return
        fresh = int(min(np.rint((now - self._until) / self._step), len(rows)))
        steps = self._verified(rows, max(len(rows) - fresh - self._horizon, 0))
        self._regression.update(self._rows(rows, series, inputs, steps))
        self._until = now

    def forecast(self, series: Array, inputs: Array) -> tuple[Array, Array]:
        base, predictors = self._design(series, inputs, np.array([len(series) - 1]))
        change, variance = self._regression.predict(predictors[:, 0])
        return base[0] + change, variance

    def _verified(self, rows: Array, first: int) -> Array:
        steps = np.arange(first, len(rows) - self._horizon)
        known = np.asarray(np.isfinite(rows).any(axis=1))
        return steps[known[steps] & known[steps + self._horizon]]

    def _design(self, series: Array, inputs: Array, steps: Array) -> tuple[Array, Array]:
        """The base, (steps, places), and the predictors, (places, steps, predictors)."""
        base, predictors = self._predictors.at(series, steps)
        controls = Controls.at(inputs, steps, self._planned)
        shared = np.broadcast_to(controls, (base.shape[1], *controls.shape))
        # In this order of memory, the products that follow are several times faster.
        return base, np.ascontiguousarray(np.concatenate([predictors.swapaxes(0, 1), shared], axis=2))

    def _rows(self, rows: Array, series: Array, inputs: Array, steps: Array) -> Rows:
        if not len(steps):
            nothing = self._design(series, inputs, np.zeros(1, int))[1][:, :0]
            return Rows(nothing, np.empty(nothing.shape[:2]))
        parts = np.array_split(steps, min(len(steps), 1 + len(steps) * rows.shape[1] // 4_000))
        bases, predictors = zip(*(self._design(series, inputs, part) for part in parts), strict=True)
        return Rows(np.concatenate(predictors, axis=1), (rows[steps + self._horizon] - np.vstack(bases)).T)
