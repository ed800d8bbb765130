import numpy as np
import pytest

from benchbed_plugins.numerics.correlograms import correlograms

XY = np.array([[0.0, 0.0], [50.0, 0.0]])
WALK = np.random.default_rng(0).normal(size=305).cumsum()
# The eastern sensor sees the same sky five steps later, with its own gain and offset.
VALUES = np.column_stack([WALK[5:], 3 * WALK[:-5] + 40])


def test_the_table_equals_a_direct_correlation_of_the_changes():
    pairs = correlograms(XY, VALUES)
    changes = np.diff(VALUES, axis=0) - np.diff(VALUES, axis=0).mean(axis=0)
    first, second = (changes / np.linalg.norm(changes, axis=0)).T[:: int(np.sign(pairs.offsets[0, 0]))]
    direct = np.correlate(second, first, "full")[len(first) - 1 + np.arange(-pairs.reach, pairs.reach + 1)]
    np.testing.assert_allclose(pairs.table[0], direct, rtol=0, atol=1e-5)
    assert pairs.at(np.array([[0.5], [1e3]]))[:, 0] == pytest.approx(
        [direct[pairs.reach : pairs.reach + 2].mean(), 0], abs=1e-5
    )


def test_the_peak_is_at_the_delay_despite_gaps():
    values = VALUES.copy()
    values[::17, 0] = np.nan
    pairs = correlograms(XY, values)
    lag, height = pairs.peaks()
    assert pairs.offsets[0, 0] / lag[0] == pytest.approx(10, rel=0.02) and height[0] > 0.85


def test_there_is_none_without_two_places_that_vary():
    assert correlograms(XY, VALUES[:10]) is None
    assert correlograms(XY, VALUES * [1, 0]) is None
    assert correlograms(0 * XY, VALUES) is None
