"""GPBoost's Vecchia process on scattered points: the fit of its covariance, and its predictions."""

import contextlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np

import benchbed

from ...numerics.readings import Array

_FIT_NEIGHBOURS = 12
_ITERATIONS = 15
_LEAST_NOISE = 1e-5
_JITTER = 1e-6
# The optimiser's last digits differ between CPUs.
_DIGITS = 2


@dataclass(frozen=True)
class Process:
    """A Matérn process with no mean. `ranges` has one length for each axis of the points."""

    smoothness: float
    noise: float
    sill: float
    ranges: Array

    def refitted(self, points: Array, values: Array) -> "Process":
        """By maximum likelihood from this start. A third axis is time, and gets a range of its own."""
        timed = points.shape[1] == 3
        # Even steps and grids make neighbours tie, and each CPU's rounding would break the ties its own way.
        scaled = points / self.ranges + np.random.default_rng(0).uniform(0, _JITTER, points.shape)
        # GPBoost wants time first. On scaled axes, the nearest points are the most covariant.
        model = self._model(
            np.roll(scaled, int(timed), axis=1),
            "matern_space_time" if timed else "matern",
            _FIT_NEIGHBOURS,
        )
        start = np.array([self.noise, self.sill, 1.0, 1.0][: 3 + timed])
        # It prints a warning whenever it stops at the limit on iterations.
        with contextlib.redirect_stdout(io.StringIO()):
            model.fit(values, params={"init_cov_pars": start, "maxit": _ITERATIONS, "delta_rel_conv": 1e-4})
        found = np.ravel(model.get_cov_pars(format_pandas=False))
        if not (np.isfinite(found) & (found > 0)).all():
            return self
        noise, sill, *factors = (float(f"{value:.{_DIGITS}g}") for value in found)
        stretch = np.clip([factors[-1], factors[-1], factors[0]][: points.shape[1]], 1e-3, 1e3)
        return Process(self.smoothness, max(noise, _LEAST_NOISE * sill), sill, self.ranges * stretch)

    def predict(self, points: Array, values: Array, targets: Array, neighbours: int) -> tuple[Array, Array]:
        """The mean and variance of a reading at each target, given its nearest points."""
        if len(points) < 2:
            # GPBoost needs two points. One that is out of reach changes nothing.
            far = targets.max(axis=0) + 1e3 * self.ranges * [[1], [2]]
            points, values = np.vstack([points, far]), np.r_[values, 0, 0]
        # Targets are conditioned on the points alone, so the points' own neighbours go unused.
        model = self._model(points / self.ranges, "matern", 1)
        model.set_prediction_data("order_obs_first_cond_obs_only", min(neighbours, len(points)))
        found = model.predict(
            y=values,
            cov_pars=np.array([self.noise, self.sill, 1.0]),
            gp_coords_pred=targets / self.ranges,
            predict_var=True,
        )
        return found["mu"], np.maximum(found["var"], 0)

    def _model(self, points: Array, covariance: str, neighbours: int) -> Any:
        return benchbed.require("gpboost", "boosting").GPModel(
            gp_coords=points,
            cov_function=covariance,
            cov_fct_shape=self.smoothness,
            gp_approx="vecchia",
            num_neighbors=min(neighbours, len(points) - 1),
            vecchia_ordering="none",
            num_parallel_threads=1,
        )
