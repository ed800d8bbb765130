"""The `simulated-plant` dataset."""

from numbers import Real

import numpy as np

import benchbed

from .sky import Sky, Weather
from .sun import NOON
from .wind import Wind

_ROWS, _COLUMNS = 5, 14
_STEP = 5.0
# Metres: the side of the square that feeds one inverter.
_FOOTPRINT = 125.0
_POINTS_PER_SIDE = 4
# The share of the output that diffuse light keeps up in full shade.
_DIFFUSE = 0.25
_NOISE = 0.005


def simulated_plant(seed: int = 0, hours: float = 1.0) -> benchbed.Dataset:
    """A simulated PV plant of 5 × 14 inverters under moving cumulus, read every 5 s.

    Each reading is the cloud simulator's shade averaged over the inverter's footprint, plus sensor noise.
    """
    if not (isinstance(hours, Real) and 0.01 <= hours <= 12):
        raise benchbed.InputError(f"simulated-plant: hours must be a number from 0.01 to 12; got {hours!r}.")
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise benchbed.InputError(f"simulated-plant: seed must be a whole number, 0 or more; got {seed!r}.")
    sky_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    times = NOON - 1800 * hours + _STEP * np.arange(int(3600 * hours / _STEP) + 1)
    weather = Weather(cover=0.4, cloud_radius=250.0, wind=Wind(np.array([4.0, 1.0]), 0.0, 0.15))
    sky = Sky(weather, _FOOTPRINT * np.array([_COLUMNS, _ROWS]), times[0], times[-1], sky_rng)

    row, column = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
    xy = _FOOTPRINT * (np.column_stack([column, row]) + 0.5)
    across = _FOOTPRINT * ((np.arange(_POINTS_PER_SIDE) + 0.5) / _POINTS_PER_SIDE - 0.5)
    panels = xy[:, None] + np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2)
    shade = sky.record(panels.reshape(-1, 2), times).reshape(len(times), len(xy), -1).mean(axis=2)
    output = 1 - (1 - _DIFFUSE) * shade + noise_rng.normal(0, _NOISE, shade.shape)
    return benchbed.Dataset(
        benchbed.Observations(xy, times, output, {"clear_sky": np.ones(len(times))}, bounds=(0.0, np.inf)),
        names=[f"{'ABCDE'[r]}{c + 1}" for r, c in zip(row, column, strict=True)],
        quantity="output as a share of clear sky",
        simulated=True,
        source="cloud-simulator",
        family="irradiance",
        credit="Simulated.",
        facts={"velocity": tuple(sky.shadow_velocity(times).mean(axis=0).tolist())},
    )
