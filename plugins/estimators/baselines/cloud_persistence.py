"""Forecasts that the clouds drift without changing."""

from collections.abc import Sequence

import numpy as np

import benchbed

from ...numerics.daylight import Daylight
from ...numerics.motion import estimate_motion
from ...numerics.parameters import check_velocity
from ...numerics.readings import SAME_PLACE, Array, idw, latest_readings
from ...numerics.series import filled_forward, mean_of_present

# Clouds change as they drift, so each metre that a reading has travelled counts as this much distance.
# It is the ratio of decay in time to decay along the track in Table 1 of Inoue et al. (2012).
_AGEING = 0.2
# Few enough for the temporary arrays to stay in the processor's cache.
_PAIRS_AT_ONCE = 8_000


class CloudPersistence:
    """Readings drift with the clouds, and are weighted by the inverse square of how far they miss.

    velocity: m/s toward east and north. By default it is estimated from the history, and then turns and
        scales with the "wind" covariate if there is one.
    """

    def __init__(self, velocity: Sequence[float] | None = None) -> None:
        check_velocity(velocity)
        self.velocity = velocity

    def fit(self, history: benchbed.Observations) -> None:
        self.daylight_ = Daylight(history)
        self.diagnostics_: dict[str, str] = {}
        # Cloud velocity over anemometer wind, as complex numbers; None if the wind is not followed.
        self.wind_gain_: complex | None = None
        if self.velocity is not None:
            self.velocity_ = np.array(self.velocity, dtype=float)
            return
        motion = estimate_motion(history)
        self.velocity_ = motion.velocity
        winds = history.covariates.get("wind", np.empty((0, 2))) @ np.array([1, 1j])
        winds = winds[np.isfinite(winds)]
        if not motion.clear and winds.size:
            self.diagnostics_["motion"] = f"{motion.note}; the wind is used"
            self.velocity_, self.wind_gain_ = mean_of_present(history.covariates["wind"]), 1.0
        elif not motion.clear:
            self.diagnostics_["motion"] = f"{motion.note}; the map is held"
        elif winds.size and abs(winds.mean()) > 0.5 * np.abs(winds).mean():
            self.wind_gain_ = complex(*motion.velocity) / winds.mean()

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        index, velocity = self.daylight_.index(recent), self._velocity_now(recent)
        known = np.isfinite(index).any(axis=0)
        if known.any() and velocity.any():
            mean = _drifted(recent.xy[known], recent.times, index[:, known], velocity, query)
        else:
            mean = idw(recent.xy, latest_readings(index), query.xy, self.daylight_.level)
        return benchbed.Prediction(mean=np.clip(mean * self.daylight_.ahead(recent, query), *recent.bounds))

    def _velocity_now(self, recent: benchbed.Observations) -> Array:
        if self.wind_gain_ is None or "wind" not in recent.covariates:
            return self.velocity_
        # A few readings together, as gusts at the mast do not move the clouds.
        moved = self.wind_gain_ * complex(*mean_of_present(recent.covariates["wind"][-10:]))
        return np.array([moved.real, moved.imag]) if np.isfinite(moved) else self.velocity_


def _drifted(sites: Array, times: Array, values: Array, velocity: Array, query: benchbed.Query) -> Array:
    """Every sensor gives the one reading whose cloud passes nearest to the target at the target time."""
    speed = np.linalg.norm(velocity)
    frame = np.array([[velocity[0], velocity[1]], [-velocity[1], velocity[0]]]) / speed
    sites, targets = (sites - sites[0]) @ frame.T, (query.xy - sites[0]) @ frame.T
    # How far each step's clouds have drifted by now, youngest first, and each sensor's span of these.
    drift, present = speed * (times[-1] - times[::-1]), np.isfinite(values[::-1])
    youngest, oldest = drift[present.argmax(axis=0)], drift[::-1][present[::-1].argmax(axis=0)]
    values, columns = filled_forward(values)[::-1], np.arange(len(sites))

    mean = np.empty((len(query.leads), len(targets)))
    block = max(1, _PAIRS_AT_ONCE // len(sites))
    for start in range(0, len(targets), block):
        along, across = (targets[start : start + block, axis, None] - sites[:, axis] for axis in (0, 1))
        for row, ahead in enumerate(speed * query.leads):
            drifted = np.clip(along - ahead, youngest, oldest)
            miss = (along - ahead - drifted) ** 2 + across**2 + (_AGEING * (drifted + ahead)) ** 2
            weights = 1 / np.maximum(miss, SAME_PLACE**2)
            position = np.interp(drifted, drift, np.arange(len(drift)))
            step = position.astype(int)
            younger, older = values[step, columns], values[np.minimum(step + 1, len(drift) - 1), columns]
            readings = younger + (position - step) * (older - younger)
            mean[row, start : start + block] = (weights * readings).sum(axis=1) / weights.sum(axis=1)
    return mean
