import numpy as np

import benchbed


def load(sites: int = 20, steps: int = 200, seed: int = 0) -> benchbed.Dataset:
    """A wave that drifts east over scattered sensors."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (sites, 2))  # metres east and north
    times = 10.0 * np.arange(steps)  # seconds
    wave = np.sin(2 * np.pi * (xy[:, 0] - 5.0 * times[:, None]) / 1500)
    values = 0.6 + 0.3 * wave + random.normal(0, 0.01, wave.shape)  # (steps, sites), NaN where missing
    return benchbed.Dataset(
        benchbed.Observations(xy, times, values, bounds=(0.0, np.inf)),
        quantity="clear-sky index",
        credit="Simulated.",
    )
