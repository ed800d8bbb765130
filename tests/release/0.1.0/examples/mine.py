# mine.py
import numpy as np

import benchbed


class NetworkMean:
    """The mean of the latest readings, everywhere."""

    def fit(self, history: benchbed.Observations) -> None:
        self.level_ = mean_or(history.values, 0.0)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        level = mean_or(recent.values[-1], self.level_)
        return benchbed.Prediction(mean=np.full((len(query.leads), len(query.xy)), level))


def mean_or(values, fallback):
    return np.nanmean(values) if np.isfinite(values).any() else fallback


@benchbed.hookimpl
def benchbed_estimators():
    return {"network-mean": NetworkMean}
