import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchbed_plugins.numerics import series

NAN = np.nan


def test_uneven_times_land_on_even_steps():
    times, values = np.array([0, 10, 21, 50, 60.0]), np.arange(5.0)
    assert_array_equal(series.on_even_steps(times, values, 100, 10), [0, 1, 2, NAN, NAN, 3, 4])
    assert_array_equal(series.on_even_steps(times, values, 5, 10), [2, NAN, NAN, 3, 4])


def test_gaps_are_filled_from_before_and_averaged_over():
    values = np.array([[NAN, NAN], [1, NAN], [NAN, NAN], [3, NAN], [5, NAN]])
    assert_array_equal(series.filled_forward(values).T, [[1, 1, 1, 3, 5], [NAN] * 5])
    assert_array_equal(series.block_means(values, 2), [[1, NAN], [4, NAN]])


@given(st.integers(0, 1000), st.sampled_from([0.1, 33.3, 100, 4000]))
def test_the_canonical_layout_hides_order_and_origin(seed, spacing):
    xy = spacing * np.indices((4, 5)).reshape(2, -1).T
    shuffle = np.random.default_rng(seed).permutation(len(xy))
    order, local = series.canonical_layout(xy, np.zeros((1, 20)))
    other_order, other = series.canonical_layout(xy[shuffle] + [356_326.39, 5_710_314.7], np.zeros((1, 20)))
    assert_array_equal(shuffle[other_order], order)
    assert_allclose(other, local, atol=1e-7 * spacing)


def test_pairs_are_all_of_a_small_network_and_bounded_in_a_large_one():
    xy = np.random.default_rng(0).random((1500, 2))
    assert len(series.site_pairs(xy[:25])[0]) == 25 * 24 // 2
    first, second = series.site_pairs(xy)
    distance = np.linalg.norm(xy[first] - xy[second], axis=1)
    assert len(first) <= 1600 and distance.min() < 0.01 and distance.max() > 1
