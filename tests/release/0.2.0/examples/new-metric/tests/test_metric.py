import numpy as np

import benchbed
import benchbed_new_metric
from benchbed.testing import check_metric

METRIC = benchbed_new_metric.benchbed_metrics()["new-metric"]


def test_conforms():
    check_metric(METRIC)


def test_counts_only_forecasts_that_are_too_high():
    outcome = benchbed.Outcome(
        truth=np.array([[[1.0, 1.0]]]),
        mean=np.array([[[1.5, 0.5]]]),
        std=None,
        quantiles=None,
        samples=None,
        start=np.ones((1, 2)),
        level=1.0,
        spread=1.0,
    )
    assert METRIC.terms(outcome).tolist() == [[[0.5, 0.0]]]
