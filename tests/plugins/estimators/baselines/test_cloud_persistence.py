from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import benchbed
from support.forecasts import forecast, rms, second_half_errors


@pytest.fixture(scope="module")
def osaka():
    return benchbed.dataset("gaussian-field").observations


def test_each_sensor_gives_the_reading_that_drifts_nearest():
    record = benchbed.Observations([[0, 0], [100, 30]], range(20), np.column_stack([range(20), [50] * 20]))
    # The cloud due at the target in 2 s left the first sensor 7.5 s ago. The second gives its latest.
    weights = 1 / np.array([(0.2 * 95) ** 2, 25**2 + 30**2 + (0.2 * 20) ** 2])
    mean = forecast("cloud-persistence", record, [[95, 0]], [2], velocity=[10, 0]).mean
    assert mean == pytest.approx(np.average([11.5, 50], weights=weights))


def test_it_finds_the_motion_and_beats_persistence(osaka):
    drifting = benchbed.estimator("cloud-persistence")
    errors = [
        second_half_errors(e, osaka, 4, every=5)[0] for e in (drifting, benchbed.estimator("persistence"))
    ]
    assert_allclose(drifting.velocity_, [36.4, -8], atol=3)
    assert rms(errors[0]) < 0.9 * rms(errors[1])


def test_the_clouds_turn_with_the_wind(osaka):
    history = replace(osaka, covariates={"wind": np.tile([4.0, 0], (720, 1))})
    turned = replace(osaka, covariates={"wind": np.tile([0, 2.0], (720, 1))})
    drifting = benchbed.estimator("cloud-persistence")
    drifting.fit(history)
    east, north = drifting.velocity_
    expected = forecast("cloud-persistence", osaka, osaka.xy, [120], velocity=[-north / 2, east / 2])
    assert_allclose(drifting.predict(turned, benchbed.Query(osaka.xy, [120])).mean, expected.mean)


@pytest.mark.parametrize(("covariates", "velocity"), [({}, [0, 0]), ({"wind": [[3, 4]] * 5}, [3, 4])])
def test_with_no_clear_motion_it_says_so_and_takes_the_wind(covariates, velocity, osaka):
    drifting = benchbed.estimator("cloud-persistence")
    drifting.fit(benchbed.Observations(osaka.xy, osaka.times[:5], osaka.values[:5], covariates))
    assert drifting.velocity_.tolist() == velocity and "no clear motion" in drifting.diagnostics_["motion"]
