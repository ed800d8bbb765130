"""The parameters that an author declares, as coordinates of order one for a search."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

import benchbed

from ..numerics.learning.network import Network
from ..numerics.parameters import check_number, check_velocity
from ..numerics.readings import Array

Bounds: TypeAlias = tuple[float, float] | Literal["length", "duration", "velocity"]

_KINDS = ("length", "duration", "velocity")
_RESERVED = ("noise", "neighbours", "level")
# Positive bounds at least this factor apart are searched on a log scale.
_WIDE = 20
# A search step of 1 moves a parameter this share of its range, and a velocity this share of its start.
_STRIDE = 0.25


def check_bounds(function: Callable[..., Any], bounds: Mapping[str, Bounds]) -> None:
    if not callable(function):
        raise benchbed.InputError(f"from_covariance(...) decorates a function; got {function!r}.")
    for name, given in bounds.items():
        if name in _RESERVED:
            raise benchbed.InputError(f"The estimator has its own '{name}'. Give yours another name.")
        if not _is_valid(given):
            raise benchbed.InputError(
                f"Bound '{name}' with two finite numbers, (low, high), or with one of "
                f"{', '.join(map(repr, _KINDS))}; got {given!r}."
            )
    try:
        inspect.signature(function).bind(0, 0, 0, **bounds)
    except TypeError as error:
        raise benchbed.InputError(
            f"The covariance must take (hx, hy, lag) and then the parameters that from_covariance bounds "
            f"({', '.join(bounds) or 'none'}): {error}."
        ) from None


def _is_valid(given: object) -> bool:
    if isinstance(given, str):
        return given in _KINDS
    if not isinstance(given, tuple | list) or len(given) != 2 or any(end is None for end in given):
        return False
    try:
        check_number("finite", low=given[0], high=given[1])
    except benchbed.InputError:
        return False
    return bool(given[0] < given[1])


def check_fixed(bounds: Mapping[str, Bounds], fixed: Mapping[str, Any]) -> None:
    for name, value in fixed.items():
        if name not in bounds:
            raise benchbed.InputError(f"There is no parameter '{name}'. Choose from: {', '.join(bounds)}.")
        given = bounds[name]
        if given == "velocity":
            check_velocity(value)
        elif isinstance(given, str):
            check_number("positive", **{name: value})
        else:
            check_number("finite", **{name: value})
            if not given[0] <= value <= given[1]:
                raise benchbed.InputError(
                    f"'{name}' must lie between {given[0]:g} and {given[1]:g}; got {value!r}."
                )


@dataclass(frozen=True)
class _Axis:
    """One coordinate of the search. Its value is exp(coordinate) if `unit` is 0, else unit * coordinate."""

    name: str
    low: float
    high: float
    start: float
    unit: float = 0.0

    def value(self, coordinate: float) -> float:
        value = self.unit * coordinate if self.unit else np.exp(coordinate)
        return float(min(max(value, self.low), self.high))

    def coordinate(self, value: float) -> float:
        return value / self.unit if self.unit else float(np.log(value))


class Space:
    """The free parameters: the author's, then `noise` and `level`, both as shares of the function's height.

    `level` is the variance of a local mean. At 0 kriging is simple, and as it grows it becomes ordinary.
    """

    def __init__(
        self, bounds: Mapping[str, Bounds], fixed: Mapping[str, Any], network: Network, velocity: Array
    ) -> None:
        self._fixed = {
            name: tuple(map(float, value)) if bounds.get(name) == "velocity" else float(value)
            for name, value in fixed.items()
        }
        self._velocities = [name for name, given in bounds.items() if given == "velocity"]
        axes = [axis for name, given in bounds.items() for axis in _axes(name, given, network, velocity)]
        axes += [_Axis("noise", 1e-5, 10.0, 0.02), _Axis("level", 1e-3, 100.0, 0.3)]
        self._axes = [axis for axis in axes if axis.name not in fixed]
        self.names = [axis.name for axis in self._axes]
        self.moving = np.isin(self.names, self._velocities)
        self.low, self.high, self.start = (
            np.array([axis.coordinate(getattr(axis, end)) for axis in self._axes])
            for end in ("low", "high", "start")
        )

    def parameters(self, point: Array) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for axis, coordinate in zip(self._axes, point, strict=True):
            value = axis.value(coordinate)
            found[axis.name] = (*found.get(axis.name, ()), value) if axis.name in self._velocities else value
        return found | self._fixed


def _axes(name: str, given: Bounds, network: Network, velocity: Array) -> list[_Axis]:
    spacing, step = network.spacing, network.step
    if given == "velocity":
        speed = float(np.hypot(*velocity)) or spacing / step
        fastest = 4 * max(speed, spacing / step)
        return [_Axis(name, -fastest, fastest, float(part), _STRIDE * speed) for part in velocity]
    if given == "length":
        return [_Axis(name, spacing / 20, 100 * max(network.extent, spacing), 4 * spacing)]
    if given == "duration":
        return [_Axis(name, step / 20, 1e5 * step, 10 * step)]
    low, high = map(float, given)
    if low > 0 and high >= _WIDE * low:
        return [_Axis(name, low, high, float(np.sqrt(low * high)))]
    return [_Axis(name, low, high, (low + high) / 2, _STRIDE * (high - low))]
