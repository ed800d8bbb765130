import numpy as np

import benchbed
from benchbed_plugins.covariance import from_covariance


@from_covariance(length="length", lifetime="duration", velocity="velocity", power=(0.5, 2))
def fading(hx, hy, lag, length, lifetime, velocity, power):
    distance = np.hypot(hx - velocity[0] * lag, hy - velocity[1] * lag)
    return np.exp(-((distance / length) ** power) - np.abs(lag) / lifetime)


readings = benchbed.dataset("gaussian-field").observations
model = fading(power=1)  # a parameter that you give is held fixed
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0, 120]))
print(model.parameters_, forecast.mean, forecast.std)
