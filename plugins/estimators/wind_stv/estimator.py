"""The `wind-stv` estimator."""

from math import inf
from types import MappingProxyType

from ...numerics.upwind_kriging.cross_validation import Trials
from ...numerics.upwind_kriging.estimator import Model, UpwindKriging
from ...numerics.upwind_kriging.training import Training
from ...numerics.upwind_kriging.variogram_fit import Values
from .fitting import fit_variogram, refine_variogram
from .variogram import WindVariogram


class WindStv(UpwindKriging[WindVariogram]):
    """Space-time kriging with a variogram whose dip moves with the wind (García Martín et al. 2024)."""

    limits = MappingProxyType(
        dict.fromkeys(["a1", "a4", "a6", "a8", "a10"], (1e-30, inf))
        | dict.fromkeys(["a2", "nugget"], (0.0, inf))
        | dict.fromkeys(["a3", "a5", "a7", "a9"], (-inf, inf))
    )

    def _fit_models(self, training: Training, fixed: Values) -> list[Model[WindVariogram]]:
        variogram = fit_variogram(training, fixed)
        return [Model(variogram, noise=variogram.nugget)]

    def _refine_models(self, tried: Trials, training: Training, fixed: Values) -> list[Model[WindVariogram]]:
        variogram = refine_variogram(self.variogram_, tried, training, fixed)
        return [Model(variogram, noise=variogram.nugget)]
