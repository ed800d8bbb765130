"""The moving covariance of a field's anomalies: its first fit, and the jobs that keep it up to date."""

from dataclasses import replace

import numpy as np

from .covariance import Covariance
from .field import Field
from .kernels import Floats
from .likelihood import Likelihood, Tasks
from .probes import SHORTER, Probes
from .scoring import improve
from .starts import likely_velocities
from .work import Work, finish, pieces

STRUCTURES = 4
TASKS, TASK_SET_SIZE = 96, 24
TRACKED_TASKS = 64
# Each time that it is fitted, the latest velocity first returns this share of the way to the usual one.
RETURN = 0.15
REVIEW_COST = 70.0
FIT_ROUNDS, FIT_STEPS = 2, 5


class Process:
    """model: the covariance. current: the same at the latest velocity.

    piece: the most that a piece of a job should cost; without a limit while it is first fitted.
    """

    def __init__(self, field: Field) -> None:
        self.field, self.piece, self._turn = field, np.inf, 0
        sites, steps = len(field.record.xy), field.steps
        ahead = max(1, round(field.correlation_time / 8))
        self._leads = np.array([0] * (sites > 1) + ([1, ahead, 3 * ahead] if steps > 8 else [1]))
        self.moving = "motion" not in field.without and sites > 1
        self._last_wind = self._wind(field.window / 2)
        self._latest_wind = self._wind(field.window / SHORTER / 2)
        self.model = self.current = self._best_start()
        for _ in range(FIT_ROUNDS):
            finish(self.track(FIT_STEPS, TASKS, 4 * field.window))
            finish(self.review())
        finish(self.track(3, TASKS))
        self.current = self.model
        self._probes = Probes(field, self.model, self._leads, self._turn)
        finish(field.fit_autoregression())

    def _adopt(self, model: Covariance) -> None:
        self.model, self.current = model, model.with_velocity(self.current.velocity)

    def _guess(self, velocity: Floats) -> Covariance:
        field, xy = self.field, self.field.record.xy
        structures = 1 if "scales" in field.without else STRUCTURES
        extent = float(np.ptp(xy, axis=0).max())
        return Covariance.guess(velocity, field.correlation_time, extent, len(xy), structures, self.moving)

    def _votes(self, steps: int, count: int, readings: int) -> Work[list[Floats]]:
        field = self.field
        rows = np.arange(field.filled[0], len(field.readings))[-steps:]
        arguments = field.correlation_time, count, readings, self.piece
        return likely_velocities(field.network, field.anomalies, rows, *arguments)

    def _best_start(self) -> Covariance:
        field, starts = self.field, [np.zeros(2)]
        if self.moving:
            starts += finish(self._votes(1200, 3, 20_000))
            if self._last_wind:
                # Clouds outrun the wind at the ground.
                starts.append(2 * np.array([self._last_wind.real, self._last_wind.imag]))
        trials = [finish(self._fitted(self._guess(start), 40, 16, 4 * field.window, 4)) for start in starts]
        model = min(trials, key=lambda trial: trial[1])[0]
        field.time_scale = max(field.time_scale, min(3 / model.speed_scale, 3 * field.time_scale))
        return replace(self._guess(model.velocity), free=model.free)

    def _likelihood(self, model: Covariance, count: int, size: int, window: float) -> Work[list[Likelihood]]:
        field, parts = self.field, []
        # A short record makes up with more sites.
        count = int(count * np.clip(30 / len(field.filled), 1, 3))
        tasks = Tasks.spread(field.network, self._leads, count, self._turn)
        for part in pieces(len(tasks.sites), 3.0 * size, self.piece):
            rows, _, weights = field.sample(200, window)
            parts.append(Likelihood(model, field.network, tasks[part], size, field.anomalies, rows, weights))
            yield 150 + 3.0 * size * len(tasks.sites[part])
        return parts

    def _fitted(
        self, model: Covariance, tasks: int, size: int, window: float, steps: int
    ) -> Work[tuple[Covariance, float]]:
        parts = yield from self._likelihood(model, tasks, size, window)
        return (yield from improve(parts, model, steps))

    def _wind(self, steps: float) -> complex:
        """The mean wind of the latest steps, in spacings per step; 0 if unknown."""
        record = self.field.record
        wind = record.wind[-max(1, round(steps)) :] @ np.array([1, 1j])
        wind = wind[np.isfinite(wind)]
        return complex(wind.mean()) * record.step / record.spacing if wind.size else 0j

    def track(self, steps: int, tasks: int, window: float | None = None) -> Work[None]:
        """Move the covariance toward what the recent record supports."""
        self._turn += 1
        fitted = yield from self._fitted(self.model, tasks, TASK_SET_SIZE, window or self.field.window, steps)
        self._adopt(replace(fitted[0], noise=self.model.noise))

    def follow_velocity(self) -> Work[None]:
        """The long window lags a turning wind, so the velocity alone is fitted to the latest steps."""
        if not self.moving:
            return
        latest = self.current.velocity
        expected = [latest + RETURN * (self.model.velocity - latest)]
        wind = self._wind(self.field.window / SHORTER / 2)
        if wind and self._latest_wind:
            turned = complex(*expected[0]) * wind / self._latest_wind
            expected.append(np.array([turned.real, turned.imag]))
        self._latest_wind = wind
        self.current = self.model.with_velocity(self._probes.velocity(self.model, expected))
        yield 250 * (2 + len(expected))

    def unrest(self) -> float:
        """How far the errors' size or the velocity has moved of late, as a share.

        In a steady field this is sampling noise, and refitting would gain little.
        """
        turn = float(np.hypot(*(self.current.velocity - self.model.velocity))) / self.model.speed_scale
        return max(self._probes.unrest(), turn)

    def try_new_velocities(self) -> Work[None]:
        """Try a jump that small steps would not make: with the anemometer, or to the latest vote."""
        if not self.moving:
            return
        model, window = self.model, self.field.window
        options = yield from self._votes(round(2 * window), 1, 3000)
        if (wind := self._wind(window / 2)) and self._last_wind:
            turned = complex(*model.velocity) * wind / self._last_wind
            options.append(np.array([turned.real, turned.imag]))
        self._last_wind = wind
        # A vote lags a turning wind as the model does, so one near either velocity is no news.
        for known in (model.velocity, self.current.velocity):
            options = [v for v in options if np.hypot(*(v - known)) > 0.3 * model.speed_scale]
        if not options:
            return
        # The trials must be judged on the same readings, so each takes them in before time moves on.
        field, trials = self.field, []
        rows, _, weights = field.sample(100, window / 2)
        network, tasks = field.network, Tasks.spread(field.network, self._leads, 24, self._turn)
        anomalies = field.anomalies
        for start in [self.current, *map(model.with_velocity, options)]:
            parts = []
            for part in pieces(len(tasks.sites), 42, self.piece):
                parts.append(Likelihood(start, network, tasks[part], 14, anomalies, rows, weights))
                yield 150 + 42 * len(tasks.sites[part])
            trials.append((yield from improve(parts, start, 2)))
        if best := int(np.argmin([loss for _, loss in trials])):
            self._adopt(replace(trials[best][0], noise=self.model.noise))
            # The latest steps decide whether the jump also beats the velocity that was being followed.
            self._probes = Probes(field, self.model, self._leads, self._turn)
            latest = self._probes.velocity(self.model, [self.model.velocity, self.current.velocity])
            self.current = self.model.with_velocity(latest)
            yield 2000

    def renew_probes(self) -> Work[None]:
        self._probes = Probes(self.field, self.current, self._leads, self._turn)
        yield 1000

    def review(self) -> Work[None]:
        """Judge each sensor by its neighbours."""
        field, sites = self.field, np.arange(len(self.field.record.xy))
        if "sensors" in field.without or len(sites) < 5 or field.steps < 20:
            return
        span = max(1, round(field.correlation_time / 6))
        # Neighbours are judged in different parts, so that they do not both answer for one difference.
        parts = len(
            list(pieces(len(sites), REVIEW_COST, min(self.piece, max(64, len(sites) / 8) * REVIEW_COST)))
        )
        for part in range(parts):
            rows, ages, _ = field.sample(160, 10 * field.time_scale)
            arguments = self.model, field.network, field.anomalies, rows, ages / field.time_scale, span
            field.sensors.review(sites[part::parts], *arguments)
            self._adopt(replace(self.model, noise=field.sensors.noise.copy()))
            yield 400 + REVIEW_COST * len(sites[part::parts])
