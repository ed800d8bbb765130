import numpy as np
import pytest

import benchbed
from benchbed_plugins.numerics.parameters import check_integer, check_number, check_velocity

CHECKS = {
    "positive": (lambda value: check_number("positive", knob=value), [1e-9, np.float32(2)], [0, np.inf, "1"]),
    "non-negative": (lambda value: check_number("non-negative", knob=value), [0], [-1e-9, True]),
    "finite": (lambda value: check_number("finite", knob=value), [-3], [np.nan, [1]]),
    "whole": (lambda value: check_integer(2, knob=value), [2, np.int64(5)], [1, 2.0, True]),
    "two numbers": (check_velocity, [(1, -2), np.zeros(2)], [3, "NE", [1], [1, np.nan], np.array(3.0)]),
}


@pytest.mark.parametrize("demand", CHECKS)
def test_good_values_pass_and_bad_ones_are_named_with_the_demand(demand):
    check, good, bad = CHECKS[demand]
    for value in (None, *good):
        check(value)
    for value in bad:
        with pytest.raises(benchbed.InputError, match=f"'(knob|velocity)' must be .*{demand}"):
            check(value)
