"""Days of readings under clouds whose motion and depth change every few hours."""

import numpy as np
import pandas as pd
from scipy import signal

STEP, STEPS_PER_HOUR = 10, 360


def changing_weather(days=4, sites=15, seed=0):
    """Readings indexed by time, and the table of sites."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 800, (sites, 2)).round()
    spells = []
    for _ in range(days * 4):
        heading, depth = rng.uniform(0, 2 * np.pi), 60 * np.exp(rng.normal(0, 0.3))
        delay = xy @ [np.cos(heading), np.sin(heading)] / rng.uniform(6, 12) / STEP
        cloud = signal.lfilter([0.44], [1, -0.9], rng.normal(size=6 * STEPS_PER_HOUR + 100))
        steps = np.arange(6 * STEPS_PER_HOUR)[:, None] + 50 - delay
        spells.append(500 + depth * np.interp(steps, np.arange(len(cloud)), cloud))
    values = np.concatenate(spells)
    names = [f"S{site}" for site in range(sites)]
    stamps = pd.date_range("2024-06-03", periods=len(values), freq=f"{STEP}s", name="time")
    readings = pd.DataFrame((values + rng.normal(0, 3, values.shape)).round(2), stamps, names)
    return readings, pd.DataFrame({"site": names, "x": xy[:, 0], "y": xy[:, 1]})
