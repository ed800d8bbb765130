"""Turns a scikit-learn regressor into an estimator."""

import math
from typing import Any, ClassVar

import numpy as np

from .._errors import InputError, require, suggestion
from .._model.arrays import Array, Observations, Prediction, Query
from .stencil import Stencil

_FEWEST_ROWS = 20
# A missing reading is replaced by the site's last one for at most this many steps.
_HELD_STEPS = 3


def from_sklearn(regressor: Any, *, lags: int = 3, max_rows: int = 4000) -> type:
    """An estimator class that learns with copies of a scikit-learn regressor or pipeline.

    A row describes one place at one time: the interpolated field there and on two rings around it, for the
    last `lags` steps. The regressor learns the change from the value at that place. There is one model
    for each lead at sensors, and one for each lead elsewhere, which is trained by hiding each sensor from
    its own row. Models are trained when first needed, on at most `max_rows` rows of the history alone.

    The class takes `seed`, and the regressor's own parameters as keywords.
    """
    if isinstance(regressor, type) or not all(
        hasattr(regressor, name) for name in ("fit", "predict", "get_params")
    ):
        raise InputError("from_sklearn needs an instance of a scikit-learn regressor, such as Ridge().")
    for name, value, least in (("lags", lags, 1), ("max_rows", max_rows, _FEWEST_ROWS)):
        if not isinstance(value, int) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    name = type(regressor).__name__
    members = {"regressor": regressor, "lags": lags, "max_rows": max_rows}
    return type(name, (_Adapter,), {**members, "__doc__": f"{name} on the recent field around each target."})


class _Adapter:
    regressor: ClassVar[Any]
    lags: ClassVar[int]
    max_rows: ClassVar[int]

    def __init__(self, seed: int = 0, **params: Any) -> None:
        known = self.regressor.get_params()
        for name in params:
            if name not in known:
                raise InputError(
                    f"{type(self).__name__} has no parameter '{name}'. {suggestion(name, known)}"
                )
        self.seed = seed
        self.params = params

    def fit(self, history: Observations) -> None:
        # Rows in an order set by position, as forests and solvers depend on the order of their rows.
        self.order_ = np.lexsort(history.xy.T)
        self.xy_, self.times_ = history.xy[self.order_], history.times.copy()
        self.step_ = float(np.median(np.diff(history.times))) if len(history.times) > 1 else 1.0
        present = history.values[np.isfinite(history.values)]
        self.level_ = float(present.mean() if present.size else np.clip(0.0, *history.bounds))
        self.scale_ = float(present.std()) if present.size and np.ptp(present) else 1.0
        self.values_ = self._standardised(history.values)
        self.models_: dict[tuple[int, bool], Any] = {}
        self.diagnostics_ = {"leads with too little history to learn from": 0}
        self._targets: Array | None = None

    def predict(self, recent: Observations, query: Query) -> Prediction:
        if self._targets is None or not np.array_equal(self._targets, query.xy):
            self._targets, self._stencil = query.xy.copy(), Stencil(self.xy_, query.xy)
        values = self._standardised(recent.values[-self.lags - _HELD_STEPS :])
        last = np.array([len(values) - 1])
        centre, features = self._describe(self._stencil, values, last)
        # The model for other places knows only gaps as wide as a hidden sensor leaves, so it fades in late.
        elsewhere = self._stencil.remoteness(_held(values, last)[0]) ** 4
        mean = np.tile(centre, (len(query.leads), 1))
        for row, lead in zip(mean, query.leads, strict=True):
            # A lead between two steps blends their models; beyond half the history, the forecast is held.
            steps = min(round(lead / self.step_, 6), len(self.times_) // 2)
            for whole in {math.floor(steps), math.ceil(steps)}:
                for at_sensor, share in ((True, 1 - elsewhere), (False, elsewhere)):
                    places = share > 0
                    if places.any() and (model := self._model(whole, at_sensor)) is not None:
                        change = np.ravel(model.predict(features[places]))
                        row[places] += (1 - abs(steps - whole)) * share[places] * change
        return Prediction(mean=np.clip(self.level_ + self.scale_ * mean, *recent.bounds))

    def _standardised(self, values: Array) -> Array:
        return (values[:, self.order_] - self.level_) / self.scale_

    def _describe(self, stencil: Stencil, values: Array, steps: Array) -> tuple[Array, Array]:
        """The value at each place, and the features, with one row per step and place."""
        field = np.concatenate([stencil.read(_held(values, steps - lag)) for lag in range(self.lags)], axis=2)
        field = field.reshape(-1, field.shape[2])
        # Rounded so that the last bits, which depend on the coordinate origin, cannot sway a tree's splits.
        return field[:, 0], np.hstack([field[:, :1], field[:, 1:] - field[:, :1]]).round(4)

    def _model(self, steps: int, at_sensor: bool) -> Any:
        if (steps, at_sensor) not in self.models_:
            self.models_[steps, at_sensor] = self._train(steps, at_sensor)
        return self.models_[steps, at_sensor]

    def _train(self, steps: int, at_sensor: bool) -> Any:
        """The model for a lead of so many steps, or None if the interpolated value is to be held."""
        if not at_sensor and len(self.xy_) == 1:
            return self._model(steps, True)
        if at_sensor and steps == 0:
            return None
        starts, ends = self._pairs(steps)
        stencil = Stencil(self.xy_, self.xy_, leave_out=not at_sensor)
        centre, features = self._describe(stencil, self.values_, starts)
        change = (self.values_[ends].ravel() - centre).round(4)
        rows = np.flatnonzero(np.isfinite(change))
        rows = rows[_evenly(len(rows), self.max_rows)]
        if len(rows) < _FEWEST_ROWS:
            self.diagnostics_["leads with too little history to learn from"] += 1
            return None
        return self._new_regressor().fit(features[rows], change[rows]) if change[rows].any() else None

    def _pairs(self, steps: int) -> tuple[Array, Array]:
        """Steps of the history that lie a lead apart and have readings, thinned to what is needed."""
        usable = np.flatnonzero(np.isfinite(self.values_).any(axis=1))
        times = self.times_[usable]
        wanted = times + steps * self.step_
        later = np.searchsorted(times, wanted - self.step_ / 2).clip(max=len(times) - 1)
        starts = np.flatnonzero(np.abs(times[later] - wanted) <= self.step_ / 2)
        # More times than rows need on a large network, so that the rows cover the whole history.
        starts = starts[_evenly(len(starts), max(50, math.ceil(self.max_rows / len(self.xy_))))]
        return usable[starts], usable[later[starts]]

    def _new_regressor(self) -> Any:
        model = require("sklearn.base", "peers").clone(self.regressor).set_params(**self.params)
        unseeded = [
            name
            for name, value in model.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        return model.set_params(**dict.fromkeys(unseeded, self.seed))


def _held(values: Array, steps: Array) -> Array:
    """The frames at these steps, with short gaps filled from the past."""
    frames = values[np.maximum(steps, 0)]
    for age in range(1, _HELD_STEPS + 1):
        frames = np.where(np.isfinite(frames), frames, values[np.maximum(steps - age, 0)])
    return frames


def _evenly(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
