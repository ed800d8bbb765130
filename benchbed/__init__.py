"""Rank methods that map and forecast sensor-network fields. The names in `__all__` are the public ones."""

from ._announce import announce
from ._api import enter, run
from ._authoring.sklearn_adapter import from_sklearn
from ._data import data_file
from ._errors import InputError, NotApplicable, require
from ._model.arrays import Observations, Prediction, Query
from ._model.dataset import Dataset
from ._model.estimator import Traits
from ._model.metric import Metric, Outcome
from ._model.reproduction import Claim, Reproduction
from ._plugins.factories import dataset, estimator
from ._plugins.hookspecs import hookimpl
from ._plugins.kernels import kernel

__all__ = [
    "Claim",
    "Dataset",
    "InputError",
    "Metric",
    "NotApplicable",
    "Observations",
    "Outcome",
    "Prediction",
    "Query",
    "Reproduction",
    "Traits",
    "announce",
    "data_file",
    "dataset",
    "enter",
    "estimator",
    "from_sklearn",
    "hookimpl",
    "kernel",
    "require",
    "run",
]
