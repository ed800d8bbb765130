"""The `cloud-simulator` dataset."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray

import benchbed

from .sensors import lattice, outages
from .sky import Sky, Weather
from .sun import NOON
from .wind import Wind, turned

CELL = 20.0
# The training field is 50 × 50 cells by 800 steps. Its cells are twice the map's, which still resolves a
# cloud and shows four times as many of them.
TRAINING_SIZE = np.array([2000.0, 2000.0])
TRAINING_CELL = 40.0
TRAINING_STEPS = 800
TRAINING_STEP = 10.0
MOST_READINGS = 50_000_000


def cloud_simulator(
    seed: int = 0,
    hours: float = 2.0,
    step: float = 10.0,
    size: Sequence[float] = (5000.0, 1000.0),
    spacing: float = 200.0,
    cover: float = 0.125,
    cloud_radius: float = 95.0,
    wind: Sequence[float] = (0.75, 0.75),
    veer: float = 0.0,
    turbulence: float = 0.15,
    noise: float = 0.0,
    dropout: float = 0.0,
    anemometer_gain: float = 1.0,
    anemometer_turn: float = 0.0,
) -> benchbed.Dataset:
    """Simulated cumulus shadows over a mesh of sensors, with the true field.

    hours, step: length of the run, which is centred on noon, and seconds between readings.
    size, spacing: metres of field east and north, and between sensors.
    cover: about the share of the ground in shade under a high sun.
    cloud_radius: mean horizontal semi-axis of a cloud's outer ellipsoid, metres.
    wind, veer: m/s toward east and north at 10 m at noon, and its clockwise turn in degrees an hour.
    turbulence: standard deviation of each wind cell's disturbance, as a share of the wind speed.
    noise, dropout: a reading's standard deviation, and the share of the time that a sensor is down.
    anemometer_gain, anemometer_turn: the anemometer's factor on speed, and its clockwise error in degrees.
    """
    _check("seed", seed, 0, math.inf)
    _check("hours", hours, 0.01, 12)
    _check("step", step, 0.1, 3600 * hours)
    _check("spacing", spacing, 1, math.inf)
    _check("cover", cover, 0, 0.99)
    _check("cloud_radius", cloud_radius, 10, 500)
    _check("veer", veer, -3600, 3600)
    _check("turbulence", turbulence, 0, 1)
    _check("noise", noise, 0, 1)
    _check("dropout", dropout, 0, 0.99)
    _check("anemometer_gain", anemometer_gain, 0, 100)
    _check("anemometer_turn", anemometer_turn, -360, 360)
    field = _pair("size", size, CELL, 15_000)
    weather = Weather(cover, cloud_radius, Wind(_pair("wind", wind, -30, 30), veer, turbulence))
    times = NOON - 1800 * hours + step * np.arange(int(3600 * hours / step + 1e-9) + 1)
    if len(times) * (field // spacing + 1).prod() > MOST_READINGS:
        raise benchbed.InputError("The run would hold over 50 million readings. Raise spacing or step.")

    sky_rng, noise_rng, outage_rng, training_rng = np.random.default_rng(int(seed)).spawn(4)
    sky = Sky(weather, field, times[0], times[-1], sky_rng)
    xy = lattice(field, spacing, 0.0)
    values = sky.record(xy, times)
    if noise:
        values = np.clip(values + noise_rng.normal(0, noise, values.shape), 0, 1)
    if dropout:
        values[outages(values.shape, step, dropout, outage_rng)] = np.nan
    measured_wind = anemometer_gain * turned(weather.wind.at_anemometer(times), anemometer_turn)
    training_field = _training_field(weather, times[len(times) // 4], training_rng)
    velocities = sky.shadow_velocity(times)
    return benchbed.Dataset(
        _observations(xy, times, values, measured_wind, training_field),
        quantity="cloud factor",
        simulated=True,
        family="irradiance",
        truth=sky.cloud_factor,
        grid=lattice(field, CELL, CELL / 2),
        credit="Simulated, after García Martín et al. 2024, doi:10.1016/j.heliyon.2024.e39247.",
        facts={"velocity": tuple(velocities.mean(axis=0).tolist()), "velocities": velocities},
    )


def _training_field(weather: Weather, middle: float, rng: np.random.Generator) -> benchbed.Observations:
    """Other clouds in the same weather, seen by faultless instruments around the time `middle`."""
    times = middle + TRAINING_STEP * (np.arange(TRAINING_STEPS) - TRAINING_STEPS // 2)
    xy = lattice(TRAINING_SIZE, TRAINING_CELL, TRAINING_CELL / 2)
    values = Sky(weather, TRAINING_SIZE, times[0], times[-1], rng).record(xy, times)
    return _observations(xy, times, values, weather.wind.at_anemometer(times), None)


def _observations(
    xy: NDArray, times: NDArray, values: NDArray, wind: NDArray, training_field: benchbed.Observations | None
) -> benchbed.Observations:
    covariates = {"wind": wind, "clear_sky": np.zeros(len(times))}
    return benchbed.Observations(
        xy, times, values, covariates, bounds=(0.0, 1.0), training_field=training_field
    )


def _check(name: str, value: object, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= float(value) <= high and math.isfinite(value)):
        span = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of at least {low:g}"
        raise benchbed.InputError(f"cloud-simulator: {name} must be a number {span}; got {value!r}.")


def _pair(name: str, pair: Sequence[float], low: float, high: float) -> NDArray:
    if np.shape(pair) != (2,):
        raise benchbed.InputError(f"cloud-simulator: {name} must be a pair [east, north]; got {pair!r}.")
    for part in pair:
        _check(f"each part of {name}", part, low, high)
    return np.array(pair, dtype=float)
