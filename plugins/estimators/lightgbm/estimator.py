"""The estimator: for each horizon, one learner for the sensors and one for the points between them."""

import numpy as np
from scipy.special import ndtri

import benchbed

from ...numerics.learning.interpolation import Climate, widened
from ...numerics.learning.network import Network
from ...numerics.learning.predictors import Controls, Predictors
from ...numerics.parameters import check_integer, check_velocity
from ...numerics.readings import Array
from ...numerics.series import thinned
from .booster import FEWEST_ROWS, LEVELS, Booster

_MOST_STEPS = 20_000
# On a large network, rows come from few enough places to cover this many times.
_FEWEST_TIMES = 60
# The history is cut into this many blocks, which go to the two folds in turn.
_BLOCKS = 4


class BoostedTrees:
    """Boosted trees on own and upwind lags, pooled over the sensors, with quantiles.

    rows: the most examples that one learner is trained on.
    trees: the most that it may grow; it stops when they no longer help.
    velocity: of the clouds, m/s toward east and north, which decides who is upwind. By default it is fitted.
    """

    traits = benchbed.Traits(shaped_by=("melpitz", "pv-plant", "pvod", "molene", "sic97"))

    def __init__(
        self, *, rows: int = 12_000, trees: int = 80, velocity: list[float] | None = None, seed: int = 0
    ) -> None:
        check_integer(FEWEST_ROWS, rows=rows)
        check_integer(0, trees=trees, seed=seed)
        check_velocity(velocity)
        self.rows, self.trees, self.velocity, self.seed = rows, trees, velocity, seed

    def fit(self, history: benchbed.Observations) -> None:
        """Leads are not known yet, so each is learnt from the history when it is first asked for."""
        benchbed.require("lightgbm", "boosting")
        self._network = network = Network(history, _MOST_STEPS)
        self._climate, self._controls = Climate(network), Controls(history, network)
        self.velocity_ = (
            network.velocity(history) if self.velocity is None else np.array(self.velocity, float)
        )
        self._history = network.history - self._climate.offsets
        self._series = network.filled(self._history)
        self._boosters: dict[tuple[int, int, bool], Booster | None] = {}
        self._targets, self._described = np.empty(0), dict[tuple[int, bool], Predictors]()
        self.diagnostics_ = {"learners with too little history": 0}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network, targets = self._network, self._network.local(query.xy)
        rows = network.anomalies(recent, Predictors.STEPS_NEEDED) - self._climate.offsets
        inputs, known_ahead = self._controls.through(recent, query, len(rows))
        series, now = network.filled(rows), np.array([len(rows) - 1])
        if not np.array_equal(targets, self._targets):
            self._targets, self._described = targets, {}
        own = network.place_at(targets) if len(network.xy) > 1 else np.zeros(len(targets), int)
        mean = np.zeros((len(query.leads), len(targets)))
        errors = np.zeros((len(LEVELS), *mean.shape))
        for lead, horizon in enumerate(np.rint(query.leads / network.step).astype(int).tolist()):
            planned = horizon if horizon <= known_ahead else 0
            for blind, some in ((False, own >= 0), (True, own < 0)):
                if not some.any():
                    continue
                if horizon == 0 and not blind:
                    mean[lead, some] = series[-1, own[some]]
                    continue
                if (horizon, blind) not in self._described:
                    self._described[horizon, blind] = self._predictors(
                        horizon, targets[some], own[some], blind
                    )
                base, *design = _design(self._described[horizon, blind], series, inputs, now, planned)
                booster = self._booster(horizon, planned, blind)
                change, error = booster.predict(*design) if booster else (0, ndtri(LEVELS)[:, None])
                mean[lead, some], errors[:, lead, some] = base + change, error
        offsets, doubt = self._climate.offsets_at(targets)
        errors = widened(errors, LEVELS, doubt + self._unlearnt_variance(targets, own, rows))
        quantiles = dict(zip(LEVELS, mean + offsets + errors, strict=True))
        return network.prediction(recent, query, mean + offsets, quantiles=quantiles)

    def _unlearnt_variance(self, targets: Array, own: Array, rows: Array) -> Array:
        """The learners know only the gap that one hidden sensor leaves, and sensors that report."""
        live = np.isfinite(rows[-1])
        variance = self._climate.passing.spread(targets, live).variance
        learnt = 2 * self._climate.passing.usual_variance * ((own < 0) & live.any())
        return np.maximum(variance - learnt, 0)

    def _predictors(self, horizon: int, targets: Array, own: Array, blind: bool) -> Predictors:
        network, covariance = self._network, self._climate.passing.covariance
        return Predictors(
            network, covariance, self.velocity_ * network.step, horizon, targets, own, blind=blind
        )

    def _booster(self, horizon: int, planned: int, blind: bool) -> Booster | None:
        if (horizon, planned, blind) not in self._boosters:
            self._boosters[horizon, planned, blind] = booster = self._train(horizon, planned, blind)
            self.diagnostics_["learners with too little history"] += booster is None
        return self._boosters[horizon, planned, blind]

    def _train(self, horizon: int, planned: int, blind: bool) -> Booster | None:
        """If `blind`, each sensor is hidden from its own rows, and so stands for a point that has none."""
        known = np.isfinite(self._history)
        steps = np.arange(min(len(known) // 8, 16), len(known) - horizon)
        steps = steps[known[steps].any(axis=1) & known[steps + horizon].any(axis=1)]
        if len(steps) < (_BLOCKS if horizon else 1):
            return None
        live = np.flatnonzero(known.any(axis=0))
        places = thinned(live, max(self.rows // min(len(steps), _FEWEST_TIMES), 1))
        # What is learnt for other points must carry to other places, so its folds share no place.
        sides = (places[::2], places[1::2]) if blind and len(places) > 1 else (places, places)
        blocks = np.arange(len(steps)) * _BLOCKS // len(steps) % 2
        folds = []
        for turn, side in enumerate(sides):
            period = steps[blocks == turn] if horizon else steps
            period = thinned(period, max(self.rows // (2 * len(side)), 1))
            folds.append(self._examples(horizon, planned, blind, side, period))
        counts = [len(changes) for *_, changes in folds]
        if min(counts) < FEWEST_ROWS // 2:
            return None
        linear, context, changes = map(np.concatenate, zip(*folds, strict=True))
        return Booster(linear, context, changes, np.repeat([True, False], counts), self.trees, self.seed)

    def _examples(
        self, horizon: int, planned: int, blind: bool, places: Array, steps: Array
    ) -> tuple[Array, Array, Array]:
        """Predictors, context, and the change that followed, wherever that is known."""
        history, series = self._history, self._series
        if blind and np.isnan(history).any():
            # Gaps are filled from other sensors, which would pass a hidden reading on.
            others = history.copy()
            others[:, places] = np.nan
            series = np.where(np.isnan(history), self._network.filled(others), history)
        predictors = self._predictors(horizon, self._network.xy[places], places, blind)
        base, linear, context = _design(predictors, series, self._controls.history, steps, planned)
        changes = history[steps + horizon][:, places].ravel() - base
        usable = np.isfinite(changes)
        return linear[usable], context[usable], changes[usable]


def _design(
    predictors: Predictors, series: Array, inputs: Array, steps: Array, planned: int
) -> tuple[Array, Array, Array]:
    """The base, the predictors and their context, with one row for each step and target."""
    base, summaries = predictors.at(series, steps)
    controls = np.repeat(Controls.at(inputs, steps, planned), base.shape[1], axis=0)
    summaries = summaries.reshape(base.size, -1)
    # How unsettled the sky is, of late and in all.
    unrest = [np.abs(part).mean(axis=1) for part in (summaries[:, :4], summaries)]
    placing = [np.tile(column, len(steps)) for column in (predictors.isolation, predictors.miss)]
    return base.ravel(), np.hstack([summaries, controls]), np.column_stack([*unrest, *placing])
