"""Turns a covariance function into a whole estimator. `from_covariance` is public; the modules are not."""

import inspect
from collections.abc import Callable
from typing import Any

import benchbed

from ._bounds import Bounds, check_bounds
from ._estimator import CovarianceKriging

__all__ = ["from_covariance"]


def from_covariance(
    *, traits: benchbed.Traits | None = None, **bounds: Bounds
) -> Callable[[Callable[..., Any]], type]:
    """Decorate `function(hx, hy, lag, **parameters)`, to get an estimator class that fits it and kriges.

    hx and hy are separations in metres toward east and north, and lag is in seconds. They are NumPy arrays
    that broadcast. Only the shape of the function matters, as its height is fitted.

    Each keyword names a parameter and bounds it: with `(low, high)`, or with "length", "duration" or
    "velocity", which take their bounds from the network. A velocity is a pair, m/s toward east and north.

    The class takes each parameter as a keyword, to hold it fixed, and also `noise` and `neighbours`.
    After `fit`, `parameters_` holds every value. `traits` are those of any estimator.
    """
    if traits is not None and not isinstance(traits, benchbed.Traits):
        raise benchbed.InputError(f"'traits' must be a benchbed.Traits; got {traits!r}.")

    def decorate(function: Callable[..., Any]) -> type:
        check_bounds(function, bounds)
        name = getattr(function, "__name__", type(function).__name__)
        own = inspect.signature(CovarianceKriging).parameters.values()
        keywords = [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None) for key in bounds]
        members = {
            "function": staticmethod(function),
            "bounds": bounds,
            "traits": traits or benchbed.Traits(),
            "__signature__": inspect.Signature(keywords + [p for p in own if p.kind is p.KEYWORD_ONLY]),
            "__doc__": function.__doc__ or f"Kriging under the covariance {name}.",
            "__module__": getattr(function, "__module__", __name__),
            "__qualname__": getattr(function, "__qualname__", name),
        }
        return type(name, (CovarianceKriging,), members)

    return decorate
