import pytest

import benchbed
import benchbed_new_estimator
from benchbed.testing import check_estimator

ESTIMATOR = benchbed_new_estimator.benchbed_estimators()["new-estimator"]


def test_conforms():
    check_estimator(ESTIMATOR)


def test_midway_between_two_sensors_is_their_mean():
    readings = benchbed.Observations(xy=[[0, 0], [100, 0]], times=[0], values=[[0.2, 0.6]])
    estimator = ESTIMATOR()
    estimator.fit(readings)
    prediction = estimator.predict(readings, benchbed.Query(xy=[[50, 0]], leads=[0]))
    assert prediction.mean[0, 0] == pytest.approx(0.4)
