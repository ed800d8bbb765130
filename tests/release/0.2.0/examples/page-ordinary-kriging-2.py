import numpy as np
from benchbed_plugins.numerics.kriging import Kriging, regular_window

import benchbed


def covariance(hx, hy, ht):  # reading minus target, in metres and seconds
    return np.exp(-np.hypot(hx - 20 * ht, hy) / 8000 - np.abs(ht) / 900)


readings = benchbed.dataset("gaussian-field").observations
kriging = Kriging(covariance, readings.xy, step=30, noise=0.01)
window = regular_window(readings, step=30, lags=20)  # (lags, sites), newest first, NaN where missing
weights = kriging.weights(window, targets=[[5000, 5000]], leads=[0, 120], count=40)
print(weights.apply(window), weights.variance, weights.status)  # each (leads, targets)
