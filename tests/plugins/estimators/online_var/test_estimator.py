import numpy as np
import pytest
from sklearn.linear_model import Ridge

import benchbed
from benchbed_plugins.estimators.online_var.regression import Regression, Rows
from support.rolling import autoregressive, rolled

XY = np.random.default_rng(0).uniform(0, 1000, (8, 2))


@pytest.mark.parametrize("seed", range(3))
def test_updates_give_the_weighted_ridge_regression_of_all_rows(seed):
    random, memory = np.random.default_rng(seed), 50.0
    predictors = random.standard_normal((1, 90, 4))
    changes = predictors @ random.standard_normal(4) + random.standard_normal((1, 90))
    changes[0, random.choice(90, 10)] = np.nan
    regression = Regression(Rows(predictors[:, :60], changes[:, :60]), 1, memory)
    for part in (slice(60, 61), slice(61, 90)):
        regression.update(Rows(predictors[:, part], changes[:, part]))
    known, sizes = np.isfinite(changes[0]), np.sqrt(regression._sizes)
    peer = Ridge(regression._penalties[0], fit_intercept=False).fit(
        predictors[0, known] / sizes, changes[0, known], np.exp(-np.arange(90)[::-1] / memory)[known]
    )
    new = random.standard_normal((1, 4))
    assert regression.predict(new)[0] == pytest.approx(peer.predict(new / sizes), abs=1e-9)


def test_it_reaches_the_least_error_of_an_autoregression():
    found = rolled(benchbed.estimator("online-var"), XY, autoregressive(0.6, 700, len(XY)), 500)
    best = np.sqrt(np.mean((found.truth - 0.6 * found.latest) ** 2))
    assert found.rmse == pytest.approx(best, rel=0.02)
    assert found.coverage == pytest.approx(0.9, abs=0.03)


def test_it_follows_a_change_after_the_fit():
    values = np.vstack([autoregressive(0.9, 200, len(XY)), autoregressive(-0.7, 400, len(XY), seed=1)])
    found = rolled(benchbed.estimator("online-var", memory=500), XY, values, 200, every=4)
    late = slice(-40, None)
    best, stale, ours = (
        np.mean((found.truth - forecast)[late] ** 2)
        for forecast in (-0.7 * found.latest, 0.9 * found.latest, found.mean)
    )
    assert ours - best < 0.1 * (stale - best)
