import numpy as np
import pytest

import benchbed
from support.rolling import rolled

pytest.importorskip("lightgbm")

XY = np.random.default_rng(0).uniform(0, 1000, (8, 2))
NOISE = 0.05


def test_the_trees_learn_what_no_linear_model_can():
    random = np.random.default_rng(0)
    values = [random.uniform(-1, 1, len(XY))]
    for _ in range(1100):
        values.append(0.8 - 1.6 * np.abs(values[-1]) + random.normal(0, NOISE, len(XY)))
    values = np.array(values)
    trees, linear = (
        rolled(benchbed.estimator("lightgbm", trees=count), XY, values, 1000) for count in (80, 0)
    )
    assert NOISE < trees.rmse < 0.5 * linear.rmse
    assert trees.coverage == pytest.approx(0.9, abs=0.06)
