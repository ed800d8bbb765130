"""Linear forecasts from recent readings, with one regression for each lead."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

import benchbed

from ...numerics.daylight import Daylight
from ...numerics.parameters import check_integer
from ...numerics.readings import SAME_PLACE, Array, idw, time_step
from ...numerics.series import canonical_layout, filled_forward, mean_of_present, on_even_steps, thinned
from .lag_features import InputFeatures, NetworkFeatures, own_features
from .ridge import fit_ridge

_DEFAULT_LAGS = 30
# Limits on the cost of a fit: steps kept, (step, site) rows of the own-lags model, steps of the other.
_MOST_STEPS = 20_000
_MOST_ROWS = 40_000
_MOST_NETWORK_STEPS = 1_500


@dataclass(frozen=True)
class _Model:
    """The change over one lead, as a linear function of the features."""

    own: Array
    network: Array | None
    variance: float


class Autoregression:
    """Ridge regression on each sensor's own past, and on the "input" covariate if there is one.

    lags: steps of the past to use; by default 30, or a sixth of a shorter history.
    all_sites: also regress what is left on the recent readings of every sensor.
    """

    def __init__(self, lags: int | None = None, all_sites: bool = False) -> None:
        check_integer(1, lags=lags)
        if not isinstance(all_sites, bool):
            raise benchbed.InputError(f"'all_sites' must be true or false; got {all_sites!r}.")
        self.lags = lags
        self.all_sites = all_sites

    def fit(self, history: benchbed.Observations) -> None:
        """Keeps the history. Leads are not known yet, so each is fitted when it is first asked for."""
        self.daylight_, self.step_ = Daylight(history), time_step(history.times)
        index = self._even(history, self.daylight_.index(history), _MOST_STEPS)
        self.mean_ = np.nan_to_num(mean_of_present(index), nan=self.daylight_.level)
        self._anomalies = index - self.mean_
        self._series = np.nan_to_num(filled_forward(self._anomalies))
        self._variance = _mean_square(self._anomalies)
        self._map_variance = _interpolation_variance(history.xy, index, self._variance)
        self._steps = np.flatnonzero(np.isfinite(index).any(axis=1))
        self.lags_ = self.lags or int(np.clip(len(self._steps) // 6, 1, _DEFAULT_LAGS))
        self._steps = self._steps[self._steps >= self.lags_]
        self._models: dict[tuple[int, int], _Model] = {}

        self._inputs = None
        if "input" in history.covariates and len(index):
            inputs = self._even(history, history.covariates["input"], _MOST_STEPS)
            self._inputs = InputFeatures(inputs, np.sqrt(self._variance))
            self._scaled_inputs = self._inputs.scaled(inputs)
        self._network = None
        if self.all_sites and len(history.xy) > 1 and len(self._steps):
            self._network_steps = thinned(self._steps, _MOST_NETWORK_STEPS)
            self._network = NetworkFeatures(self._series, self._network_steps, self.lags_)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        anomalies = self._latest(recent, self.daylight_.index(recent)) - self.mean_
        series = np.nan_to_num(anomalies)
        now = np.array([len(series) - 1])
        inputs, known_ahead = self._inputs_round(recent, query, len(series))
        network = self._network.at(series, now)[0] if self._network else None

        forecast, variance = np.empty((len(query.leads), len(recent.xy))), np.empty((len(query.leads), 1))
        for row, horizon in enumerate(np.rint(query.leads / self.step_).astype(int).tolist()):
            planned = horizon if horizon <= known_ahead else 0
            if (horizon, planned) not in self._models:
                self._models[horizon, planned] = self._fit_lead(horizon, planned)
            model = self._models[horizon, planned]
            change = self._features(series, inputs, now, planned)[0] @ model.own
            if model.network is not None:
                change += network @ model.network
            # NaN for a sensor with no recent reading, which the interpolation then passes over.
            forecast[row], variance[row] = self.mean_ + anomalies[-1] + change, model.variance

        reporting = np.isfinite(anomalies[-1])
        away = KDTree(recent.xy[reporting]).query(query.xy)[0] > SAME_PLACE
        variance = variance + away * (self._map_variance if reporting.any() else self._variance)
        ahead = self.daylight_.ahead(recent, query)
        mean = idw(recent.xy, forecast, query.xy, self.daylight_.level) * ahead
        return benchbed.Prediction(mean=np.clip(mean, *recent.bounds), std=np.sqrt(variance) * np.abs(ahead))

    def _even(self, observations: benchbed.Observations, rows: Array, most: int) -> Array:
        rows = rows[:, None] if rows.ndim == 1 else rows
        return on_even_steps(observations.times, rows, most, self.step_)

    def _latest(self, recent: benchbed.Observations, rows: Array) -> Array:
        """The steps that the lags reach. Gaps hold the reading before, be it from before those steps."""
        return filled_forward(self._even(recent, filled_forward(rows.reshape(len(rows), -1)), self.lags_ + 1))

    def _inputs_round(
        self, recent: benchbed.Observations, query: benchbed.Query, steps: int
    ) -> tuple[Array | None, int]:
        """The scaled inputs of the last `steps` steps and of those planned, and how many are planned."""
        if self._inputs is None:
            return None, 0
        width = self._scaled_inputs.shape[1]
        past = np.full((steps, width), np.nan)
        if "input" in recent.covariates:
            past = self._latest(recent, recent.covariates["input"])
        path = query.covariates.get("input_path", np.empty(0)).reshape(-1, width)
        return self._inputs.scaled(np.vstack([past, path])), len(path)

    def _features(self, series: Array, inputs: Array | None, steps: Array, planned: int) -> Array:
        own = own_features(series, steps, self.lags_)
        if inputs is None:
            return own
        shared = InputFeatures.at(inputs, steps, self.lags_, planned)
        return np.concatenate([own, np.repeat(shared[:, None], own.shape[1], axis=1)], axis=2)

    def _changes(self, steps: Array, horizon: int) -> Array:
        """What is to be predicted, (steps, sites); NaN where the history does not tell."""
        later = self._anomalies[np.minimum(steps + horizon, len(self._anomalies) - 1)]
        return np.where(
            (steps + horizon < len(self._anomalies))[:, None], later - self._anomalies[steps], np.nan
        )

    def _fit_lead(self, horizon: int, planned: int) -> _Model:
        inputs = self._scaled_inputs if self._inputs else None
        steps = self._steps[self._steps + horizon < len(self._series)]
        steps = thinned(steps, max(40, _MOST_ROWS // len(self.mean_)))
        features, changes = (
            self._features(self._series, inputs, steps, planned),
            self._changes(steps, horizon),
        )
        known = np.isfinite(changes)
        if horizon == 0 or not known.any():
            # Persistence. Over a lead longer than the history, its ends are taken as independent.
            return _Model(np.zeros(features.shape[2]), None, 2 * self._variance * (horizon > 0))
        own, residuals = fit_ridge(features[known], changes[known][:, None], steps[known.nonzero()[0]])
        if self._network is None:
            return _Model(own[:, 0], None, _mean_square(residuals))

        steps = self._network_steps
        parts = np.array_split(steps, 1 + len(steps) * len(self.mean_) // _MOST_ROWS)
        explained = [self._features(self._series, inputs, part, planned) @ own[:, 0] for part in parts]
        left = self._changes(steps, horizon) - np.concatenate(explained)
        known = np.isfinite(left)
        rows = known.any(axis=1)
        network, rest = fit_ridge(self._network.fitted[rows], np.nan_to_num(left[rows]), steps[rows])
        share = _mean_square(rest[known[rows]]) / (_mean_square(left) or 1.0)
        return _Model(own[:, 0], network, share * _mean_square(residuals))


class AllSitesAutoregression(Autoregression):
    """Autoregression with a second ridge regression on the recent readings of every sensor."""

    def __init__(self, lags: int | None = None) -> None:
        super().__init__(lags, all_sites=True)


def _mean_square(values: Array) -> float:
    return float(np.nan_to_num(mean_of_present(values.ravel() ** 2)))


def _interpolation_variance(xy: Array, values: Array, default: float) -> float:
    """The mean squared error of interpolating a sensor from the others, over a sample of the history."""
    order, xy = canonical_layout(xy, values)
    frames = values[thinned(np.flatnonzero(np.isfinite(values).any(axis=1)), 100)][:, order]
    known = np.isfinite(frames).any(axis=0)
    if known.sum() < 2:
        return default
    xy, frames = xy[known], frames[:, known]
    complete = np.where(np.isfinite(frames), frames, mean_of_present(frames, axis=1)[:, None])
    errors = [
        frames[:, site] - idw(np.delete(xy, site, 0), np.delete(complete, site, 1), xy[[site]], np.nan)[:, 0]
        for site in thinned(np.arange(len(xy)), 50)
    ]
    return _mean_square(np.array(errors))
