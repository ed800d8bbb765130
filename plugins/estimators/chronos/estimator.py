"""The estimator: each sensor's past goes to the model, and its forecasts are kriged to other points."""

from pathlib import Path

import numpy as np
from scipy.special import ndtri

import benchbed

from ...numerics.learning.interpolation import Climate, widened
from ...numerics.learning.network import Network, require_series
from ...numerics.parameters import check_integer
from ...numerics.readings import Array
from .loading import load

# Every Chronos model was trained for these.
LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_MOST_STEPS = 20_000
_LONGEST_HORIZON = 1_024
_SERIES_AT_ONCE = 64


class Chronos:
    """Amazon's pretrained forecaster, zero-shot, on each sensor's own past.

    model: a name on Hugging Face, or a folder, of a Chronos-2 or Chronos-Bolt model.
    context: how many of the latest steps it is shown.
    """

    traits = benchbed.Traits(
        max_sites=2_000, label="pretrained, perhaps on these public data", on_request=True
    )

    def __init__(self, *, model: str = "amazon/chronos-2", context: int = 512) -> None:
        if not isinstance(model, str | Path) or not str(model).strip():
            raise benchbed.InputError(f"'model' must be a Hugging Face name or a folder; got {model!r}.")
        check_integer(2, context=context)
        self.model, self.context = str(model), context

    def fit(self, history: benchbed.Observations) -> None:
        """The model learns nothing. The history only sets how forecasts are carried between sensors."""
        require_series(history)
        self._pipeline = load(self.model)
        self._network = Network(history, _MOST_STEPS)
        self._climate = Climate(self._network)
        self.diagnostics_ = {"model": Path(self.model).name}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network, targets = self._network, self._network.local(query.xy)
        horizons = np.rint(query.leads / network.step).astype(int)
        if horizons.max(initial=0) > _LONGEST_HORIZON:
            raise benchbed.NotApplicable(f"forecasts at most {_LONGEST_HORIZON:,} steps ahead")
        rows = network.anomalies(recent, self.context) - self._climate.offsets
        live = np.isfinite(rows).any(axis=0)
        spread = self._climate.passing.spread(targets, live)
        used = np.unique(spread.matrix.indices[spread.matrix.data != 0])
        at_sensors = np.zeros((len(LEVELS), len(horizons), len(network.xy)))
        at_sensors[:, horizons == 0] = network.filled(rows)[-1]
        if len(used) and horizons.any():
            paths = self._forecast(rows[:, used], int(horizons.max()))
            for lead in np.flatnonzero(horizons):
                at_sensors[:, lead, used] = paths[:, horizons[lead] - 1]
        flat = spread.matrix @ at_sensors.reshape(-1, len(network.xy)).T
        carried = np.sort(flat.T.reshape(len(LEVELS), len(horizons), len(targets)), axis=0)
        offsets, doubt = self._climate.offsets_at(targets)
        gaps = np.outer(horizons == 0, np.maximum(spread.matrix @ self._climate.gap_variance(rows), 0))
        quantiles = widened(carried, LEVELS, spread.variance + doubt + gaps) + offsets
        # The model's own point forecast is its median, but squared error asks for the mean.
        mean = np.tensordot(_shares_of_the_mean(), carried, 1) + offsets
        return network.prediction(recent, query, mean, quantiles=dict(zip(LEVELS, quantiles, strict=True)))

    def _forecast(self, rows: Array, steps: int) -> Array:
        """Quantiles, (levels, steps, series), from (past steps, series) with NaN in the gaps."""
        torch = benchbed.require("torch", "chronos")
        series, found = torch.tensor(rows.T, dtype=torch.float32), []
        with torch.inference_mode():
            for batch in series.split(_SERIES_AT_ONCE):
                quantiles, _ = self._pipeline.predict_quantiles(
                    list(batch), prediction_length=steps, quantile_levels=list(LEVELS)
                )
                found += [each.reshape(steps, len(LEVELS)).numpy() for each in quantiles]
        paths = np.sort(np.array(found, float).T, axis=0)
        # The model scales a series by its spread, and gives noise for one that has none.
        low, high = np.nanmin(rows, axis=0), np.nanmax(rows, axis=0)
        return np.where(low == high, low, paths)


def _shares_of_the_mean() -> Array:
    """The weight of each quantile in the mean, if the distribution is normal between and beyond them."""
    scores = ndtri(LEVELS)
    draws = ndtri((np.arange(1_000) + 0.5) / 1_000)
    piece = np.searchsorted(scores[1:-1], draws)
    along = (draws - scores[piece]) / np.diff(scores)[piece]
    shares = np.bincount(piece, 1 - along, len(LEVELS)) + np.bincount(piece + 1, along, len(LEVELS))
    return shares / len(draws)
