"""What the rivals that use the motion have in common."""

import pytest

import benchbed
from support.rolling import STEP, rolled


@pytest.fixture(scope="module")
def sky():
    clouds = {"velocity": (10.0, 0.0), "a": 1 / 400, "b": 1 / 400, "c": 1 / 1000}
    return benchbed.dataset("gaussian-field", sites=25, spacing=100.0, steps=400, step=STEP, **clouds)


@pytest.mark.parametrize("name", ["online-var", "gneiting", "lightgbm", "gpboost"])
def test_it_finds_the_motion_and_gains_from_it(name, sky):
    readings, estimator = sky.observations, benchbed.estimator(name)
    still, moving = (
        rolled(each, readings.xy, readings.values, 300, every=3)
        for each in (benchbed.estimator("climatology-persistence"), estimator)
    )
    assert estimator.velocity_ == pytest.approx([10, 0], abs=1.5)
    assert moving.rmse < 0.75 * still.rmse
    assert moving.coverage == pytest.approx(0.9, abs=0.06)
