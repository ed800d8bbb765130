"""Our two refinements of the published procedure: cross-validation, and a fallback on the network's mean."""

from abc import abstractmethod

import numpy as np

import benchbed

from ..kriging import Weights
from ..readings import Array
from ..series import canonical_layout
from .cross_validation import Trials, trials
from .estimator import MOST_SITES, SHAPED_BY, Model, UpwindKriging, V
from .training import Training
from .variogram_fit import Values

_FAR = 1e12
# The network mean is taken over as many of the newest rows as hold this many readings.
_MEAN_READINGS = 200


class RefinedKriging(UpwindKriging[V]):
    traits = benchbed.Traits(max_sites=MOST_SITES, label="with our refinements", shaped_by=SHAPED_BY)

    @abstractmethod
    def _refine_model(self, tried: Trials, training: Training, fixed: Values) -> Model[V]:
        """`model_`, adjusted to how well it kriges the history."""

    def _fit(self, history: benchbed.Observations, learnt: Training) -> None:
        super()._fit(history, learnt)
        xy = canonical_layout(history.xy, history.values)[1]
        some = xy[:: 1 + len(xy) // 20]
        self._pair_offsets = (some[:, None] - some).reshape(-1, 2)
        self._mean_rows = min(self.selection_.rows, -(-_MEAN_READINGS // len(xy)))
        if (wind := learnt.steady_wind) is not None and not learnt.table.dense:
            self._refine(history, learnt, wind)

    def _refine(self, history: benchbed.Observations, learnt: Training, wind: Array) -> None:
        """A refined model picks other neighbours, so it must prove itself again on those."""
        tried = trials(history, self.selection_, self._scorer(self.model_, wind))
        if tried is None:
            return
        before = self._trial_errors(tried, self.model_, wind)
        refined = self._refine_model(tried, learnt, self.variogram or {})
        again = trials(history, self.selection_, self._scorer(refined, wind))
        if again and np.nansum(self._trial_errors(again, refined, wind) - before) < 0:
            self.model_ = refined

    def _trial_errors(self, tried: Trials, model: Model[V], wind: Array) -> Array:
        return tried.squared_errors(model.under(wind))

    def _estimate(
        self, weights: Weights, wind: Array, window: Array, query: benchbed.Query
    ) -> tuple[Array, Array]:
        """Ordinary kriging on a few unrelated readings is worse than the mean of many.

        That happens at the upwind edge, where the discs hold little or nothing.
        """
        mean, variance, prior = self._kriged(weights, wind, window, query)
        useful = variance < prior
        newest = window[: self._mean_rows]
        readings = newest[np.isfinite(newest)]
        self._count("given the network mean", np.count_nonzero(~useful))
        level = readings.mean() if readings.size else np.nan
        return np.where(useful, mean, level), np.where(useful, variance, prior)

    def _kriged(
        self, weights: Weights, wind: Array, window: Array, query: benchbed.Query
    ) -> tuple[Array, Array, Array]:
        """Kriging's mean and variance, and the error variance of the network's mean."""
        prior = self._variance_of_network_mean(self.model_, query.leads, wind)
        return weights.apply(window), weights.variance, prior

    def _variance_of_network_mean(self, model: Model, leads: Array, wind: Array) -> Array:
        """Its error variance under the model, as (leads, 1), at a target that no sensor is near."""
        ages, zero = self.selection_.step * np.arange(self._mean_rows), np.zeros(1)
        east, north = self._pair_offsets.T
        # Two rows are k steps apart in 2 · (rows − k) ways.
        ways = np.where(ages > 0, 2, 1) * np.arange(len(ages), 0, -1)
        among = np.average(
            model.variogram.covariance(east, north, ages[:, None], wind).mean(axis=1), weights=ways
        )
        with_target = model.variogram.covariance(zero + _FAR, zero + _FAR, leads[:, None] + ages, wind).mean(
            axis=1
        )
        return (
            model.variogram.covariance(zero, zero, zero, wind)
            + model.noise
            + among
            - 2 * with_target[:, None]
        )
