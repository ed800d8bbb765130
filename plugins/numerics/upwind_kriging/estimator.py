"""Ordinary kriging along the wind: all that `wind-stv` and `polys` share, so only their variograms differ."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

import benchbed

from ..kriging import Kriging, Status, Weights, regular_window
from ..kriging.covariant import OffsetFunction
from ..parameters import check_integer, check_number, check_velocity
from ..readings import Array, fallback_level, latest_frame, time_step
from ..series import canonical_layout
from .cross_validation import Candidate, Trials, trials
from .neighbourhood import selection
from .training import Training, anemometer_wind, training
from .variogram_fit import Values

_STARTING_DIPS = 3
# Seconds over which the anemometer is averaged: gusts near the ground do not move clouds.
_WIND_AVERAGE = 300.0
_FAR = 1e12
# The network mean is taken over as many of the newest rows as hold this many readings.
_MEAN_READINGS = 200


class Variogram(Protocol):
    def covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array: ...

    def velocity(self, wind: Array) -> Array: ...


V = TypeVar("V", bound=Variogram)


@dataclass(frozen=True, eq=False)
class Model(Generic[V]):
    """noise: the variance of independent errors on the readings.
    loading: added to the diagonal like noise, but only to steady the system, so no part of the error.
    """

    variogram: V
    noise: float = 0.0
    loading: float = 0.0

    def under(self, wind: Array) -> Candidate:
        return partial(self.variogram.covariance, wind=wind), self.noise + self.loading


class UpwindKriging(ABC, Generic[V]):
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
    def _fit_models(self, training: Training, fixed: Values) -> list[Model[V]]:
        """The model, then those to try in turn where it is indefinite. The last must never be."""

    @abstractmethod
    def _refine_models(self, tried: Trials, training: Training, fixed: Values) -> list[Model[V]]:
        """The same, adjusted from `models_` to how well they krige the history."""

    @property
    def variogram_(self) -> V:
        return self.models_[0].variogram

    def fit(self, history: benchbed.Observations) -> None:
        learnt = training(history, self.velocity, _STARTING_DIPS)
        table = self.semivariances_ = learnt.table
        self.models_ = self._fit_models(learnt, self.variogram or {})
        self._follows_anemometer, self._wind = learnt.measured, learnt.wind
        self._has_scale = bool(table.variance or self.variogram)
        self._level, self._bounds = fallback_level(history), history.bounds
        self._xy = history.xy.copy()
        self._engines: dict[Model, tuple[Array, Kriging, OffsetFunction]] = {}
        xy = canonical_layout(history.xy, history.values)[1]
        some = xy[:: 1 + len(xy) // 20]
        self._pair_offsets = (some[:, None] - some).reshape(-1, 2)
        self.selection_ = selection(
            xy,
            time_step(history.times),
            speed=float(np.hypot(*self.variogram_.velocity(self._wind))),
            width=learnt.dips[0].width,
            lifetime=learnt.dips[0].lifetime,
            horizon=table.lags.max(initial=0.0),
            max_age=self.max_age,
            radius=self.radius,
            neighbours=self.neighbours,
        )
        if (wind := learnt.steady_wind) is not None and not table.dense:
            self._refine(history, learnt, wind)
        self.velocity_ = self.variogram_.velocity(self._wind)
        self._mean_rows = min(self.selection_.rows, -(-_MEAN_READINGS // len(xy)))
        self.diagnostics_: dict[str, int | str] = {"motion": learnt.note} if learnt.note else {}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        wind = anemometer_wind(recent, _WIND_AVERAGE) if self._follows_anemometer else None
        wind = self._wind if wind is None else np.round(wind, 4)
        self.velocity_ = self.variogram_.velocity(wind)
        window = self._window(recent)
        first = self.models_[0]
        weights = self.weights_ = self._weights(first, wind, window, query.xy, query.leads)
        mean, variance = weights.apply(window), weights.variance - first.loading
        prior = self._variance_of_network_mean(first, query.leads, wind)
        indefinite = weights.status == Status.INVALID
        unsolved = indefinite.copy()
        for model in self.models_[1:]:
            redone = unsolved.any(axis=0)
            if not redone.any():
                break
            safer = self._weights(model, wind, window, query.xy[redone], query.leads)
            taken = unsolved[:, redone]
            mean[unsolved] = safer.apply(window)[taken]
            variance[unsolved] = safer.variance[taken] - model.loading
            prior = np.where(unsolved, self._variance_of_network_mean(model, query.leads, wind), prior)
            unsolved[:, redone] &= safer.status == Status.INVALID

        # Ordinary kriging on a few unrelated readings is worse than the mean of many. That happens at the
        # upwind edge, where the discs hold little or nothing.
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

    def _refine(self, history: benchbed.Observations, learnt: Training, wind: Array) -> None:
        """A refined model picks other neighbours, so it must prove itself again on those."""

        def attempt(models: list[Model[V]]) -> tuple[Trials | None, Array]:
            tried = trials(history, self.selection_, self._scorer(models[0], wind))
            return tried, tried.squared_errors(
                *(model.under(wind) for model in models)
            ) if tried else np.full(1, np.nan)

        tried, before = attempt(self.models_)
        if tried:
            refined = self._refine_models(tried, learnt, self.variogram or {})
            if np.nansum(attempt(refined)[1] - before) < 0:
                self.models_ = refined

    def _weights(self, model: Model, wind: Array, window: Array, targets: Array, leads: Array) -> Weights:
        """The same engine serves while the wind holds, so that it can reuse its weights."""
        if model not in self._engines or not np.array_equal(self._engines[model][0], wind):
            covariance, noise = model.under(wind)
            kriging = Kriging(covariance, self._xy, step=self.selection_.step, noise=noise)
            self._engines[model] = wind, kriging, self._scorer(model, wind)
        _, kriging, score = self._engines[model]
        return kriging.weights(window, targets, leads, self.selection_.neighbours, score=score)

    def _scorer(self, model: Model, wind: Array) -> OffsetFunction:
        """Ranks readings by their covariance with the target, and rules out those beyond R_T or R_D."""
        return partial(self._score, model.under(wind)[0], model.variogram.velocity(wind))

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

    def _variance_of_network_mean(self, model: Model, leads: Array, wind: Array) -> Array:
        """Its error variance under the model, as (leads, 1), at a target that no sensor is near."""
        ages, zero = self.selection_.step * np.arange(self._mean_rows), np.zeros(1)
        east, north = self._pair_offsets.T
        # Two rows are k steps apart in 2 · (rows − k) ways.
        ways = np.where(ages > 0, 2, 1) * np.arange(len(ages), 0, -1)
        among = np.average(
            model.variogram.covariance(east, north, ages[:, None], wind).mean(axis=1), weights=ways
        )
        with_target = model.variogram.covariance(zero + _FAR, zero + _FAR, leads[:, None] + ages, wind).mean(
            axis=1
        )
        return (
            model.variogram.covariance(zero, zero, zero, wind)
            + model.noise
            + among
            - 2 * with_target[:, None]
        )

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
