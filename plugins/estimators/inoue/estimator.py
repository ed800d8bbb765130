"""The estimator: the paper's four-step fit, then local ordinary kriging in space and time."""

from collections.abc import Sequence

import numpy as np

import benchbed

from ...numerics.daylight import Daylight
from ...numerics.kriging import Kriging, Status, regular_window
from ...numerics.motion import estimate_motion
from ...numerics.parameters import check_integer, check_number, check_velocity
from ...numerics.readings import time_step
from ...numerics.series import local_positions, on_even_steps
from .fitting import fit_covariance
from .sample import Sample

_MOST_STEPS = 20_000
# Limits on the window of past readings that neighbours are chosen from.
_FEWEST_LAGS = 4
_MOST_LAGS = 600
_MOST_READINGS = 8_000
_FIXABLE = ("sill", "a", "b", "phi", "c", "nugget")


class Inoue:
    """Space-time kriging with an elliptical covariance that drifts with the clouds and decays.

    velocity, sill, a, b, phi, c, nugget: see `Covariance`. Those not given are fitted, and all are
        found in `covariance_`.
    neighbours: how many readings, the most covariant, enter each estimate.
    segment: every so many seconds, refit on the latest that many. By default the first fit holds.
    """

    traits = benchbed.Traits(min_sites=2)

    def __init__(
        self,
        *,
        velocity: Sequence[float] | None = None,
        sill: float | None = None,
        a: float | None = None,
        b: float | None = None,
        phi: float | None = None,
        c: float | None = None,
        nugget: float | None = None,
        neighbours: int = 64,
        segment: float | None = None,
    ) -> None:
        check_velocity(velocity)
        check_number("positive", sill=sill, a=a, b=b, segment=segment)
        check_number("non-negative", c=c, nugget=nugget)
        check_number("finite", phi=phi)
        check_integer(1, neighbours=neighbours)
        self.velocity, self.sill, self.nugget = velocity, sill, nugget
        self.a, self.b, self.phi, self.c = a, b, phi, c
        self.neighbours, self.segment = neighbours, segment

    def fit(self, history: benchbed.Observations) -> None:
        self.daylight_, self.diagnostics_ = Daylight(history), dict[str, int | str]()
        self.velocity_ = np.array(self.velocity if self.velocity is not None else (0, 0), dtype=float)
        self._fit_segment(history)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        if self.segment is not None and recent.times[-1] >= self._fitted_until + self.segment:
            self._fit_segment(recent)
        index = benchbed.Observations(recent.xy, recent.times, self.daylight_.index(recent))
        window = regular_window(index, self._kriging.step, self.lags_)
        weights = self._kriging.weights(window, query.xy, query.leads, self.neighbours)
        mean, bad = weights.apply(window), weights.status >= Status.INVALID
        if bad.any():
            name = "estimates with no usable reading, given the mean"
            self.diagnostics_[name] = int(self.diagnostics_.get(name, 0)) + int(bad.sum())
        variance = self._scale * np.where(bad, 1 + self._kriging.noise, np.maximum(weights.variance, 0))
        ahead = self.daylight_.ahead(recent, query)
        return benchbed.Prediction(
            mean=np.clip(np.where(bad, self.daylight_.level, mean) * ahead, *recent.bounds),
            std=np.sqrt(variance) * np.abs(ahead),
        )

    def _fit_segment(self, record: benchbed.Observations) -> None:
        step, self._fitted_until = time_step(record.times), record.times.max(initial=-np.inf)
        kept = record.times > self._fitted_until - (self.segment or np.inf)
        record = benchbed.Observations(record.xy, record.times[kept], self.daylight_.index(record)[kept])
        if self.velocity is None:
            motion = estimate_motion(record)
            # A segment with no clear motion keeps that of the one before.
            if motion.clear:
                self.velocity_ = motion.velocity
            else:
                self.diagnostics_["motion"] = motion.note
        sample = Sample(record.xy, on_even_steps(record.times, record.values, _MOST_STEPS, step))
        given = {name: getattr(self, name) for name in _FIXABLE if getattr(self, name) is not None}
        east, north = self.velocity_.tolist()
        self.covariance_ = model = fit_covariance(sample, step, (east, north), given)

        # The engine gets a unit sill, so that a history with no variance still gives weights.
        self._scale = model.sill or model.nugget
        noise = model.nugget / self._scale if self._scale else 0.0
        self._kriging = Kriging(model.correlation, record.xy, step=step, noise=noise)
        self.lags_ = self._lags(record, step)

    def _lags(self, record: benchbed.Observations, step: float) -> int:
        """Readings help until their clouds have left the network, or have decayed."""
        model, speed = self.covariance_, float(np.linalg.norm(self.velocity_))
        extent = float(np.linalg.norm(local_positions(record.xy, record.xy).max(axis=0)))
        useful = min(extent / speed, 3 / max(model.c, 1e-12)) / step if speed else 0.0
        most = min(_MOST_LAGS, _MOST_READINGS // len(record.xy))
        return _FEWEST_LAGS + int(min(useful, most))
