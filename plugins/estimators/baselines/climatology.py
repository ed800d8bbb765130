"""The forecast that ignores recent readings."""

import numpy as np

import benchbed

from ...numerics.daylight import Daylight
from ...numerics.readings import idw
from ...numerics.series import mean_of_present


class Climatology:
    """Each sensor's mean and spread over the history; of the clear-sky index, if there is a clear sky."""

    def fit(self, history: benchbed.Observations) -> None:
        self.daylight_ = Daylight(history)
        index = self.daylight_.index(history)
        self.mean_ = mean_of_present(index)
        self.variance_ = mean_of_present((index - self.mean_) ** 2)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        # Measured from the overall level, the second moment also holds the spread between the sensors.
        offset = self.mean_ - self.daylight_.level
        first, second = idw(recent.xy, np.stack([offset, self.variance_ + offset**2]), query.xy, 0.0)
        ahead = self.daylight_.ahead(recent, query)
        return benchbed.Prediction(
            mean=np.clip((self.daylight_.level + first) * ahead, *recent.bounds),
            std=np.sqrt(np.maximum(second - first**2, 0)) * np.abs(ahead),
        )
