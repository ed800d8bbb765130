"""The `ordinary-kriging` estimator."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

import benchbed

from ...numerics.holding import HoldingError
from ...numerics.kriging import CORRELATIONS, Kriging, Radial, Status
from ...numerics.parameters import check_integer, check_number
from ...numerics.readings import fallback_level, latest_frame
from .likelihood import Variogram, fit_variogram, patches_of

# Networks up to this size are kriged as a whole, and larger ones from the nearest few.
LARGEST_GLOBAL, DEFAULT_NEIGHBOURS = 256, 64
# Models that extrapolate slopes, and so overshoot wildly between close sensors unless they have a nugget.
SMOOTH = ("matern", "gaussian")
# A smooth model with a nugget below this share of its sill is guarded against wild values.
SAFE_NUGGET = 1e-3
MOST_GAIN = 2.0
MOST_OVERSHOOT = 0.25


class OrdinaryKriging:
    """Spatial ordinary kriging of the latest readings, with a variogram fitted to the history.

    model: "exponential", "spherical", "matern" or "gaussian". By default the likeliest, or "exponential"
        if `length` is given.
    sill, length, nugget: the covariance at a distance d > 0 is sill · ρ(d / length), and sill + nugget at 0.
    neighbours: how many of the nearest readings each target uses.
    """

    def __init__(
        self,
        model: str | None = None,
        sill: float | None = None,
        length: float | None = None,
        nugget: float | None = None,
        neighbours: int | None = None,
    ) -> None:
        if model is not None and model not in tuple(CORRELATIONS):
            raise benchbed.InputError(f"'model' must be one of {', '.join(CORRELATIONS)}; got {model!r}.")
        check_number("positive", sill=sill, length=length)
        check_number("non-negative", nugget=nugget)
        check_integer(1, neighbours=neighbours)
        self.model, self.sill, self.length, self.nugget = model, sill, length, nugget
        self.neighbours = neighbours

    def fit(self, history: benchbed.Observations) -> None:
        self.diagnostics_: dict[str, int | str] = {}
        self.model_, self.sill_, self.length_, self.nugget_ = self._variogram(history)
        sites = len(history.xy)
        self.neighbours_ = self.neighbours or (sites if sites <= LARGEST_GLOBAL else DEFAULT_NEIGHBOURS)
        self.fallback_, self.holding_ = fallback_level(history), HoldingError(history)
        total = self.sill_ + self.nugget_
        self.nugget_share_ = self.nugget_ / total if total else 0.0
        self.guarded_ = self.model_ in SMOOTH and self.nugget_share_ < SAFE_NUGGET
        # Damping leaves seams in a map, and a nugget that the history chose needs none.
        damped = self.guarded_ and (self.nugget is not None or "variogram" in self.diagnostics_)
        correlation = Radial(self.model_, self.length_, self.nugget_share_)
        self.kriging_ = Kriging(correlation, history.xy, max_gain=MOST_GAIN if damped else math.inf)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        frame = latest_frame(recent.values)
        readings, total = frame[np.isfinite(frame)], self.sill_ + self.nugget_
        if not len(readings):
            level = np.full(len(query.xy), self.fallback_)
            return self.holding_.prediction(level, np.full(len(query.xy), total), query.leads)
        weights = self.kriging_.nearest(frame[None], query.xy, self.neighbours_)
        mean = weights.apply(frame[None])[0]
        if self.guarded_:
            margin = MOST_OVERSHOOT * np.ptp(readings)
            mean = np.clip(mean, readings.min() - margin, readings.max() + margin)
        if damped := int(np.count_nonzero(weights.status != Status.EXACT)):
            name = "ill-conditioned systems, damped"
            self.diagnostics_[name] = int(self.diagnostics_.get(name, 0)) + damped
        variance = weights.variance[0] * (total or readings.var())
        return self.holding_.prediction(np.clip(mean, *recent.bounds), variance, query.leads)

    def _variogram(self, history: benchbed.Observations) -> Variogram:
        model = self.model or "exponential"
        if self.sill is not None and self.length is not None and self.nugget is not None:
            return Variogram(model, self.sill, self.length, self.nugget)
        if patches := patches_of(history.xy, history.values):
            # Two or three sites cannot tell the models apart.
            choosing = self.model is None and self.length is None and len(history.xy) > 3
            models = list(CORRELATIONS) if choosing else [model]
            # On a busy machine, BLAS threads that wait for each other make these small matrices crawl.
            with threadpool_limits(1, "blas"):
                return fit_variogram(patches, models, self.sill, self.length, self.nugget)
        self.diagnostics_["variogram"] = "the history does not vary between sites, so a default is used"
        readings = history.values[np.isfinite(history.values)]
        sill = float(np.var(readings - readings[0])) if len(readings) else 0.0
        extent = float(np.hypot(*np.ptp(history.xy, axis=0)))
        return Variogram(model, self.sill or sill, self.length or extent / 3 or 1.0, self.nugget or 0.0)
