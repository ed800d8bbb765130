# mine.py
import numpy as np

import benchbed
from benchbed_plugins.covariance import from_covariance


@from_covariance(length="length", lifetime="duration", velocity="velocity")
def fading(hx, hy, lag, length, lifetime, velocity):
    """A pattern that moves and fades."""
    distance = np.hypot(hx - velocity[0] * lag, hy - velocity[1] * lag)
    return np.exp(-distance / length - np.abs(lag) / lifetime)


@benchbed.hookimpl
def benchbed_estimators():
    return {"fading": fading}
