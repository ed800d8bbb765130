# survey.py
import numpy as np

import benchbed


def survey():
    """One map of rainfall at 60 gauges, of which the last 20 are hidden."""
    xy = np.random.default_rng(0).uniform(0, 50_000, (60, 2))
    rain = 20 + 10 * np.sin(xy[:, 0] / 9000) * np.cos(xy[:, 1] / 12_000)
    names = [f"G{number}" for number in range(60)]
    readings = benchbed.Observations(xy, [0.0], [rain])
    return benchbed.Dataset(readings, names=names, held_out=names[40:], unit="mm", simulated=True)


@benchbed.hookimpl
def benchbed_datasets():
    return {"survey": survey}
