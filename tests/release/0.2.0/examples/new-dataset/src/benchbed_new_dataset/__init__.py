"""The hook through which benchbed finds this package."""

import benchbed

from .dataset import load


@benchbed.hookimpl
def benchbed_datasets():
    return {"new-dataset": load}
