"""The `polys` estimator."""

from math import inf
from types import MappingProxyType

import numpy as np

from ..numerics.readings import Array
from ..numerics.upwind_kriging import Model, UpwindKriging
from ..numerics.variogram_search import Values
from ..numerics.wind_training import Training
from .fitting import fit_variogram

# The ridge leaves most systems close to indefinite, where weights swing widely. This share of the sill on the
# diagonal calms them. On a separate simulated sky, any share from 0.3 to 1 did about equally well.
LOADING = 0.3


class PolyS(UpwindKriging):
    """Space-time kriging with a polynomial ridge of correlation downwind (Aryaputera et al. 2015)."""

    limits = MappingProxyType(
        dict.fromkeys(["sill", "a", "c"], (1e-30, inf))
        | dict.fromkeys(["nu", "alpha", "beta"], (0.0, 1.0))
        | {"loading": (0.0, inf)}
    )

    def _fit_variogram(self, training: Training, fixed: Values) -> list[Model]:
        self.variogram_, self._gain = fit_variogram(training, fixed), training.dips[0].gain
        # The nugget nu belongs to a site and lasts, so it is in the covariance and there is no other noise.
        if not self.variogram_.cubics.any():
            return [Model(self._symmetric_covariance)]
        loading = fixed.get("loading", LOADING) * self.variogram_.sill
        return [Model(self._covariance, loading=loading), Model(self._symmetric_covariance)]

    def _covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        return self.variogram_.sill * self.variogram_.correlation(east, north, lag, self._gain * wind)

    def _symmetric_covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        return self.variogram_.sill * self.variogram_.symmetric(np.sqrt(east * east + north * north), lag)

    def _shadow_velocity(self, wind: Array) -> Array:
        return self._gain * wind
