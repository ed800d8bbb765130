"""Ordinary kriging along the wind: all that `wind-stv` and `polys` share, so only their variograms differ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

import benchbed

from .kriging import Kriging, Status, Weights, regular_window
from .kriging.covariant import OffsetFunction
from .parameters import check_integer, check_number, check_velocity
from .readings import Array, fallback_level, latest_frame, time_step
from .series import canonical_layout
from .upwind_selection import selection
from .variogram_search import Values
from .wind_training import Training, anemometer_wind, training

_STARTING_DIPS = 3
# Seconds over which the anemometer is averaged: gusts near the ground do not move clouds.
_WIND_AVERAGE = 300.0
_FAR = 1e12
# The network mean is taken over as many of the newest rows as hold this many readings.
_MEAN_READINGS = 200


@dataclass(frozen=True, eq=False)
class Model:
    """covariance(east, north, lag, wind). noise: the variance of independent errors on the readings.
    loading: added to the diagonal like noise, but only to steady the system, so no part of the error.
    """

    covariance: Callable[..., Array]
    noise: float = 0.0
    loading: float = 0.0


class UpwindKriging(ABC):
    # The variogram's parameters that a user may fix, with their least and greatest values.
    limits: ClassVar[Mapping[str, tuple[float, float]]]

    def __init__(
        self,
        variogram: Mapping[str, float] | None = None,
        velocity: Sequence[float] | None = None,
        max_age: float | None = None,
        radius: float | None = None,
        neighbours: int | None = None,
    ) -> None:
        """variogram: parameters to hold fixed, by name. velocity: of the shadows, in place of any wind.
        max_age, radius, neighbours: the paper's R_T (seconds before the target time), R_D (metres) and R_M.
        """
        self._check_variogram(variogram)
        check_velocity(velocity)
        check_number("non-negative", max_age=max_age)
        check_number("positive", radius=radius)
        check_integer(1, neighbours=neighbours)
        self.variogram, self.velocity = variogram, velocity
        self.max_age, self.radius, self.neighbours = max_age, radius, neighbours

    @abstractmethod
    def _fit_variogram(self, training: Training, fixed: Values) -> list[Model]:
        """Store `variogram_`. Return its model and, if that can be indefinite, one that cannot."""

    @abstractmethod
    def _shadow_velocity(self, wind: Array) -> Array: ...

    def fit(self, history: benchbed.Observations) -> None:
        learnt = training(history, self.velocity, _STARTING_DIPS)
        table = self.semivariances_ = learnt.table
        self._models = self._fit_variogram(learnt, self.variogram or {})
        self._follows_anemometer, self._wind = learnt.measured, learnt.wind
        self._has_scale = bool(table.variance or self.variogram)
        self._level, self._bounds = fallback_level(history), history.bounds
        self._xy = history.xy.copy()
        self._engines: dict[Model, tuple[Array, Kriging, OffsetFunction]] = {}
        self.velocity_ = self._shadow_velocity(self._wind)
        xy = canonical_layout(history.xy, history.values)[1]
        some = xy[:: 1 + len(xy) // 20]
        self._pair_offsets = (some[:, None] - some).reshape(-1, 2)
        self.selection_ = selection(
            xy,
            time_step(history.times),
            speed=float(np.hypot(*self.velocity_)),
            width=learnt.dips[0].width,
            horizon=table.lags.max(initial=0.0),
            max_age=self.max_age,
            radius=self.radius,
            neighbours=self.neighbours,
        )
        self._mean_rows = min(self.selection_.rows, -(-_MEAN_READINGS // len(xy)))
        self.diagnostics_: dict[str, int | str] = {"motion": learnt.note} if learnt.note else {}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        wind = anemometer_wind(recent, _WIND_AVERAGE) if self._follows_anemometer else None
        wind = self._wind if wind is None else np.round(wind, 4)
        self.velocity_ = self._shadow_velocity(wind)
        window = self._window(recent)
        weights = self.weights_ = self._weights(self._models[0], wind, window, query.xy, query.leads)
        mean, variance = weights.apply(window), weights.variance - self._models[0].loading
        indefinite = weights.status == Status.INVALID
        if len(self._models) > 1 and indefinite.any():
            redone = indefinite.any(axis=0)
            safe = self._weights(self._models[1], wind, window, query.xy[redone], query.leads)
            mean[indefinite] = safe.apply(window)[indefinite[:, redone]]
            variance[indefinite] = safe.variance[indefinite[:, redone]]

        # Ordinary kriging on a few unrelated readings is worse than the mean of many. That happens at the
        # upwind edge, where the discs hold little or nothing.
        prior = self._variance_of_network_mean(query.leads, wind)[:, None]
        useful = variance < prior
        newest = window[: self._mean_rows]
        readings = newest[np.isfinite(newest)]
        mean = np.where(useful, mean, readings.mean() if readings.size else self._stale(recent))
        variance = np.maximum(np.where(useful, variance, prior), 0)
        if not self._has_scale:
            variance *= readings.var() if readings.size else 0.0

        self._count("estimates", mean.size)
        self._count("damped systems", np.count_nonzero(weights.status == Status.DAMPED))
        self._count("indefinite systems", np.count_nonzero(indefinite))
        self._count("given the network mean", np.count_nonzero(~useful))
        return benchbed.Prediction(np.clip(mean, *self._bounds), np.sqrt(variance))

    def _weights(self, model: Model, wind: Array, window: Array, targets: Array, leads: Array) -> Weights:
        """The same engine serves while the wind holds, so that it can reuse its weights."""
        if model not in self._engines or not np.array_equal(self._engines[model][0], wind):
            covariance, noise = partial(model.covariance, wind=wind), model.noise + model.loading
            kriging = Kriging(covariance, self._xy, step=self.selection_.step, noise=noise)
            self._engines[model] = (
                wind,
                kriging,
                partial(self._score, covariance, self._shadow_velocity(wind)),
            )
        _, kriging, score = self._engines[model]
        return kriging.weights(window, targets, leads, self.selection_.neighbours, score=score)

    def _score(
        self, covariance: OffsetFunction, velocity: Array, east: Array, north: Array, lag: Array
    ) -> Array:
        allowed = self.selection_.allows(east, north, lag, velocity)
        if allowed.size > 8 * np.count_nonzero(allowed):
            # In a wide network the discs hold few of the readings, and only those are worth an exponential.
            scores = np.full(allowed.shape, -np.inf)
            scores[allowed] = covariance(*(part[allowed] for part in np.broadcast_arrays(east, north, lag)))
            return scores
        return np.where(allowed, covariance(east, north, lag), -np.inf)

    def _variance_of_network_mean(self, leads: Array, wind: Array) -> Array:
        """Its error variance under the model, for each lead, at a target that no sensor is near."""
        ages, zero = self.selection_.step * np.arange(self._mean_rows), np.zeros(1)
        model, (east, north) = self._models[-1], self._pair_offsets.T
        # Two rows are k steps apart in 2 · (rows − k) ways.
        ways = np.where(ages > 0, 2, 1) * np.arange(len(ages), 0, -1)
        among = np.average(model.covariance(east, north, ages[:, None], wind).mean(axis=1), weights=ways)
        with_target = model.covariance(zero + _FAR, zero + _FAR, leads[:, None] + ages, wind).mean(axis=1)
        return model.covariance(zero, zero, zero, wind) + model.noise + among - 2 * with_target

    def _window(self, recent: benchbed.Observations) -> Array:
        step, rows = self.selection_.step, self.selection_.rows
        own_step = min(step, time_step(recent.times))
        stride = max(1, round(step / own_step))
        return regular_window(recent, step / stride, rows * stride)[::stride]

    def _stale(self, recent: benchbed.Observations) -> float:
        frame = latest_frame(recent.values)
        return float(np.nanmean(frame)) if np.isfinite(frame).any() else self._level

    def _count(self, name: str, count: int | np.integer) -> None:
        self.diagnostics_[name] = int(self.diagnostics_.get(name, 0)) + int(count)

    def _check_variogram(self, variogram: Mapping[str, float] | None) -> None:
        if variogram is not None and not isinstance(variogram, Mapping):
            raise benchbed.InputError(f"'variogram' must be a table of names and numbers; got {variogram!r}.")
        for name, value in (variogram or {}).items():
            if name not in self.limits:
                raise benchbed.InputError(
                    f"The variogram has no parameter '{name}'. Choose from: {', '.join(self.limits)}."
                )
            check_number("finite", **{name: value})
            low, high = self.limits[name]
            if value is None or not low <= value <= high:
                raise benchbed.InputError(f"'{name}' must be from {low:g} to {high:g}; got {value!r}.")
