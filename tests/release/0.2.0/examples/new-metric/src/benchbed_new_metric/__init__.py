"""The hook through which benchbed finds this package."""

import benchbed

from .metric import METRIC


@benchbed.hookimpl
def benchbed_metrics():
    return {"new-metric": METRIC}
