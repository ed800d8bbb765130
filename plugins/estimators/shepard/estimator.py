"""The `shepard` estimator."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

import benchbed

from ...numerics.parameters import check_number
from ...numerics.readings import fallback_level, latest_frame, latest_steps
from .interpolation import shepard_map

# The paper's 20 km holds this many sensors when a tenth of its 4 km cells are observed.
SENSORS_IN_RANGE = 8


class Shepard:
    """Modified Shepard interpolation: inverse-distance weights that fall to zero at a radius.

    radius: metres. By default it follows from the layout.
    power: the exponent of the weights ((radius - d) / d) ** power.
    fallback: the estimate where no sensor is in range. By default the clear-sky value if that is known,
        else the largest reading.
    """

    def __init__(
        self, radius: float | None = None, power: float = 2.0, fallback: float | None = None
    ) -> None:
        check_number("positive", radius=radius, power=power)
        check_number("finite", fallback=fallback)
        self.radius, self.power, self.fallback = radius, power, fallback

    def fit(self, history: benchbed.Observations) -> None:
        working = np.isfinite(history.values).any(axis=0)
        self.radius_ = self.radius or _radius_for(history.xy[working] if working.any() else history.xy)
        self.level_ = fallback_level(history)
        self.diagnostics_: dict[str, int] = {}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        frame = latest_frame(recent.values)
        present = np.isfinite(frame)
        estimate = np.full(len(query.xy), np.nan)
        if present.any():
            estimate = shepard_map(
                recent.xy[present], frame[present], query.xy, self.radius_, self.power or 2
            )
        unreached = np.isnan(estimate)
        if unreached.any():
            estimate[unreached] = self._undisturbed(recent, frame[present])
            name = "targets with no sensor in range"
            self.diagnostics_[name] = self.diagnostics_.get(name, 0) + int(unreached.sum())
        return benchbed.Prediction(mean=np.tile(np.clip(estimate, *recent.bounds), (len(query.leads), 1)))

    def _undisturbed(self, recent: benchbed.Observations, readings: NDArray) -> float:
        if self.fallback is not None:
            return self.fallback
        if "clear_sky" in recent.covariates:
            clear = np.atleast_1d(recent.covariates["clear_sky"][latest_steps(recent.values).max()])
            if np.isfinite(clear).any():
                return float(clear[np.isfinite(clear)].mean())
        return float(readings.max()) if len(readings) else self.level_


def _radius_for(xy: NDArray) -> float:
    """Wide enough for a typical sensor to have eight others in range, and the most remote at least one."""
    places = np.unique(xy, axis=0)
    if len(places) <= SENSORS_IN_RANGE:
        # So few sensors say nothing about the size of the area that they stand for.
        return math.inf
    distances = KDTree(places).query(places, k=[2, SENSORS_IN_RANGE + 1])[0]
    # The margins keep the radius off the exact distances of a lattice.
    return float(max(1.05 * np.median(distances[:, 1]), 1.55 * distances[:, 0].max()))
