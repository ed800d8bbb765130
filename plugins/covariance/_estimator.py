"""The estimator that every covariance function shares."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

import benchbed

from ..numerics.learning.interpolation import Climate
from ..numerics.learning.network import Network
from ..numerics.parameters import check_integer, check_number
from ._bounds import Bounds, Space, check_fixed
from ._fitting import fit
from ._model import Model
from ._neighbours import window_length
from ._predictor import Predictor

_MOST_STEPS = 20_000
_INVALID = "estimates given the mean, as the covariance was not positive definite there"


class CovarianceKriging:
    function: ClassVar[Callable[..., Any]]
    bounds: ClassVar[Mapping[str, Bounds]]

    def __init__(self, *, noise: float | None = None, neighbours: int = 40, **fixed: Any) -> None:
        fixed = {name: value for name, value in fixed.items() if value is not None}
        check_fixed(self.bounds, fixed)
        check_number("non-negative", noise=noise)
        check_integer(1, neighbours=neighbours)
        self.fixed, self.neighbours = fixed if noise is None else fixed | {"noise": noise}, neighbours

    def fit(self, history: benchbed.Observations) -> None:
        self._network = network = Network(history, _MOST_STEPS)
        self._climate, function = Climate(network), type(self).function
        moving = next((name for name, given in self.bounds.items() if given == "velocity"), "")
        velocity = np.array(self.fixed[moving], float) if moving in self.fixed else network.velocity(history)
        self._lags = window_length(network, velocity)
        space = Space(self.bounds, self.fixed, network, velocity)
        rows = network.history - self._climate.offsets
        self.parameters_, self._height = fit(function, space, network, rows, velocity, self._lags)
        if moving:
            self.velocity_ = velocity = np.array(self.parameters_[moving])
        model = Model(function, self.parameters_)
        self._predictor = Predictor(model, network, velocity, self.neighbours)
        self.diagnostics_: dict[str, Any] = {"parameters": str(model)}

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network, targets = self._network, self._network.local(query.xy)
        if not len(targets) or not len(query.leads):
            return network.prediction(recent, query, *np.zeros((2, len(query.leads), len(targets))))
        window = (network.anomalies(recent, self._lags) - self._climate.offsets)[::-1]
        mean, variance, invalid = self._predictor.predict(window, targets, query.leads)
        if invalid:
            self.diagnostics_[_INVALID] = self.diagnostics_.get(_INVALID, 0) + invalid
        # The engine filters noise out, but what a sensor reads now is known.
        readings = np.append(window[0], np.nan)[network.place_at(targets)]
        known = (query.leads == 0)[:, None] & np.isfinite(readings)
        offsets, doubt = self._climate.offsets_at(targets)
        std = np.sqrt(np.where(known, 0, self._height * variance + doubt))
        return network.prediction(recent, query, np.where(known, readings, mean) + offsets, std)
