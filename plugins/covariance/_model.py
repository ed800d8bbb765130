"""An author's function at given parameters, and the checks that it is a covariance."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import benchbed

from ..numerics.learning.network import Network
from ..numerics.readings import Array

_ROUNDING = 1e-6
# Definiteness is probed on these points (east, north, lag): a sheared lattice in space, and one through time.
_LATTICES = (
    np.array([(x + y / 2, 0.866 * y, 0) for x in range(7) for y in range(7)]),
    np.array([(x, y, t) for x in range(3) for y in range(2) for t in range(8)], float),
)
_SCALES = 5


class Model:
    """The correlation: the function over its value at no separation and no lag."""

    def __init__(self, function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
        self.noise, self.level = parameters["noise"], parameters["level"]
        self._function = function
        self._own = {name: value for name, value in parameters.items() if name not in ("noise", "level")}
        self._height = float(self._raw(*np.zeros((3, 2)))[0])

    def __call__(self, hx: Array, hy: Array, lag: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._raw(hx, hy, lag) / self._height

    def check(self, network: Network) -> None:
        """Raise `InputError` unless it behaves as a covariance over this network's distances and lags."""
        if not np.isfinite(self._height):
            raise self._fault(f"it is {self._height} at no separation and no lag", "Give its limit there.")
        if self._height <= 0:
            raise self._fault(
                f"it is {self._height:g} at no separation and no lag, where it must be positive",
                "If it is a variogram, return its sill minus the variogram.",
            )
        lengths = np.geomspace(network.spacing / 4, max(network.extent, network.spacing), _SCALES)
        for length, steps in zip(lengths, np.geomspace(1, 16, _SCALES), strict=True):
            for lattice in _LATTICES:
                points = lattice * [length, length, steps * network.step]
                self._check_on(np.moveaxis(points[:, None] - points, 2, 0))

    def _check_on(self, offsets: Array) -> None:
        matrix = self(*offsets)

        def where(faulty: Array) -> str:
            return "hx={:.4g}, hy={:.4g}, lag={:.4g}".format(*offsets[:, faulty][:, 0])

        if (faulty := ~np.isfinite(matrix)).any():
            raise self._fault(f"it is not finite at {where(faulty)}", "Separations and lags take both signs.")
        if (faulty := np.abs(matrix - matrix.T) > _ROUNDING).any():
            raise self._fault(
                f"it changes when all of {where(faulty)} change sign", "Look for a missing np.abs(lag)."
            )
        if (faulty := np.abs(matrix) > 1 + _ROUNDING).any():
            raise self._fault(
                f"it is larger at {where(faulty)} than at no separation and no lag",
                "If it is a variogram, return its sill minus the variogram.",
            )
        try:
            np.linalg.cholesky(matrix + _ROUNDING * len(matrix) * np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            raise self._fault(
                "it is not positive definite, so some sums of readings would have a negative variance",
                "Narrow the bounds, or build it from sums and products of known covariances.",
            ) from None

    def _raw(self, hx: Array, hy: Array, lag: Array) -> Array:
        hx, hy, lag = np.broadcast_arrays(hx, hy, lag)
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._function(_fixed(hx), _fixed(hy), _fixed(lag), **self._own))
        except Exception as error:
            raise self._fault(
                f"it raised {type(error).__name__}: {str(error).rstrip('.')}",
                "Its first three arguments are read-only arrays: use np.exp and np.where, not math and if.",
            ) from error
        if values.shape != hx.shape or values.dtype.kind not in "fiub":
            raise self._fault(
                f"it returned {values.dtype} of shape {values.shape} for arguments of shape {hx.shape}",
                "Return one real number for each separation and lag.",
            )
        return values.astype(float, copy=False)

    def _fault(self, cause: str, fix: str) -> benchbed.InputError:
        name = getattr(self._function, "__name__", "The function")
        held = f" with {self}" if self._own else ""
        return benchbed.InputError(f"'{name}' is no valid covariance{held}: {cause}. {fix}")

    def __str__(self) -> str:
        return ", ".join(
            f"{name}=({value[0]:.3g}, {value[1]:.3g})" if isinstance(value, tuple) else f"{name}={value:.3g}"
            for name, value in self._own.items()
        )


def _fixed(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
