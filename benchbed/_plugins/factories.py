"""Estimators and datasets by name, for use without the runner."""

import sys
from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._model.arrays import Observations
from .._model.dataset import Dataset
from .entry import BORROWED, Entry
from .registry import Registry


def estimator(name: str, /, **params: Any) -> Any:
    """A fresh estimator. A parameter that is given is held fixed; the rest are fitted."""
    return _borrow("estimator", name).build(params)


def dataset(name: str, /, **params: Any) -> Dataset:
    """Load or simulate a dataset."""
    return load_dataset(_borrow("dataset", name), params)


def _borrow(kind: str, name: str) -> Entry:
    entry = Registry().get(kind, name)
    sys.audit(BORROWED, entry)
    return entry


def load_dataset(entry: Entry, params: Mapping[str, Any]) -> Dataset:
    loaded = entry.build(params)
    if isinstance(loaded, Observations):
        return Dataset(loaded)
    if not isinstance(loaded, Dataset):
        raise InputError(
            f"The dataset '{entry.name}' returned {type(loaded).__name__}. "
            "Return a benchbed.Dataset or benchbed.Observations."
        )
    return loaded
