import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import benchbed
from benchbed._authoring.cases import Setting, case, lattice, sky
from benchbed.testing import check_estimator

NETWORK = case(Setting(history_steps=300), lattice(36))


def errors(estimator, targets, lead):
    estimator.fit(NETWORK.observations(300))
    found = []
    for stop in range(300, 324):
        mean = estimator.predict(NETWORK.observations(stop), benchbed.Query(targets, [lead])).mean
        found.append(mean - sky(targets, NETWORK.record.times[stop - 1 : stop] + lead))
    return np.sqrt(np.mean(np.square(found)))


@pytest.mark.parametrize(
    "regressor", [make_pipeline(StandardScaler(), Ridge()), RandomForestRegressor(2, max_depth=3)]
)
def test_conforms(regressor):
    check_estimator(benchbed.from_sklearn(regressor, max_rows=300))


@pytest.mark.parametrize("lead", [10, 15, 30])
@pytest.mark.parametrize(("offset", "share"), [(0, 0.5), (70, 0.8)], ids=["observed", "unobserved"])
def test_learns_a_moving_field(lead, offset, share):
    targets = NETWORK.record.xy[[14, 15, 20, 21]] + offset
    held = errors(benchbed.estimator("idw"), targets, lead)
    assert errors(benchbed.from_sklearn(Ridge())(), targets, lead) < share * held


def test_training_rows_hold_neither_the_future_nor_the_hidden_sensor():
    """In white noise, a regression can explain its training targets only through a leak."""
    noise = np.random.default_rng(0).normal(size=(200, 16))
    history = benchbed.Observations(lattice(16), np.arange(200), noise)
    unexplained = []

    class Spy(Ridge):
        def fit(self, features, change):
            super().fit(features, change)
            unexplained.append(np.std(change - self.predict(features)))
            return self

    estimator = benchbed.from_sklearn(Spy())()
    estimator.fit(history)
    estimator.predict(history, benchbed.Query([[0, 0], [70, 70]], [0, 1]))
    assert len(unexplained) == 3
    assert min(unexplained) > 0.95


def test_a_lead_longer_than_the_history_is_answered():
    estimator = benchbed.from_sklearn(Ridge())()
    estimator.fit(NETWORK.observations(20))
    mean = estimator.predict(NETWORK.observations(30), benchbed.Query([[0, 0]], [1e6])).mean
    assert 0 < mean[0, 0] < 1


def test_keywords_reach_a_copy_of_the_regressor():
    regressor = Ridge()
    estimator = cloudpickle.loads(cloudpickle.dumps(benchbed.from_sklearn(regressor)))(alpha=7.0)
    errors(estimator, NETWORK.record.xy[:1], 10)
    assert [model.alpha for model in estimator.models_.values()] == [7.0]
    assert not hasattr(regressor, "coef_")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: benchbed.from_sklearn(Ridge), "an instance"),
        (lambda: benchbed.from_sklearn(StandardScaler()), "regressor"),
        (lambda: benchbed.from_sklearn(Ridge(), lags=0), "lags must be"),
        (lambda: benchbed.from_sklearn(Ridge())(alpah=1), "Did you mean 'alpha'"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(benchbed.InputError, match=words):
        call()


def test_importing_benchbed_loads_no_heavy_library():
    code = "import sys, benchbed; sys.exit(bool({'sklearn', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
