import numpy as np
import pytest

import benchbed
from benchbed_plugins.estimators.baselines import benchbed_estimators
from support.forecasts import forecast

every_baseline = pytest.mark.parametrize("name", benchbed_estimators())


@every_baseline
def test_two_sensors_at_one_position_give_their_mean(name):
    history = benchbed.Observations([[0, 0], [0, 0], [9, 0], [0, 9]], range(40), [[1, 3, 8, 9]] * 40)
    assert forecast(name, history, [[0, 0]], [0, 2]).mean == pytest.approx(2)


@every_baseline
def test_with_no_recent_reading_the_answer_is_the_mean_of_the_history(name):
    history = benchbed.Observations([[0, 0], [10, 0]], range(40), [[2, 4]] * 40)
    recent = benchbed.Observations(history.xy, [50, 51], np.full((2, 2), np.nan))
    assert forecast(name, history, [[5, 5]], [0, 2], recent=recent).mean == pytest.approx(3)


@every_baseline
def test_a_history_of_one_step_at_one_site_will_do(name):
    history = benchbed.Observations([[0, 0]], [1.7e9], [[50.01]])
    assert forecast(name, history, [[0, 0], [1e6, 0]], [0, 2]).mean == pytest.approx(50.01)


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("idw", {"power": 0}),
        ("cloud-persistence", {"velocity": "east"}),
        ("autoregression", {"lags": 0}),
        ("autoregression", {"all_sites": "no"}),
    ],
)
def test_bad_parameters_are_named(name, bad):
    with pytest.raises(benchbed.InputError, match=next(iter(bad))):
        benchbed.estimator(name, **bad)
