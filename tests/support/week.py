"""A week of 1 s irradiance from 100 sensors, under a wind that changes every day."""

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv
from scipy import ndimage

SITES, DAYS = 100, 7
NAMES = [f"S{number}" for number in range(SITES)]


def clouds(generator, x, y):
    """(sites, seconds of a day): a frozen field, in lanes 100 m wide, that the wind carries past."""
    heading, speed = generator.uniform(0, 2 * np.pi), generator.uniform(6, 15)
    along, across = x * np.cos(heading) + y * np.sin(heading), y * np.cos(heading) - x * np.sin(heading)
    field = ndimage.gaussian_filter(generator.normal(size=(30, 87_000)), (3, 300 / speed))
    lanes, starts = ((across - across.min()) / 100).astype(int), ((along.max() - along) / speed).astype(int)
    return field[lanes[:, None], starts[:, None] + np.arange(86400)] / field.std()


def write_week(folder):
    generator = np.random.default_rng(0)
    x, y = generator.uniform(0, 2000, (2, SITES))
    sites = {"site": NAMES, "lat": 48 + y / 111e3, "lon": 11 + x / 74e3}
    pd.DataFrame(sites).to_csv(folder / "sites.csv", index=False)
    with (folder / "week.csv").open("wb") as file:
        for day in range(DAYS):
            seconds = np.arange(day * 86400, (day + 1) * 86400)
            sun = np.clip(0.3 - 0.6 * np.cos(2 * np.pi * (seconds / 86400 + 11 / 360)), 0, None)
            sky = 650 + 300 * np.tanh(clouds(generator, x, y))
            values = (sun * sky + generator.normal(0, 2, sky.shape)).round(1)
            table = pyarrow.table([np.datetime64("2024-06-03T00:00:00") + seconds, *values], ["time", *NAMES])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=day == 0))
