"""Checks of the parameters that users give, by keyword, with messages that name the fix."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Literal, TypeGuard

import numpy as np

import benchbed

_SIGNS: dict[str, Callable[[float], bool]] = {
    "positive": lambda value: value > 0,
    "non-negative": lambda value: value >= 0,
    "finite": lambda value: True,
}


def check_number(kind: Literal["positive", "non-negative", "finite"], /, **given: object) -> None:
    """None passes, as it stands for a parameter that is fitted."""
    for name, value in given.items():
        if value is not None and not (_is_finite(value) and _SIGNS[kind](value)):
            raise benchbed.InputError(f"'{name}' must be a {kind} number; got {value!r}.")


def check_integer(least: int, /, **given: object) -> None:
    for name, value in given.items():
        if value is not None and not (_is_finite(value) and isinstance(value, Integral) and value >= least):
            raise benchbed.InputError(f"'{name}' must be a whole number, {least} or more; got {value!r}.")


def check_velocity(velocity: object) -> None:
    given = velocity.tolist() if isinstance(velocity, np.ndarray) else velocity
    parts = given if isinstance(given, list | tuple) else []
    if velocity is not None and not (len(parts) == 2 and all(map(_is_finite, parts))):
        raise benchbed.InputError(
            f"'velocity' must be two numbers, m/s toward east and north, such as [5, -2]; got {velocity!r}."
        )


def _is_finite(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
