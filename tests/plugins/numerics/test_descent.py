import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from benchbed_plugins.numerics.descent import descend


@given(st.integers(0, 1000), st.integers(1, 6))
def test_a_bounded_poisson_regression_ends_where_scipy_does(seed, size):
    generator = np.random.default_rng(seed)
    design = generator.normal(0, 0.5, (60, size))
    counts = generator.poisson(np.exp(design @ generator.normal(0, 1, size)))
    start, limit = generator.uniform(-0.6, 0.6, size), np.full(size, 0.6)

    def cost(point):
        return np.mean(np.exp(design @ point) - counts * (design @ point))

    def derivatives(point):
        rates = np.exp(design @ point)
        return (rates - counts) @ design / len(design), (design.T * rates) @ design / len(design)

    found = descend(cost, derivatives, start, -limit, limit)
    assert (np.abs(found) <= limit).all()
    assert cost(found) <= minimize(cost, start, bounds=[(-0.6, 0.6)] * size).fun + 1e-4


def test_a_start_that_no_step_improves_is_kept():
    start, limit = np.zeros(2), np.ones(2)
    found = descend(
        lambda point: np.nan if point.any() else 0.0, lambda _: (limit, np.eye(2)), start, -limit, limit
    )
    np.testing.assert_array_equal(found, start)
