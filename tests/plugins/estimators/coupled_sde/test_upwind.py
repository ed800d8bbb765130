import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchbed_plugins.estimators.coupled_sde.fitting import Coupling, Parameters
from benchbed_plugins.estimators.coupled_sde.upwind import upwind
from support.sde_reference import lattice, lattice_drift


@pytest.mark.parametrize("velocity", [(3.0, 4.0), (5.0, 0.0), (2.0, 2.0)])
@pytest.mark.parametrize(("columns", "rows"), [(5, 3), (4, 1)])
@pytest.mark.parametrize("angle", [0.0, 0.7])
def test_a_lattice_gets_the_components_of_the_direction(velocity, columns, rows, angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    values = Parameters(theta=1.3, mu=0.4, ratio=1, reversion=0, network_reversion=0)
    drift = Coupling(lattice(columns, rows) @ turn, np.array(velocity) @ turn).dynamics(values).drift
    np.testing.assert_allclose(drift, lattice_drift(columns, rows, velocity, 1.3, 0.4), atol=1e-12)


@given(st.integers(0, 1000), st.floats(0, 2 * np.pi))
def test_irregular_weights_look_upwind_and_differentiate_a_slope(seed, heading):
    xy = lattice(5, 5, (100, 60)) + np.random.default_rng(seed).uniform(-20, 20, (25, 2))
    direction = np.array([np.cos(heading), np.sin(heading)])
    flow = upwind(xy, 7 * direction)
    behind = (xy @ direction)[:, None] - xy @ direction
    assert (flow.weights >= 0).all()
    assert (behind[flow.weights > 1e-12] > 0).all()
    assert flow.edge[(xy @ direction).argmin()] > 0
    inner = flow.edge == 0
    assert inner.any()
    np.testing.assert_allclose((flow.weights * behind).sum(axis=1)[inner], 1)
