"""The `wind-stv-published` and `wind-stv` estimators."""

from math import inf
from types import MappingProxyType

from ...numerics.upwind_kriging.cross_validation import Trials
from ...numerics.upwind_kriging.estimator import Model, UpwindKriging
from ...numerics.upwind_kriging.refined import RefinedKriging
from ...numerics.upwind_kriging.training import Training
from ...numerics.upwind_kriging.variogram_fit import Values
from .fitting import fit_variogram, refine_variogram
from .variogram import WindVariogram

_LIMITS = MappingProxyType(
    dict.fromkeys(["a1", "a4", "a6", "a8", "a10"], (1e-30, inf))
    | dict.fromkeys(["a2", "nugget"], (0.0, inf))
    | dict.fromkeys(["a3", "a5", "a7", "a9"], (-inf, inf))
)


class PublishedWindStv(UpwindKriging[WindVariogram]):
    """Space-time kriging with a variogram whose dip moves with the wind, as in García Martín et al. 2024."""

    limits = _LIMITS

    def _fit_model(self, training: Training, fixed: Values) -> Model[WindVariogram]:
        return _model(fit_variogram(training, {"nugget": 0.0, **fixed}, tie_gains=False))


class WindStv(RefinedKriging[WindVariogram]):
    """Space-time kriging with a variogram whose dip moves with the wind (García Martín et al.), refined."""

    limits = _LIMITS

    def _fit_model(self, training: Training, fixed: Values) -> Model[WindVariogram]:
        return _model(fit_variogram(training, fixed))

    def _refine_model(self, tried: Trials, training: Training, fixed: Values) -> Model[WindVariogram]:
        return _model(refine_variogram(self.variogram_, tried, training, fixed))


def _model(variogram: WindVariogram) -> Model[WindVariogram]:
    return Model(variogram, noise=variogram.nugget)
