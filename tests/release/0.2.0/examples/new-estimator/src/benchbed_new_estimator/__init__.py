"""The hook through which benchbed finds this package."""

import benchbed

from .estimator import NewEstimator


@benchbed.hookimpl
def benchbed_estimators():
    return {"new-estimator": NewEstimator}
