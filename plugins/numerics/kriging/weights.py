"""Kriging weights, ready to be applied to one window of readings after another."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import benchbed

from .compiling import summing_kernel
from .pointers import address, addresses
from .threads import in_parts


class Status(IntEnum):
    """How a target's system was solved."""

    EXACT = 0
    DAMPED = 1  # singular or ill-conditioned, so solved with extra noise on the readings
    INVALID = 2  # the model is not positive definite on these points; damped until it could be solved
    EMPTY = 3  # no readings: mean and variance are NaN


@dataclass(frozen=True, eq=False)
class Weights:
    """`variance` and `status` are (leads, targets). The other fields are in the solver's order of rows."""

    variance: NDArray
    status: NDArray
    _readings: NDArray
    _counts: NDArray
    _weights: NDArray
    _destination: NDArray
    _window: tuple[int, int]
    _twins: list[NDArray]

    def apply(self, values: NDArray) -> NDArray:
        """The estimates (leads, targets) from a window (lags, sites), newest row first."""
        lags, sites = self._window
        if values.ndim != 2 or len(values) < lags or values.shape[1] != sites:
            raise benchbed.InputError(f"These weights need a window of {self._window}; got {values.shape}.")
        window = np.array(values[:lags], float, order="C")
        for twins in self._twins:
            # Which of the sensors at one position was chosen must not matter.
            present = np.isfinite(window[:, twins])
            sums = np.where(present, window[:, twins], 0).sum(axis=1, keepdims=True)
            window[:, twins] = sums / np.where(present, present.sum(axis=1, keepdims=True), np.nan)
        mean = np.empty(self.variance.size)

        def multiply(rows: slice) -> None:
            parts = self._readings[rows], self._counts[rows], self._weights[rows], self._destination[rows]
            _multiply(*parts, window, mean)

        in_parts(multiply, mean.size, 1_500_000 // self._readings.shape[1])
        return mean.reshape(self.variance.shape)

    @cached_property
    def neighbours(self) -> NDArray:
        """(leads, targets, k): the readings used, as age * sites + site, padded with -1."""
        return self._by_target(self._readings)

    @cached_property
    def coefficients(self) -> NDArray:
        """(leads, targets, k): the weight of each of `neighbours`, padded with 0."""
        return self._by_target(np.where(self._readings >= 0, self._weights, 0.0))

    def _by_target(self, rows: NDArray) -> NDArray:
        ordered = np.empty_like(rows)
        ordered[self._destination] = rows
        return ordered.reshape(*self.variance.shape, rows.shape[1])


@summing_kernel
def _multiply(
    readings: NDArray, counts: NDArray, weights: NDArray, destination: NDArray, window: NDArray, mean: NDArray
) -> None:
    lengths, places, values, out = addresses((counts, destination, window, mean))
    rows, width = readings.shape
    for row in range(rows):
        listed, factors = address(readings, row * width), address(weights, row * width)
        # Summing differences returns a constant field exactly, and keeps the digits of 50 Hz ± 0.02.
        level, change = values[listed[0]] if lengths[row] else np.nan, 0.0
        for at in range(lengths[row]):
            change += factors[at] * (values[listed[at]] - level)
        out[places[row]] = level + change
