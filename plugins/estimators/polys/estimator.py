"""The `polys` estimator."""

from collections.abc import Sequence
from math import inf
from types import MappingProxyType

from ...numerics.upwind_kriging.cross_validation import Trials
from ...numerics.upwind_kriging.estimator import Model, UpwindKriging
from ...numerics.upwind_kriging.training import Training
from ...numerics.upwind_kriging.variogram_fit import Values
from .fitting import choose_ridge, fit_variogram, refine_symmetric
from .variogram import PolyVariogram

# The ridge leaves most systems close to indefinite, where weights swing widely. These shares of the sill on
# the diagonal calm them, and are tried in turn. On a separate simulated sky, 0.3 to 1 did about equally well.
_LOADINGS = (0.3, 1.0)


class PolyS(UpwindKriging[PolyVariogram]):
    """Space-time kriging with a polynomial ridge of correlation downwind (Aryaputera et al. 2015)."""

    limits = MappingProxyType(
        dict.fromkeys(["sill", "a", "c"], (1e-30, inf))
        | dict.fromkeys(["nu", "alpha", "beta"], (0.0, 1.0))
        | {"loading": (0.0, inf)}
    )

    def _fit_models(self, training: Training, fixed: Values) -> list[Model[PolyVariogram]]:
        variogram = fit_variogram(training, fixed)
        loadings = [fixed["loading"]] if "loading" in fixed else _LOADINGS
        return _models(variogram, loadings, variogram.without_ridge())

    def _refine_models(self, tried: Trials, training: Training, fixed: Values) -> list[Model[PolyVariogram]]:
        fallback = refine_symmetric(self.variogram_.without_ridge(), tried, training, fixed)
        variogram, loading = choose_ridge(self.variogram_, fallback, tried, training, fixed)
        return _models(variogram, [loading], fallback)


def _models(
    variogram: PolyVariogram, loadings: Sequence[float], fallback: PolyVariogram
) -> list[Model[PolyVariogram]]:
    # The nugget nu belongs to a site and lasts, so it is in the covariance and there is no other noise.
    ridged = [Model(variogram, loading=loading * variogram.sill) for loading in loadings]
    return [*ridged, Model(fallback)] if variogram.cubics.any() else [Model(fallback)]
