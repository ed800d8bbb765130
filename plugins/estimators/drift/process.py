"""The fitted process and sensors, and the steps that keep them up to date."""

from dataclasses import replace

import numpy as np

from .conditioning_sets import Network
from .covariance import Covariance
from .kernels import Floats, Ints
from .likelihood import Likelihood, Tasks
from .record import Record
from .sensors import Sensors
from .starts import correlation_time_of, likely_velocities

# The latest velocity is fitted to a window this many times shorter, and may stray this many speed
# scales a round.
VELOCITY_SHORTER, VELOCITY_WIDTH = 5, 0.04
STRUCTURES = 4
TASKS, TASK_SET_SIZE = 96, 24
# In time scales.
WINDOW = 3.0
SITES_PER_REVIEW = 64


class Process:
    """A covariance and sensor corrections fitted to a record that varies.

    readings: the record, standardised. field: the readings, corrected, less the running `level`.
    correlation_time: for how many steps readings stay alike. time scale: the same with a floor; the
    unit of every window.
    """

    def __init__(self, record: Record, without: frozenset[str]) -> None:
        self.record, self.without = record, without
        self.centre, self.scale = float(np.nanmean(record.values)), float(np.nanstd(record.values))
        self.sensors, self.level, self._turn = Sensors(len(record.xy)), 0.0, 0
        self._velocity_shift = np.zeros(2)
        self.read()
        self.steps = len(self.filled)
        self.correlation_time = correlation_time_of(self.field[self.filled[0] :])
        self._reach = int(np.clip(self.steps // 3, 1, np.clip(2 * self.correlation_time, 150, 500)))
        self.time_scale = max(self.correlation_time, 12.0)
        self.short_lag = max(1, round(self.correlation_time / 12))
        ahead = max(1, round(self.correlation_time / 8))
        leads = [1, ahead, 3 * ahead] if self.steps > 8 else [1] if self.steps > 1 else []
        self._leads = np.array([0] * (len(record.xy) > 1) + leads)
        self._fit()

    def read(self) -> None:
        """Catch up with the record."""
        self.readings = (self.record.values - self.centre) / self.scale
        self.filled = np.flatnonzero(~np.isnan(self.readings).all(axis=1))
        self._live = np.isfinite(self.readings[self.filled[-4:]]).sum(axis=0) > 0
        self._correct()

    def _correct(self) -> None:
        self.field = self.readings - (self.sensors.offset + self.level)

    @property
    def window(self) -> float:
        """How far back the covariance is fitted. A small network needs longer to gather the same evidence."""
        return max(WINDOW * self.time_scale, 3000 / len(self.record.xy))

    @property
    def network(self) -> Network:
        return Network(self.record.xy, self._live, self._reach)

    def sample(self, count: int, window: float) -> tuple[Ints, Floats, Floats]:
        """Up to about `count` rows with readings, denser toward the present; their ages and weights."""
        usable = self.filled[min(self._reach // 4, len(self.filled) // 8) :]
        ages = np.arange(len(usable))[::-1]
        weights = (1 + ages / (2.0 * window)) ** -2.0
        share = np.minimum(1, count * np.sqrt(weights) / np.sqrt(weights).sum())
        taken = np.diff(np.ceil(np.cumsum(share[::-1]) - 1e-9), prepend=0)[::-1] > 0
        # Thinned rows stand for their neighbours, but neighbours of an oversampled record add little.
        weights = weights / share * share[-1]
        return usable[taken], ages[taken].astype(float), weights[taken]

    def _likelihood(
        self, model: Covariance, tasks: int, size: int, window: float, cut: float = np.inf
    ) -> Likelihood:
        rows, ages, weights = self.sample(200, window)
        rows, weights = rows[ages <= cut * window], weights[ages <= cut * window]
        # A short record makes up with more sites.
        count = int(tasks * np.clip(30 / len(rows), 1, 3))
        network = self.network
        spread = Tasks.spread(network, self._leads, count, self._turn)
        return Likelihood(model, network, spread, size, self.field, rows, weights)

    def _wind(self, steps: float) -> complex:
        """The mean wind of the latest steps, in spacings per step; 0 if unknown."""
        wind = self.record.wind[-max(1, round(steps)) :] @ np.array([1, 1j])
        wind = wind[np.isfinite(wind)]
        return complex(wind.mean()) * self.record.step / self.record.spacing if wind.size else 0j

    def _fit(self) -> None:
        moving = "motion" not in self.without and len(self.record.xy) > 1 and self.steps > 1
        self.moving = moving
        self._last_wind = self._wind(self.window / 2)
        starts = [np.zeros(2)]
        if moving:
            starts += likely_velocities(
                self.network, self.field[self.filled[0] :][-1200:], self.correlation_time, 3
            )
            if self._last_wind:
                # Clouds outrun the wind at the ground.
                starts.append(2 * np.array([self._last_wind.real, self._last_wind.imag]))
        extent, structures = (
            float(np.ptp(self.record.xy, axis=0).max()),
            1 if "scales" in self.without else STRUCTURES,
        )
        guesses = [
            Covariance.guess(v, self.correlation_time, extent, len(self.record.xy), structures, moving)
            for v in starts
        ]
        window = 4 * self.window
        trials = [self._likelihood(guess, 40, 16, window).improve(guess, 5) for guess in guesses]
        model = min(trials, key=lambda trial: trial[1])[0]
        self.time_scale = max(self.time_scale, min(3 / model.speed_scale, 3 * self.time_scale))
        window = 4 * self.window
        again = Covariance.guess(
            model.velocity, self.correlation_time, extent, len(self.record.xy), structures, moving
        )
        self.model = replace(again, free=model.free)
        for _ in range(3):
            self.track(6, window)
            for part in range(self.reviews):
                self.review(part)
        self.track(4)

    def track(self, steps: int, window: float | None = None) -> None:
        """Move the level and the covariance toward what the recent record supports."""
        self._turn += 1
        rows, _, weights = self.sample(200, 4 * self.window)
        present = ~np.isnan(self.field[rows])
        self.level += float(weights @ np.nansum(self.field[rows], axis=1) / (weights @ present.sum(axis=1)))
        self._correct()
        likelihood = self._likelihood(self.model, TASKS, TASK_SET_SIZE, window or self.window)
        self.model = likelihood.improve(self.model, steps)[0]

    def refit_velocity(self) -> None:
        """The long window lags a turning wind, so refit the velocity alone to the latest steps."""
        if not self.moving:
            return
        model, window = self.model, self.window / VELOCITY_SHORTER
        likelihood = self._likelihood(self.current, TASKS, 16, window, cut=3)
        starts = [model.velocity_only(shift, VELOCITY_WIDTH) for shift in (np.zeros(2), self._velocity_shift)]
        if (latest := self._wind(window / 2)) and (usual := self._wind(4 * self.window)):
            turn = complex(*model.velocity) * (latest / usual - 1)
            starts.append(model.velocity_only(np.array([turn.real, turn.imag]), VELOCITY_WIDTH))
        refitted = likelihood.improve(min(starts, key=likelihood.loss), 2)[0]
        self._velocity_shift = refitted.velocity - model.velocity

    @property
    def current(self) -> Covariance:
        """The model at the latest velocity."""
        return self.model.with_velocity(self.model.velocity + self._velocity_shift)

    def try_new_velocities(self) -> None:
        """Try a jump that small steps would not make: with the anemometer, or to the latest vote."""
        if not self.moving:
            return
        velocity, wind = self.model.velocity, self._wind(self.window / 2)
        recent = self.field[-round(2 * self.window) :]
        options = likely_velocities(self.network, recent, self.correlation_time, 1)
        if wind and self._last_wind:
            turned = complex(*velocity) * wind / self._last_wind
            options.append(np.array([turned.real, turned.imag]))
        self._last_wind = wind
        options = [
            option for option in options if np.hypot(*(option - velocity)) > 0.3 * self.model.speed_scale
        ]
        if options:
            models = [self.model, *map(self.model.with_velocity, options)]
            trials = [self._likelihood(model, 32, 14, self.window / 2).improve(model, 2) for model in models]
            best = min(range(len(trials)), key=lambda index: trials[index][1])
            if best:
                self.model, self._velocity_shift = trials[best][0], np.zeros(2)

    @property
    def reviews(self) -> int:
        """In how many parts the sensors are reviewed."""
        if "sensors" in self.without or len(self.record.xy) < 5 or self.steps < 20:
            return 0
        return -(-len(self.record.xy) // SITES_PER_REVIEW)

    def review(self, part: int) -> None:
        sites = np.arange(part, len(self.record.xy), self.reviews)
        rows, ages, _ = self.sample(160, 10 * self.time_scale)
        span = max(1, round(self.correlation_time / 6))
        self.sensors.review(sites, self.model, self.network, self.field, rows, ages / self.time_scale, span)
        self.model = replace(self.model, noise=self.sensors.noise.copy())
        self._correct()
