import numpy as np

import benchbed


class NewEstimator:
    """A distance-weighted mean of the latest readings.

    power: how fast a sensor's weight falls with distance.
    """

    def __init__(self, power: float = 2.0) -> None:
        if not power > 0:
            raise benchbed.InputError(f"power must be above 0; got {power}.")
        self.power = power

    def fit(self, history: benchbed.Observations) -> None:
        readings = history.values[np.isfinite(history.values)]
        # The answer for a time when no sensor reports.
        self.level_ = readings.mean() if readings.size else 0.0

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        latest = recent.values[-1]
        present = np.isfinite(latest)
        field = np.full(len(query.xy), self.level_)
        if present.any():
            distance = np.linalg.norm(query.xy[:, None] - recent.xy[present], axis=2).clip(min=1e-6)
            weights = (distance.min(axis=1, keepdims=True) / distance) ** self.power
            field = weights @ latest[present] / weights.sum(axis=1)
        # One row per lead: this method forecasts by holding its map.
        return benchbed.Prediction(mean=np.tile(field, (len(query.leads), 1)))
