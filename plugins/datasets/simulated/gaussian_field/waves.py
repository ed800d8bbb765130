"""A random field as a sum of plane waves, so that it has a value at any place and time."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from ....numerics.readings import Array

# With this many, one run's covariance is within about 2 % of the variance from the model's.
_WAVES = 2048
# Points or times evaluated at once: 32 MB.
_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Waves:
    """mean + amplitude · Σ cos(wavenumber · xy + frequency · time + phase)."""

    mean: float
    amplitude: float
    wavenumbers: Array
    frequencies: Array
    phases: Array

    def __call__(self, xy: Array, time: float) -> Array:
        return self.record(xy, np.array([time]))[0]

    def record(self, xy: Array, times: Array) -> Array:
        """The field at every time and point, (times, points)."""
        xy = np.asarray(xy, dtype=float)
        sums = np.empty((len(times), len(xy)))
        for row in range(0, len(times), _BLOCK):
            angle = np.outer(times[row : row + _BLOCK], self.frequencies) + self.phases
            in_time = np.hstack([np.cos(angle), -np.sin(angle)])
            for column in range(0, len(xy), _BLOCK):
                in_space = _in_space(self, xy[column : column + _BLOCK].tobytes())
                sums[row : row + _BLOCK, column : column + _BLOCK] = in_time @ in_space
        return self.mean + self.amplitude * sums


@functools.lru_cache(maxsize=3)
def _in_space(waves: Waves, points: bytes) -> Array:
    """Cached, as a run asks for the same map at every time."""
    angle = waves.wavenumbers @ np.frombuffer(points).reshape(-1, 2).T
    return np.vstack([np.cos(angle), np.sin(angle)])


def draw_waves(
    random: np.random.Generator, mean: float, variance: float, metric: Array, velocity: Array, decay: float
) -> Waves:
    """A field with covariance variance · exp(−|metric (h − velocity τ)| − decay |τ|).

    By Bochner's theorem the waves must be drawn from that function's spectrum, which is a bivariate
    Cauchy density in space and a Cauchy density in time. Sobol points cover it more evenly than chance.
    """
    radial, around, temporal = qmc.Sobol(3, bits=52, seed=random).random(_WAVES).T
    radius, direction = np.sqrt((1 - radial) ** -2 - 1), 2 * np.pi * around
    wavenumbers = (radius * np.stack([np.cos(direction), np.sin(direction)])).T @ metric
    frequencies = decay * np.tan(np.pi * (temporal - 0.5)) - wavenumbers @ velocity
    phases = random.uniform(0, 2 * np.pi, _WAVES)
    return Waves(mean, np.sqrt(2 * variance / _WAVES), wavenumbers, frequencies, phases)
