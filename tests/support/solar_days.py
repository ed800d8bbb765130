"""Simulated days of irradiance and PV power at a few roofs near Denver."""

import functools

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

NAMES = ["barn", "gate", "mill", "roof", "shed", "yard"]
CAPACITIES = np.array([250.0, 3, 500, 4, 6, 90])
SITES = pd.DataFrame(
    {
        "site": NAMES,
        "lat": 39.7 + np.array([0, 9, 21, 4, 15, 27]) / 1000,
        "lon": -105.2 + np.array([3, 25, 8, 14, 31, 20]) / 1000,
    }
)
FLEET = SITES.assign(capacity_kw=CAPACITIES)


@functools.cache
def _sky(days, step, start, seed):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, name="time")[:-1]
    zenith = pvlib.solarposition.spa_python(times.tz_localize("Etc/GMT+7"), 39.7, -105.2).apparent_zenith
    noise = np.random.default_rng(seed).normal(size=(len(times), 1 + len(NAMES)))
    weather = lfilter([0.44], [1, -0.9], noise, axis=0)
    index = np.clip(0.75 + 0.2 * weather[:, :1] + 0.06 * weather[:, 1:], 0.1, 1.05)
    return pd.DataFrame(pvlib.clearsky.haurwitz(zenith).to_numpy() * index, times, NAMES)


def irradiance(days=3, step="15min", start="2024-06-10", seed=0):
    """In W/m², stamped in UTC-7."""
    return _sky(days, step, start, seed).round(1)


def power(*arguments, **settings):
    """In kW, of systems of CAPACITIES."""
    return (irradiance(*arguments, **settings) * CAPACITIES * 0.85e-3).round(4)


def table(readings, unit=""):
    return readings.add_suffix(f" [{unit}]" * bool(unit)).reset_index()
