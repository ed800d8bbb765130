# extras.py
import numpy as np

import benchbed


def wave(speed=5.0, seed=0):
    """A wave that drifts east over 20 sensors."""
    xy = np.random.default_rng(seed).uniform(0, 1000, (20, 2))
    times = 10.0 * np.arange(200)
    values = np.sin((xy[:, 0] - speed * times[:, None]) / 200)
    return benchbed.Dataset(benchbed.Observations(xy, times, values), quantity="height", unit="m")


def quartic_terms(outcome):
    return (outcome.mean - outcome.truth) ** 4


def wave_height():
    """The height of the wave."""
    height = wave().observations.values.max()
    verdict = "holds" if abs(height - 1) < 0.01 else "does not hold"
    claim = benchbed.Claim(claim="The wave is 1 m high", published="1", value=height, verdict=verdict)
    return benchbed.Reproduction(title="A wave", differences="Simulated; holds within 1 %.", claims=[claim])


@benchbed.hookimpl
def benchbed_datasets():
    return {"wave": wave}


@benchbed.hookimpl
def benchbed_metrics():
    return {"l4": benchbed.Metric(quartic_terms, lambda means: means[0] ** 0.25, description="L4 error")}


@benchbed.hookimpl
def benchbed_reproductions():
    return {"wave-height": wave_height}
