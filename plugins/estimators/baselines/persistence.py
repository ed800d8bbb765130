"""Forecasts that nothing changes. Other places get the inverse-square mean of the sensors."""

import numpy as np

import benchbed

from ...numerics.daylight import Daylight
from ...numerics.readings import fallback_level, idw, latest_readings


class Persistence:
    """Each sensor keeps its latest reading."""

    def fit(self, history: benchbed.Observations) -> None:
        self.fallback_ = fallback_level(history)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        held = idw(recent.xy, latest_readings(recent.values), query.xy, self.fallback_)
        return benchbed.Prediction(mean=np.tile(np.clip(held, *recent.bounds), (len(query.leads), 1)))


class SmartPersistence:
    """Each sensor keeps its latest clear-sky index; plain persistence where there is no clear-sky value."""

    def fit(self, history: benchbed.Observations) -> None:
        self.daylight_ = Daylight(history)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        held = idw(recent.xy, latest_readings(self.daylight_.index(recent)), query.xy, self.daylight_.level)
        return benchbed.Prediction(mean=np.clip(held * self.daylight_.ahead(recent, query), *recent.bounds))
