"""Ordinary kriging along the wind, as García Martín et al. 2024 give it in §2."""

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
from .neighbourhood import selection
from .training import Training, anemometer_wind, training
from .variogram_fit import Values

_STARTING_DIPS = 3
# Seconds over which the anemometer is averaged: gusts near the ground do not move clouds.
_WIND_AVERAGE = 300.0
# Every reading in the window is ranked for every target, which is too slow beyond this.
MOST_SITES = 10_000
# Their scores had been seen when we chose the derived limits, which both forms use, and our refinements.
SHAPED_BY = ("melpitz", "pv-plant", "sarah", "nsrdb-block")

Candidate = tuple[OffsetFunction, float]  # a covariance, and the variance of independent noise


class Variogram(Protocol):
    def covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array: ...

    def velocity(self, wind: Array) -> Array: ...


V = TypeVar("V", bound=Variogram)


@dataclass(frozen=True, eq=False)
class Model(Generic[V]):
    """noise: the variance of independent errors on the readings."""

    variogram: V
    noise: float = 0.0

    def under(self, wind: Array) -> Candidate:
        return partial(self.variogram.covariance, wind=wind), self.noise


class UpwindKriging(ABC, Generic[V]):
    traits = benchbed.Traits(min_sites=2, max_sites=MOST_SITES, label="as published", shaped_by=SHAPED_BY)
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
    def _fit_model(self, training: Training, fixed: Values) -> Model[V]: ...

    @property
    def variogram_(self) -> V:
        return self.model_.variogram

    def fit(self, history: benchbed.Observations) -> None:
        if len(history.xy) > MOST_SITES:
            raise benchbed.NotApplicable(f"takes at most {MOST_SITES} sites")
        self._fit(history, training(history, self.velocity, _STARTING_DIPS))
        self.velocity_ = self.variogram_.velocity(self._wind)

    def _fit(self, history: benchbed.Observations, learnt: Training) -> None:
        table = self.semivariances_ = learnt.table
        self.model_ = self._fit_model(learnt, self.variogram or {})
        self._follows_anemometer, self._wind = learnt.measured, learnt.wind
        self._has_scale = bool(table.variance or self.variogram)
        self._level, self._bounds = fallback_level(history), history.bounds
        self._xy = history.xy.copy()
        self._engines: dict[tuple[Model, bool], tuple[Array, Kriging, OffsetFunction]] = {}
        self.selection_ = selection(
            canonical_layout(history.xy, history.values)[1],
            time_step(history.times),
            speed=float(np.hypot(*self.variogram_.velocity(self._wind))),
            width=learnt.dips[0].width,
            lifetime=learnt.dips[0].lifetime,
            horizon=table.lags.max(initial=0.0),
            max_age=self.max_age,
            radius=self.radius,
            neighbours=self.neighbours,
        )
        self.diagnostics_: dict[str, int | str] = {"motion": learnt.note} if learnt.note else {}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        wind = anemometer_wind(recent, _WIND_AVERAGE) if self._follows_anemometer else None
        wind = self._wind if wind is None else np.round(wind, 4)
        self.velocity_ = self.variogram_.velocity(wind)
        window = self._window(recent)
        weights = self.weights_ = self._weights(self.model_, wind, window, query.xy, query.leads)
        self._count("estimates", weights.status.size)
        self._count("damped systems", np.count_nonzero(weights.status == Status.DAMPED))
        self._count("indefinite systems", np.count_nonzero(weights.status == Status.INVALID))
        mean, variance = self._estimate(weights, wind, window, query)
        if (unknown := np.isnan(mean)).any():
            mean[unknown] = self._stale(recent)
        if not self._has_scale:
            readings = window[np.isfinite(window)]
            variance *= readings.var() if readings.size else 0.0
        return benchbed.Prediction(np.clip(mean, *self._bounds), np.sqrt(np.maximum(variance, 0)))

    def _estimate(
        self, weights: Weights, wind: Array, window: Array, query: benchbed.Query
    ) -> tuple[Array, Array]:
        """Mean and variance. The mean is NaN if the window holds no reading.

        The paper has no rule for discs that are all empty, as at the upwind edge. There R_T and R_D are
        lifted, so that the method's own variogram still chooses the readings.
        """
        mean, variance = weights.apply(window), weights.variance.copy()
        empty = weights.status == Status.EMPTY
        if (redone := empty.any(axis=0)).any():
            wider = self._weights(self.model_, wind, window, query.xy[redone], query.leads, in_discs=False)
            taken = empty[:, redone]
            mean[empty], variance[empty] = wider.apply(window)[taken], wider.variance[taken]
        self._count("empty discs", np.count_nonzero(empty))
        covariance, noise = self.model_.under(wind)
        return mean, np.where(np.isnan(mean), covariance(*np.zeros((3, 1))) + noise, variance)

    def _weights(
        self, model: Model, wind: Array, window: Array, targets: Array, leads: Array, in_discs: bool = True
    ) -> Weights:
        """The same engine serves while the wind holds, so that it can reuse its weights."""
        key = model, in_discs
        if key not in self._engines or not np.array_equal(self._engines[key][0], wind):
            covariance, noise = model.under(wind)
            kriging = Kriging(covariance, self._xy, step=self.selection_.step, noise=noise)
            self._engines[key] = wind, kriging, self._scorer(model, wind) if in_discs else covariance
        _, kriging, score = self._engines[key]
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
