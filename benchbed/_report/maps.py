"""Shrinks true and estimated maps to pictures small enough to embed in a page."""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._model.arrays import Array
from .._runner.result import CellResult

_ESTIMATORS = 6
_LEADS = 6
_POINTS = 3200
_LEVELS = 63
_MISSING = 255


def draw_maps(best_first: Mapping[str, CellResult], leads: Sequence[float]) -> dict[str, Any]:
    """Points and frames as deflated bytes. All frames share one colour scale, taken from the truth."""
    mapped = [(name, result.arrays) for name, result in best_first.items() if "map/xy" in result.arrays]
    if not mapped:
        return {}
    xy, truth = mapped[0][1]["map/xy"], mapped[0][1]["map/truth"]
    if not np.isfinite(truth).any():
        return {}
    points, cell = _thinned(xy)
    shown = np.unique(np.linspace(0, len(leads) - 1, min(len(leads), _LEADS)).round().astype(int))
    low, high = float(np.nanmin(truth)), float(np.nanmax(truth))
    corner, size = xy[points].min(axis=0), np.ptp(xy[points], axis=0)

    def frames(values: Array) -> str:
        scaled = np.clip((values[shown][:, points] - low) / (high - low or 1), 0, 1) * _LEVELS
        return _packed(np.where(np.isfinite(scaled), scaled.round(), _MISSING).astype(np.uint8))

    return {
        "leads": [leads[at] for at in shown],
        "range": [float(f"{low:.3g}"), float(f"{high:.3g}")],
        "levels": _LEVELS,
        "size": size.round(1).tolist(),
        "cell": cell,
        "xy": _packed(((xy[points] - corner) / np.maximum(size, 1e-9) * 65535).round().astype("<u2")),
        "truth": frames(truth),
        "estimates": [[name, frames(arrays["map/mean"])] for name, arrays in mapped[:_ESTIMATORS]],
    }


def _thinned(xy: Array) -> tuple[Array, list[float] | None]:
    """The points to draw, and their spacing in metres if they lie on a grid."""
    (east, columns), (north, rows) = (np.unique(axis, return_inverse=True) for axis in xy.T)
    if min(len(east), len(north)) < 2 or len(east) * len(north) != len(xy):
        return np.arange(0, len(xy), math.ceil(len(xy) / _POINTS)), None
    stride = math.ceil(math.sqrt(len(xy) / _POINTS))
    spacing = [round(stride * float(np.diff(axis).mean()), 1) for axis in (east, north)]
    return np.flatnonzero((columns % stride == 0) & (rows % stride == 0)), spacing


def _packed(array: Array) -> str:
    return base64.b64encode(zlib.compress(array.tobytes(), 9)).decode()
