"""Checks that a dataset can be split and scored."""

import functools
from collections import Counter
from collections.abc import Callable

import numpy as np

from .._errors import NotApplicable
from .._model.arrays import Observations
from .._model.dataset import Dataset
from .findings import Failure, plugin_code


class DatasetTrial:
    def __init__(self, make: Callable[[], object]) -> None:
        self._make = make

    def load(self) -> Dataset:
        try:
            with plugin_code("Loading", "Return a benchbed.Dataset, with a default for every parameter."):
                loaded = self._make()
        except NotApplicable as reason:
            raise Failure(
                f"It is n/a ({reason}), so nothing could be checked. Supply what it lacks."
            ) from None
        if not isinstance(loaded, Dataset | Observations):
            raise Failure(f"It returned {type(loaded).__name__}. Return a benchbed.Dataset or Observations.")
        return Dataset(loaded) if isinstance(loaded, Observations) else loaded

    @functools.cached_property
    def dataset(self) -> Dataset:
        return self.load()


def loads(trial: DatasetTrial) -> None:
    _ = trial.dataset


def readings(trial: DatasetTrial) -> None:
    record = trial.dataset.observations
    if np.isinf(record.values).any():
        raise Failure("Some readings are infinite. Mark a missing reading with NaN.")
    if np.isfinite(record.values).any(axis=1).sum() < 2:
        raise Failure("Fewer than two steps have a reading. Give enough to fit on some and score on others.")
    if np.isin(record.values, (-999, -9999, -99999)).any():
        raise Failure("Some readings are a sentinel such as -9999. Mark a missing reading with NaN.")
    low, high = record.bounds
    if not low <= np.nanmedian(record.values) <= high:
        raise Failure(f"Most readings lie outside bounds={record.bounds}. Give both in the same units.")


def sites(trial: DatasetTrial) -> None:
    name, count = Counter(trial.dataset.names).most_common(1)[0] if trial.dataset.names else ("", 0)
    if count > 1:
        raise Failure(f"{count} sites are named '{name}'. Give each its own name.")
    xy = trial.dataset.observations.xy
    if len(xy) > 1 and 0 < np.ptp(xy, axis=0).max() < 1 and 1 < np.abs(xy).max() <= 180:
        raise Failure("The positions look like degrees. Project them to metres east and north.")


def determinism(trial: DatasetTrial) -> None:
    first, second = trial.dataset.observations, trial.load().observations
    pairs = [(first.xy, second.xy), (first.times, second.times), (first.values, second.values)]
    pairs += [(rows, second.covariates.get(name, np.empty(0))) for name, rows in first.covariates.items()]
    if not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
        raise Failure("Two loads differ. Take a `seed` keyword and draw from np.random.default_rng(seed).")


def true_field(trial: DatasetTrial) -> None:
    dataset, advice = trial.dataset, "truth(xy, time) must return one finite value for each row of xy."
    if dataset.grid is not None and (dataset.truth is None or np.shape(dataset.grid)[1:] != (2,)):
        raise Failure("A grid must have shape (cells, 2) and come with `truth`. Give both, or no grid.")
    if dataset.truth is not None:
        record = dataset.observations
        xy = record.xy if dataset.grid is None else np.vstack([record.xy, dataset.grid[:5]])
        with plugin_code("truth", advice):
            field = np.asarray(dataset.truth(xy, float(record.times[len(record.times) // 2])), dtype=float)
        if field.shape != (len(xy),) or not np.isfinite(field).all():
            raise Failure(f"For {len(xy)} points, truth gave shape {field.shape} or NaN. {advice}")
