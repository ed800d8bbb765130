import numpy as np
import pytest

import benchbed
from benchbed_plugins.datasets.simulated.low_inertia_grid import NOMINAL, STEP, Grid

TIMES = STEP * np.arange(1, 1501)
STEP_OF_ONE_PERCENT, NONE = np.full(len(TIMES), 0.01), np.zeros(len(TIMES))


@pytest.mark.parametrize("inertia", [0.5, 2.0, 6.0])
def test_load_step_follows_the_second_order_closed_form(inertia):
    grid = Grid(inertia, dead_band=0.0)
    mass, lag, stiffness = 2 * inertia, grid.governor_lag, grid.damping + 1 / grid.droop
    decay = (mass + grid.damping * lag) / (2 * mass * lag)
    ring = np.sqrt(stiffness / (mass * lag) - decay**2)
    swing = np.cos(ring * TIMES) + (decay - stiffness / mass) / ring * np.sin(ring * TIMES)
    expected = -0.01 / stiffness * (1 - np.exp(-decay * TIMES) * swing)
    assert grid.frequency(NONE, STEP_OF_ONE_PERCENT) == pytest.approx(NOMINAL * (1 + expected), abs=1e-6)


def test_inverter_step_follows_the_partial_fractions():
    grid = Grid(2.0, dead_band=0.0)
    s = np.polynomial.Polynomial([0, 1])
    top = 1 + grid.governor_lag * s
    bottom = s * (1 + grid.inverter_lag * s) * ((2 * grid.inertia * s + grid.damping) * top + 1 / grid.droop)
    expected = sum(top(pole) / bottom.deriv()(pole) * np.exp(pole * TIMES) for pole in bottom.roots()).real
    simulated = grid.frequency(STEP_OF_ONE_PERCENT, NONE)
    assert simulated == pytest.approx(NOMINAL * (1 + 0.01 * expected), abs=2e-6)


def test_the_governor_rests_inside_its_dead_band():
    grid = Grid(2.0, dead_band=0.015)
    undamped = NOMINAL * (1 - 1e-4 * (1 - np.exp(-TIMES / 4)))
    assert grid.frequency(NONE, STEP_OF_ONE_PERCENT / 100) == pytest.approx(undamped, abs=1e-9)
    settled = NOMINAL - (0.01 * NOMINAL + 0.015 / grid.droop) / (grid.damping + 1 / grid.droop)
    assert grid.frequency(NONE, STEP_OF_ONE_PERCENT)[-1] == pytest.approx(settled, abs=1e-6)


def test_the_input_covariate_is_what_drove_the_grid():
    record = benchbed.dataset("low-inertia-grid", duration=30, load_step=0, noise=0.002).observations
    residual = record.values[:, 0] - Grid(2.0, 0.015).frequency(record.covariates["input"], NONE)
    assert residual.std() == pytest.approx(0.002, rel=0.1)


def test_the_seed_decides_the_record():
    first, again, other = (
        benchbed.dataset("low-inertia-grid", seed=seed, duration=2).observations for seed in (1, 1, 2)
    )
    assert np.array_equal(first.values, again.values)
    assert not np.allclose(first.covariates["input"], other.covariates["input"])


@pytest.mark.parametrize("bad", [{"inertia": 0}, {"duration": "long"}, {"noise": np.nan}, {"seed": -1}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(benchbed.InputError, match=next(iter(bad))):
        benchbed.dataset("low-inertia-grid", **bad)
