"""Where to predict: at the sites, at given points, or on a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._model.arrays import Array
from .._model.dataset import Dataset

MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class Places:
    """Named points, or the cells of a grid row by row from the south-west.

    axes: the grid's x and y.
    degrees: latitude and longitude of each place, where known.
    capacities: of PV systems at the points, where their file gives them.
    """

    xy: Array
    names: Sequence[str] = ()
    axes: tuple[Array, Array] | None = None
    spacing: float = 0.0
    degrees: tuple[Array, Array] | None = None
    capacities: Array | None = None
    at_sites: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.xy),) if self.axes is None else (len(self.axes[1]), len(self.axes[0]))


def choose_places(dataset: Dataset, spacing: float | None, margin: float, points: Path | None) -> Places:
    facts: Any = dataset.facts
    names: Sequence[str] = ()
    axes = capacities = None
    if spacing is not None:
        axes = _axes(dataset.observations.xy, spacing, margin)
        xy = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
    elif points is not None:
        names, xy = facts["points"](points)
        capacities = facts["capacities"](points) if "capacities" in facts else None
    else:
        names, xy = dataset.names, dataset.observations.xy
    degrees = facts["unproject"](xy) if "unproject" in facts else None
    return Places(xy, names, axes, spacing or 0.0, degrees, capacities, spacing is None and points is None)


def _axes(sites: Array, spacing: float, margin: float) -> tuple[Array, Array]:
    """Multiples of the spacing that cover the sites."""
    first = np.floor((sites.min(axis=0) - margin) / spacing)
    counts = np.ceil((sites.max(axis=0) + margin) / spacing) - first + 1
    cells = math.prod(counts.tolist())
    if not cells <= MOST_CELLS:
        width, height = np.ptp(sites, axis=0) + 2 * margin
        enough = 1.1 * max(math.sqrt(width * height / MOST_CELLS), (width + height) / 1e5)
        raise InputError(
            f"--spacing {spacing:g} gives {cells:,.0f} cells, and the limit is {MOST_CELLS:,}. "
            f"The spacing is in metres; give {enough:.2g} or more."
        )
    return (first[0] + np.arange(counts[0])) * spacing, (first[1] + np.arange(counts[1])) * spacing
