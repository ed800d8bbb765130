"""The `coupled-sde` estimator."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

import benchbed

from ...numerics.motion import estimate_motion
from ...numerics.readings import SAME_PLACE, Array, fallback_level, time_step
from ...numerics.series import canonical_layout, on_even_steps
from .fitting import Coupling, fit_parameters, usual_levels
from .forecast import Forecaster, Horizon, Readout, gaussian
from .interpolation import fit_interpolation
from .kalman import Filter, run_starts, whole_steps

_TOLERANCE = 1e-4
# A new filter starts this many rows back. It forgets its start within a few.
_WARM_UP = 60
# A site that has been silent for this many rows is interpolated from the others.
_STALE = 5
_MOST_STEPS = 20_000
# The products are many and small. On a busy machine, threads that wait for each other make them far slower.
_POOLS = ThreadpoolController()


class CoupledSde:
    """Rates of change passed downwind and tracked by a Kalman filter, after Iversen et al. 2017.

    velocity: of the cloud shadows, m/s toward east and north. By default it is estimated from the history.
    theta: speed of the coupling, as a multiple of the clouds' speed.
    mu: the same for the decay of a rate of change at the upwind edge.
    sigma: strength of the noise that drives the rates, in units of the readings per s^1.5.
    noise: standard deviation of a reading.
    samples: joint trajectories in each prediction; 0 for none.
    reversion: the rate, per second, at which a site returns to the network's mean.
    network_reversion: the same for that mean's return to its level in the history.
    """

    traits = benchbed.Traits(
        max_sites=300, label="reconstruction", shaped_by=("melpitz", "pv-plant", "mains")
    )

    def __init__(
        self,
        velocity: Sequence[float] | None = None,
        theta: float | None = None,
        mu: float | None = None,
        sigma: float | None = None,
        noise: float | None = None,
        samples: int = 32,
        seed: int = 0,
        reversion: float | None = None,
        network_reversion: float | None = None,
    ) -> None:
        if velocity is not None and not (np.shape(velocity) == (2,) and all(map(_is_number, velocity))):
            raise benchbed.InputError(
                f"coupled-sde: velocity must be [east, north] in m/s; got {velocity!r}."
            )
        self.reversion, self.network_reversion = reversion, network_reversion
        for name, value in {"theta": theta, "mu": mu, "noise": noise, **self._rates()}.items():
            if value is not None and not (_is_number(value) and value >= 0):
                raise benchbed.InputError(f"coupled-sde: {name} must be a number, 0 or more; got {value!r}.")
        if sigma is not None and not (_is_number(sigma) and sigma > 0):
            raise benchbed.InputError(f"coupled-sde: sigma must be a number above 0; got {sigma!r}.")
        if not isinstance(samples, int | np.integer) or samples < 0 or samples == 1:
            raise benchbed.InputError(
                f"coupled-sde: samples must be 0, or a whole number from 2; got {samples!r}."
            )
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise benchbed.InputError(f"coupled-sde: seed must be a whole number, 0 or more; got {seed!r}.")
        self.velocity, self.theta, self.mu, self.sigma, self.noise = velocity, theta, mu, sigma, noise
        self.samples, self.seed = samples, seed

    @_POOLS.wrap(limits=1, user_api="blas")
    def fit(self, history: benchbed.Observations) -> None:
        if len(history.xy) > (self.traits.max_sites or math.inf):
            raise benchbed.NotApplicable(f"takes at most {self.traits.max_sites} sites")
        self.diagnostics_: dict[str, str | int] = {}
        self.level_, self.step_ = fallback_level(history), time_step(history.times)
        self._place_states(history)
        self.velocity_ = self._velocity(history)
        readings = self._by_state(history.values)
        reported = np.isfinite(readings).any(axis=1)
        times, readings = history.times[reported], readings[reported]
        self._levels = usual_levels(readings, self.level_)

        sigma = None if self.sigma is None else self.sigma * self.step_**1.5
        given = {"theta": self.theta, "mu": self.mu, "sigma": sigma, "noise": self.noise}
        given |= {name: rate and rate * self.step_ for name, rate in self._rates().items()}
        self._fitted = fitted = fit_parameters(
            self._xy,
            self.velocity_ * self.step_,
            on_even_steps(times, readings - self._levels, _MOST_STEPS, self.step_),
            {name: value for name, value in given.items() if value is not None},
        )
        if fitted.note:
            self.diagnostics_["fit"] = fitted.note
        self.theta_, self.mu_ = fitted.theta, fitted.mu
        self.sigma_, self.noise_ = fitted.sigma / self.step_**1.5, fitted.sigma * fitted.ratio
        self.reversion_ = fitted.reversion / self.step_
        self.network_reversion_ = fitted.network_reversion / self.step_
        self._dynamics = Coupling(self._xy, self.velocity_ * self.step_).dynamics(fitted)
        self._interpolation = fit_interpolation(self._xy, readings)
        self._kalman: Filter | None = None
        self._forecaster: Forecaster | None = None

    @_POOLS.wrap(limits=1, user_api="blas")
    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        rows = np.flatnonzero(np.isfinite(recent.values).any(axis=1))
        if not len(rows):
            return self._without_readings(recent, query)
        kalman = self._filter_through(recent, rows)
        reporting = np.isfinite(self._by_state(recent.values[rows[-_STALE:]]))
        live: Array = np.any(reporting, axis=0)
        # Leads count from the issue time, and the filter stands at the last row that has a reading.
        silence = np.rint((recent.times[-1] - self._time) / self.step_)
        forecaster = self._forecaster_for(live, query.xy - self._corner, silence + query.leads / self.step_)
        random = np.random.default_rng([self.seed, int(recent.times[-1:].view(np.uint64)[0])])
        return forecaster.predict(kalman, np.array_equal(reporting[-1], live), random, recent.bounds)

    def _rates(self) -> dict[str, float | None]:
        return {"reversion": self.reversion, "network_reversion": self.network_reversion}

    def _forecaster_for(self, live: Array, targets: Array, leads: Array) -> Forecaster:
        """Built from as much of the last call's as still fits."""
        last = self._forecaster
        if last and np.array_equal(last.readout.live, live) and np.array_equal(last.readout.targets, targets):
            readout = last.readout
        else:
            readout = Readout(self._xy, live, targets, self._interpolation)
        if last and np.array_equal(last.horizon.leads, leads):
            horizon = last.horizon
        else:
            horizon = Horizon(self._dynamics, leads, self.samples, self.seed)
        if not (last and last.readout is readout and last.horizon is horizon):
            last = self._forecaster = Forecaster(
                readout, horizon, self._levels, self._fitted.sigma, self.noise_
            )
        return last

    def _place_states(self, history: benchbed.Observations) -> None:
        """One state for each position, in an order that depends on geometry alone."""
        order, _ = canonical_layout(history.xy, history.values)
        self._corner = history.xy.min(axis=0)
        xy = history.xy[order] - self._corner
        first = (cdist(xy, xy) <= 2 * SAME_PLACE).argmax(axis=1)
        positions, state = np.unique(first, return_inverse=True)
        self._xy, self._members = xy[positions], order[np.argsort(state, kind="stable")]
        self._group_starts = np.searchsorted(np.sort(state), np.arange(len(positions)))

    def _by_state(self, values: Array) -> Array:
        """Readings as (rows, states). Sensors that share a position give their mean."""
        values = values[:, self._members]
        present = np.isfinite(values)
        totals = np.add.reduceat(np.where(present, values, 0.0), self._group_starts, axis=1)
        counts = np.add.reduceat(present.astype(int), self._group_starts, axis=1)
        return totals / np.where(counts > 0, counts, np.nan)

    def _velocity(self, history: benchbed.Observations) -> Array:
        if self.velocity is not None:
            return np.array(self.velocity, dtype=float)
        motion = estimate_motion(history)
        if not motion.clear:
            self.diagnostics_["motion"] = f"{motion.note}; the sites are not coupled"
        return motion.velocity

    def _filter_through(self, recent: benchbed.Observations, rows: Array) -> Filter:
        """The filter after the last of these rows. It goes on from the last call where it can."""
        unread = self._unread(recent, rows)
        if self._kalman is None or unread is None:
            unread = rows[-_WARM_UP:]
            self._kalman = Filter(self._dynamics, self._fitted.ratio, _TOLERANCE)
            self._time: float = recent.times[unread[0]]
        intervals = whole_steps(recent.times[unread], self._time, self.step_)
        self._kalman.update(intervals, self._by_state(recent.values[unread]) - self._levels)
        self._time, self._row = recent.times[rows[-1]], recent.values[rows[-1]].copy()
        return self._kalman

    def _unread(self, recent: benchbed.Observations, rows: Array) -> Array | None:
        """The rows after the filter's last; None if `recent` lacks that one, or a new start is cheaper."""
        if self._kalman is None:
            return None
        at = np.flatnonzero(recent.times == self._time)
        if not len(at) or not np.array_equal(recent.values[at[0]], self._row, equal_nan=True):
            return None
        unread = rows[rows > at[0]]
        costly = len(unread) > _WARM_UP and len(run_starts(np.ones(len(unread)), recent.values[unread])) > 2
        return None if costly else unread

    def _without_readings(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        """The mean and spread of the history."""
        shape, spread = (len(query.leads), len(query.xy)), math.sqrt(self._interpolation.ceiling / 2)
        draws = np.random.default_rng(self.seed).normal(self.level_, spread, (self.samples, 1, 1))
        paths = np.broadcast_to(draws, (self.samples, *shape))
        return gaussian(np.full(shape, self.level_), np.full(shape, spread), paths, recent.bounds)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
