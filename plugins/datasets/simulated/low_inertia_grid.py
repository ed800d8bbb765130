"""A small grid with little inertia, which an inverter excites. Powers are shares of the grid's rating."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray
from scipy.signal import chirp, max_len_seq

import benchbed

NOMINAL = 50.0  # Hz
STEP = 0.02  # s: one reading a cycle
SWEEP = 20.0  # s for the chirp to rise through its band
BAND = (0.1, 5.0)  # Hz
BIT_STEPS = 7  # for which each pseudo-random bit is held
LOAD_INTERVAL = 10.0  # s between load steps, on average


@dataclass(frozen=True)
class Grid:
    """The swing equation, a droop governor with a dead band, and an inverter that lags its set-point."""

    inertia: float  # s
    dead_band: float  # Hz, to each side
    damping: float = 1.0
    droop: float = 0.05
    governor_lag: float = 0.5  # s
    inverter_lag: float = 0.05  # s

    def rates(self, state: NDArray, set_point: float, load: float) -> NDArray:
        deviation, governor, inverter = state.tolist()
        sensed = math.copysign(max(abs(deviation) - self.dead_band / NOMINAL, 0.0), deviation)
        return np.array(
            [
                (governor + inverter - load - self.damping * deviation) / (2 * self.inertia),
                (-sensed / self.droop - governor) / self.governor_lag,
                (set_point - inverter) / self.inverter_lag,
            ]
        )

    def frequency(self, set_points: NDArray, loads: NDArray) -> NDArray:
        """Hz at the end of each step, from rest. Classical Runge-Kutta, with both inputs held over a step."""
        state = np.zeros(3)
        deviations = np.empty(len(set_points))
        for step, held in enumerate(zip(set_points.tolist(), loads.tolist(), strict=True)):
            k1 = self.rates(state, *held)
            k2 = self.rates(state + STEP / 2 * k1, *held)
            k3 = self.rates(state + STEP / 2 * k2, *held)
            k4 = self.rates(state + STEP * k3, *held)
            state = state + STEP / 6 * (k1 + 2 * (k2 + k3) + k4)
            deviations[step] = state[0]
        return NOMINAL * (1 + deviations)


def _probe(times: NDArray, random: np.random.Generator) -> NDArray:
    """Equal parts of a repeated chirp and a maximum-length binary sequence, within ±1."""
    sweep = chirp(times % SWEEP, BAND[0], SWEEP, BAND[1], "logarithmic", phi=random.uniform(0, 360))
    register = np.append(random.integers(2, size=15), 1)
    bits, _ = max_len_seq(len(register), register, length=len(times) // BIT_STEPS + 1)
    return (sweep + np.repeat(2.0 * bits - 1, BIT_STEPS)[: len(times)]) / 2


def _unit_loads(steps: int, random: np.random.Generator) -> NDArray:
    """A load that jumps to a new standard normal level at random times."""
    period = np.cumsum(random.random(steps) < STEP / LOAD_INTERVAL)
    return random.standard_normal(period[-1] + 1)[period]


def low_inertia_grid(
    seed: int = 0,
    duration: float = 200.0,
    inertia: float = 2.0,
    dead_band: float = 0.015,
    excitation: float = 0.03,
    load_step: float = 0.005,
    noise: float = 0.001,
) -> benchbed.Dataset:
    """Simulated frequency of a low-inertia grid, with an inverter input that is known ahead.

    duration, inertia: seconds. dead_band, noise (the sensor's standard deviation): Hz.
    excitation (the input's peak), load_step (the load's standard deviation): shares of the rating.
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise benchbed.InputError(f"seed must be a whole number, 0 or more; got {seed!r}.")
    for name, value, least in [
        ("duration", duration, 2 * STEP),
        ("inertia", inertia, 0.1),  # Any less and the fixed step no longer follows the swing.
        ("dead_band", dead_band, 0),
        ("excitation", excitation, 0),
        ("load_step", load_step, 0),
        ("noise", noise, 0),
    ]:
        if not isinstance(value, Real) or not least <= float(value) < math.inf:
            raise benchbed.InputError(f"{name} must be a finite number, {least:g} or more; got {value!r}.")
    times = STEP * np.arange(1, round(duration / STEP) + 1)
    for_probe, for_load, for_noise = np.random.default_rng(seed).spawn(3)
    set_points = excitation * _probe(times, for_probe)
    frequency = Grid(inertia, dead_band).frequency(set_points, load_step * _unit_loads(len(times), for_load))
    readings = frequency + noise * for_noise.standard_normal(len(times))
    return benchbed.Dataset(
        benchbed.Observations(np.zeros((1, 2)), times, readings[:, None], {"input": set_points}),
        names=["grid"],
        quantity="frequency",
        unit="Hz",
        simulated=True,
        family="frequency",
        credit="Simulated",
    )
