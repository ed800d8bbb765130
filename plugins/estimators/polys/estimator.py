"""The `polys-published` and `polys` estimators."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from types import MappingProxyType

import numpy as np

import benchbed

from ...numerics.kriging import Kriging, Status, Weights
from ...numerics.readings import Array
from ...numerics.upwind_kriging.cross_validation import Trials
from ...numerics.upwind_kriging.estimator import Candidate, Model, UpwindKriging
from ...numerics.upwind_kriging.refined import RefinedKriging
from ...numerics.upwind_kriging.training import Training
from ...numerics.upwind_kriging.variogram_fit import Values
from .fitting import choose_ridge, fit_as_published, fit_variogram, refine_symmetric
from .variogram import PolyVariogram

# The ridge leaves most systems close to indefinite, where weights swing widely. These shares of the sill on
# the diagonal calm them, and are tried in turn. On a separate simulated sky, 0.3 to 1 did about equally well.
_LOADINGS = (0.3, 1.0)
_LIMITS = dict.fromkeys(["sill", "a", "c"], (1e-30, inf)) | dict.fromkeys(["nu", "alpha", "beta"], (0.0, 1.0))


class PublishedPolyS(UpwindKriging[PolyVariogram]):
    """Space-time kriging with a polynomial ridge of correlation downwind, as in García Martín et al. 2024."""

    limits = MappingProxyType(_LIMITS)

    def _fit_model(self, training: Training, fixed: Values) -> Model[PolyVariogram]:
        return Model(fit_as_published(training, {"nu": 0.0, **fixed}))


@dataclass(frozen=True, eq=False)
class _Loaded(Model[PolyVariogram]):
    """The nugget nu belongs to a site and lasts, so it is in the covariance and there is no noise.

    loading: added to the diagonal like noise, but only to steady the system, so no part of the error.
    safer: the models to try in turn where this one is indefinite. The last never is.
    """

    loading: float = 0.0
    safer: Sequence["_Loaded"] = ()

    def under(self, wind: Array) -> Candidate:
        return super().under(wind)[0], self.loading


class PolyS(RefinedKriging[PolyVariogram]):
    """Space-time kriging with a polynomial ridge of correlation downwind (Aryaputera et al.), refined."""

    limits = MappingProxyType(_LIMITS | {"loading": (0.0, inf)})
    model_: _Loaded
    _last_reloaded: tuple[Weights, Weights] | None = None

    def _fit_model(self, training: Training, fixed: Values) -> _Loaded:
        variogram = fit_variogram(training, fixed)
        loadings = [fixed["loading"]] if "loading" in fixed else _LOADINGS
        return _loaded(variogram, loadings, variogram.without_ridge())

    def _refine_model(self, tried: Trials, training: Training, fixed: Values) -> _Loaded:
        fallback = refine_symmetric(self.variogram_.without_ridge(), tried, training, fixed)
        variogram, loading = choose_ridge(self.variogram_, fallback, tried, training, fixed)
        return _loaded(variogram, [loading], fallback)

    def _trial_errors(self, tried: Trials, model: Model[PolyVariogram], wind: Array) -> Array:
        assert isinstance(model, _Loaded)
        return tried.squared_errors(*(each.under(wind) for each in (model, *model.safer)))

    def _kriged(
        self, weights: Weights, wind: Array, window: Array, query: benchbed.Query
    ) -> tuple[Array, Array, Array]:
        mean, variance, prior = super()._kriged(weights, wind, window, query)
        variance, unsolved = variance - self.model_.loading, weights.status == Status.INVALID
        for model in self.model_.safer:
            redone = unsolved.any(axis=0)
            if not redone.any():
                break
            if model.variogram is self.variogram_:
                safer = self._reloaded(model, wind, weights, redone, query)
            else:
                safer = self._weights(model, wind, window, query.xy[redone], query.leads)
            taken = unsolved[:, redone]
            mean[unsolved] = safer.apply(window)[taken]
            variance[unsolved] = safer.variance[taken] - model.loading
            prior = np.where(unsolved, self._variance_of_network_mean(model, query.leads, wind), prior)
            unsolved[:, redone] &= safer.status == Status.INVALID
        return mean, variance, prior

    def _reloaded(
        self, model: _Loaded, wind: Array, weights: Weights, redone: Array, query: benchbed.Query
    ) -> Weights:
        """A heavier loading ranks the readings as before, and ranking is most of the work."""
        if self._last_reloaded is None or self._last_reloaded[0] is not weights:
            covariance, noise = model.under(wind)
            kriging = Kriging(covariance, self._xy, step=self.selection_.step, noise=noise)
            self._last_reloaded = (
                weights,
                kriging.solve(weights.neighbours[:, redone], query.xy[redone], query.leads),
            )
        return self._last_reloaded[1]


def _loaded(variogram: PolyVariogram, loadings: Sequence[float], fallback: PolyVariogram) -> _Loaded:
    if not variogram.cubics.any():
        return _Loaded(fallback)
    first, *heavier = (loading * variogram.sill for loading in loadings)
    safer = [*(_Loaded(variogram, loading=loading) for loading in heavier), _Loaded(fallback)]
    return _Loaded(variogram, loading=first, safer=safer)
