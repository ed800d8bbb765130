"""The `wind-stv` estimator."""

from math import inf
from types import MappingProxyType

from ..numerics.readings import Array
from ..numerics.upwind_kriging import Model, UpwindKriging
from ..numerics.variogram_search import Values
from ..numerics.wind_training import Training
from .fitting import fit_variogram


class WindStv(UpwindKriging):
    """Space-time kriging with a variogram whose dip moves with the wind (García Martín et al. 2024)."""

    limits = MappingProxyType(
        dict.fromkeys(["a1", "a4", "a6", "a8", "a10"], (1e-30, inf))
        | dict.fromkeys(["a2", "nugget"], (0.0, inf))
        | dict.fromkeys(["a3", "a5", "a7", "a9"], (-inf, inf))
    )

    def _fit_variogram(self, training: Training, fixed: Values) -> list[Model]:
        self.variogram_ = fit_variogram(training, fixed)
        return [Model(self._covariance, noise=self.variogram_.nugget)]

    def _covariance(self, east: Array, north: Array, lag: Array, wind: Array) -> Array:
        return self.variogram_.sill - self.variogram_(east, north, lag, wind)

    def _shadow_velocity(self, wind: Array) -> Array:
        return self.variogram_.velocity(wind)
