"""The error that a spatial method adds when it forecasts by holding its map."""

import numpy as np
from numpy.typing import NDArray

import benchbed

from .readings import time_step

_MOST_PAIRS = 200_000


class HoldingError:
    """The mean squared change of the history's readings over a lead."""

    def __init__(self, history: benchbed.Observations) -> None:
        values, step = history.values, time_step(history.times)
        self.leads, self.variances = [0.0], [0.0]
        stride = values.size // _MOST_PAIRS + 1
        lag = 1
        while 2 * lag <= len(values):
            squares = np.square(values[lag::stride] - values[:-lag:stride])
            squares = squares[np.isfinite(squares)]
            if squares.size:
                self.leads.append(lag * step)
                self.variances.append(max(self.variances[-1], float(squares.mean())))
            lag += (lag + 1) // 2

    def prediction(self, mean: NDArray, variance: NDArray, leads: NDArray) -> benchbed.Prediction:
        """One map for all leads, with a variance that grows with the lead."""
        growth = np.interp(leads, self.leads, self.variances)[:, None]
        return benchbed.Prediction(mean=np.tile(mean, (len(leads), 1)), std=np.sqrt(variance + growth))
