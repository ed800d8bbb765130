"""Linear summaries of the latest readings, around a target and upwind of it, for a regression to weigh."""

import numpy as np
from scipy import sparse

import benchbed

from ..readings import Array
from ..series import filled_forward, mean_of_present, on_even_steps
from .interpolation import NEIGHBOURS, StockCovariance, as_matrix
from .network import Network

LONGEST_MEMORY = 128
_CANDIDATES = 40
_SINGLED_OUT = 6
# A cloud that has travelled some way has changed as much as one that lies this share of that way off.
_AGEING = 0.3
# (speed, turn in radians): the velocity is never exact, so its neighbours are offered too.
_VELOCITIES = ((1.0, 0.0), (0.7, 0.0), (1.4, 0.0), (1.0, 0.3), (1.0, -0.3))
_PAST_INPUTS, _PLANNED_INPUTS = 12, 24


class Predictors:
    """The predictors for some targets at one horizon. Each but the last is a difference from the *base*.

    The base is the target's latest value: a sensor's own, or else one kriged from the sensors around it.
    The predictors are means over ever longer blocks of the target's past, of its surroundings' and of the
    network's; its nearest sensors; the readings whose clouds will pass it; and last, the base itself.

    targets: (targets, 2), local positions.
    own: the place at each target, or -1. If `blind`, its readings are not used, which lets a sensor stand
        for a point that has none.
    drift: metres per step. horizon: steps.

    isolation, miss: (targets,), in site spacings: to the nearest sensor used, and from the track of the
        clouds that will arrive to the nearest reading.
    """

    # No predictor looks further back than this, whatever the horizon.
    STEPS_NEEDED = 2 * LONGEST_MEMORY

    def __init__(
        self,
        network: Network,
        covariance: StockCovariance,
        drift: Array,
        horizon: int,
        targets: Array,
        own: Array,
        *,
        blind: bool,
    ) -> None:
        self._network, self._targets, self._own, self._blind = network, targets, own, blind
        places, steps = len(network.xy), len(network.history)
        longest = int(np.clip(min(max(24, 4 * horizon), steps // 5), 1, LONGEST_MEMORY))
        self._edges = np.r_[0, np.unique(np.geomspace(1, longest, 12 if places > 1 else 24).round())].astype(
            int
        )
        self._oldest = int(np.clip(steps // 4, 0, LONGEST_MEMORY - 1))
        self._base = as_matrix(np.ones((len(targets), 1)), np.maximum(own, 0)[:, None], places)
        self._others: sparse.csr_array | None = None
        self.isolation = self.miss = np.zeros(len(targets))
        self.memory = longest
        if places == 1:
            return
        near, _, offsets = self._passing(np.zeros(2), 0)
        self.isolation = self.miss = np.linalg.norm(offsets[:, 0], axis=1) / network.spacing
        kriged = covariance.weights(offsets)[0]
        self._around = as_matrix(np.full(near.shape, 1 / near.shape[1]), near, places)
        if blind:
            self._base = as_matrix(kriged, near, places)
        columns = [(near, kriged)] if not blind else []
        columns += [(near[:, [k]], np.ones((len(near), 1))) for k in range(min(_SINGLED_OUT, near.shape[1]))]
        gains = [np.ones(len(targets))] * len(columns)
        for readings, weights, gain in self._upwind(covariance, drift, horizon) if drift.any() else ():
            columns.append((readings, weights))
            gains.append(gain)
        self.memory = max(longest, 1 + max(int(readings.max(initial=0)) // places for readings, _ in columns))
        self._gains = np.array(gains)
        self._others = sparse.vstack([as_matrix(w, at, self.memory * places) for at, w in columns], "csr")

    def at(self, series: Array, steps: Array) -> tuple[Array, Array]:
        """The base, (steps, targets), and the predictors, (steps, targets, predictors).

        series: (all steps, places) with no gap. Before its start, its first row holds.
        """
        first = steps.min() + 1 - self.memory
        rows = series[np.maximum(np.arange(first, steps.max() + 1), 0)]
        now = steps - first
        sums = np.vstack([np.zeros(rows.shape[1]), rows.cumsum(axis=0)])
        blocks = -np.diff(sums[now + 1 - self._edges[:, None]], axis=0) / np.diff(self._edges)[:, None, None]
        blocks[0] = rows[now]
        past = _applied(self._base, blocks)
        base = past[0]
        parts = [past[1:] - base]
        if self._others is not None:
            some = blocks[[k for k in (0, 1, 3, 6) if k < len(blocks)]]
            parts.append(_applied(self._around, some) - base)
            # The network's mean gives a hidden reading away. On one map, so does the mean of the others.
            if not self._blind:
                parts.append(some.mean(axis=2, keepdims=True) - base)
            ages, places = np.divmod(self._others.indices, rows.shape[1])
            readings = rows.ravel()[now[:, None] * rows.shape[1] + (places - ages * rows.shape[1])]
            others = np.add.reduceat(readings * self._others.data, self._others.indptr[:-1], axis=1)
            others = others.reshape(len(steps), *self._gains.shape).swapaxes(0, 1)
            parts.append((others - base) * self._gains[:, None])
        return base, np.moveaxis(np.concatenate([*parts, base[None]]), 0, 2)

    def _upwind(
        self, covariance: StockCovariance, drift: Array, horizon: int
    ) -> list[tuple[Array, Array, Array]]:
        """Readings (age * places + place), their weights, and how far each target should trust them."""
        network, found = self._network, []
        blurred = StockCovariance(covariance.length, nugget=0.5)
        for speed, turn in _VELOCITIES:
            turned = speed * np.exp(1j * turn) * complex(*drift)
            velocity = np.array([turned.real, turned.imag]).round(6)
            near, ages, offsets = self._passing(velocity, horizon)
            readings = ages * len(network.xy) + near
            miss = np.linalg.norm(offsets[:, 0, :2], axis=1)
            trust = 1 / (1 + (miss / (network.spacing + _AGEING * abs(turned) * horizon)) ** 2)
            weights = StockCovariance(covariance.length, nugget=covariance.nugget).weights(offsets)[0]
            found.append((readings, weights, trust))
            if len(found) > 1:
                continue
            self.miss = miss / network.spacing
            found += [
                (readings, weights, trust**4),
                (readings, blurred.weights(offsets)[0], np.ones(len(near))),
            ]
            # The same sensors' view of the present, so that a regression can take the change between them.
            for back in (min(horizon, LONGEST_MEMORY), 1) if horizon > 1 else (1,):
                found.append((readings + back * len(network.xy), weights, trust))
        return found

    def _passing(self, velocity: Array, horizon: int) -> tuple[Array, Array, Array]:
        """The other sensors whose clouds pass nearest, that reading's age, and its offset in the clouds."""
        network = self._network
        upwind = self._targets - velocity * horizon
        count = min(_CANDIDATES if velocity.any() else NEIGHBOURS + 1, len(network.xy))
        near = network.tree.query(upwind, k=list(range(1, count + 1)))[1]
        gap, squared = network.xy[near] - upwind[:, None], (velocity**2).sum()
        ages = np.zeros(near.shape, int)
        if squared:
            best = (-(gap * velocity).sum(axis=2) / squared - _AGEING**2 * horizon) / (1 + _AGEING**2)
            ages = np.clip(np.rint(best), 0, self._oldest).astype(int)
        ageing = _AGEING * np.sqrt(squared) * (ages + horizon)
        offsets = np.dstack([gap + ages[..., None] * velocity, ageing])
        distance = np.where(near == self._own[:, None], np.inf, (offsets**2).sum(axis=2))
        kept = np.argsort(distance, axis=1, kind="stable")[:, : min(NEIGHBOURS, count - 1)]
        rows = np.arange(len(near))[:, None]
        return near[rows, kept], ages[rows, kept], offsets[rows, kept]


class Controls:
    """The "input" covariate as predictors: its latest values, and those planned before the target time."""

    def __init__(self, history: benchbed.Observations, network: Network) -> None:
        self._step = network.step
        raw = self._even(history, len(network.history))
        self._mean = np.nan_to_num(mean_of_present(raw))
        spread = np.sqrt(np.nan_to_num(mean_of_present((raw - self._mean) ** 2)))
        self._spread = np.where(spread > 1e-12 * np.abs(self._mean), spread, np.inf)
        self.history = self._scaled(raw)

    def through(self, recent: benchbed.Observations, query: benchbed.Query, steps: int) -> tuple[Array, int]:
        """The inputs of the latest `steps` steps and of the plan after them, and the plan's length."""
        width = len(self._mean)
        if not width:
            return np.empty((steps, 0)), 0
        past = self._even(recent, steps) if "input" in recent.covariates else np.full((steps, width), np.nan)
        plan = query.covariates.get("input_path", np.empty(0)).reshape(-1, width)
        return self._scaled(np.vstack([past, plan])), len(plan)

    @staticmethod
    def at(inputs: Array, steps: Array, planned: int) -> Array:
        """(steps, predictors), where `planned` steps after each are known."""
        shifts = np.r_[1 - _PAST_INPUTS : 1, np.arange(1, planned + 1)[-_PLANNED_INPUTS:]]
        chosen = inputs[np.clip(steps[:, None] + shifts, 0, len(inputs) - 1)]
        return chosen.reshape(len(steps), len(shifts) * inputs.shape[1])

    def _even(self, observations: benchbed.Observations, most: int) -> Array:
        if "input" not in observations.covariates or not len(observations.times):
            return np.empty((most, 0))
        rows = observations.covariates["input"].reshape(len(observations.times), -1)
        return on_even_steps(observations.times, rows, most, self._step)

    def _scaled(self, inputs: Array) -> Array:
        return np.nan_to_num(filled_forward((inputs - self._mean) / self._spread)).round(7)


def _applied(matrix: sparse.csr_array, blocks: Array) -> Array:
    """A matrix of (targets, places) on the last axis."""
    flat = blocks.reshape(-1, blocks.shape[2])
    return np.asarray((matrix @ flat.T).T.reshape(*blocks.shape[:2], matrix.shape[0]))
