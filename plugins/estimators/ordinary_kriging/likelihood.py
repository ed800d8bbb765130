"""Fit a variogram by restricted maximum likelihood, over compact blocks of sites.

Every frame has its own unknown mean, as in ordinary kriging. Frames and blocks count as independent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.spatial.distance import cdist

from ...numerics.kriging import CORRELATIONS
from ...numerics.kriging.search import along_curve, west_to_east

BLOCK = 50
MOST_PATCHES = 16
MOST_FRAMES = 2000
NUGGET_SHARES = np.geomspace(1e-4, 1e2, 61)
SILL_FACTORS = np.geomspace(1e-3, 1e4, 141)


class Variogram(NamedTuple):
    model: str
    sill: float
    length: float
    nugget: float


class Patch(NamedTuple):
    """Sites that were present together in `frames` frames, with the scatter of their contrasts."""

    distances: NDArray
    contrasts: NDArray
    scatter: NDArray
    frames: int


def patches_of(xy: NDArray, values: NDArray) -> list[Patch]:
    """The most informative patches, spread over the network. Frames with no variation are left out."""
    values = values[np.isfinite(values).sum(axis=1) > 1]
    values = values[:: -(-len(values) // MOST_FRAMES) or 1]
    order = west_to_east(xy)
    order = order[np.isfinite(values).any(axis=0)[order]]
    if len(order) < 2:
        return []
    blocks = np.array_split(order[along_curve(xy[order])], -(-len(order) // BLOCK))
    blocks = [blocks[at] for at in _evenly(len(blocks), MOST_PATCHES)]
    return [
        patch
        for block in blocks
        for patch in _block_patches(xy[block], values[:, block], MOST_PATCHES // len(blocks))
    ]


def _evenly(count: int, most: int) -> NDArray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _block_patches(xy: NDArray, values: NDArray, most: int) -> list[Patch]:
    values = values[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)]
    present = np.isfinite(values)
    codes = present @ (1 << np.arange(len(xy), dtype=np.int64))
    _, first, pattern_of, frames = np.unique(
        codes, return_index=True, return_inverse=True, return_counts=True
    )
    # Under random dropouts every frame has its own pattern; the golden ratio then spreads the choice in time.
    ranked = np.lexsort((first * 0.6180339887 % 1, -frames))
    patches = []
    for pattern in ranked[:most]:
        sites = present[first[pattern]]
        readings, contrasts = values[pattern_of == pattern][:, sites], helmert(sites.sum())
        projected = (readings - readings[:, :1]) @ contrasts.T
        patches.append(Patch(cdist(xy[sites], xy[sites]), contrasts, projected.T @ projected, len(readings)))
    return patches


def fit_variogram(
    patches: list[Patch],
    models: Sequence[str],
    sill: float | None,
    length: float | None,
    nugget: float | None,
) -> Variogram:
    """The likeliest variogram with the given parameters held. The search is on grids, so it is repeatable."""
    tried = []
    for model in models:
        if length is not None:
            tried.append(_best_at(patches, model, length, sill, nugget))
            continue
        shortest, longest = np.log(_length_range(patches))
        logs, gap = np.linspace(shortest, longest, 6, retstep=True)
        best = min((_best_at(patches, model, np.exp(log), sill, nugget) for log in logs), key=_misfit)
        for _ in range(4):
            gap /= 2
            near = [log for log in np.log(best[1].length) + np.array([-gap, gap]) if logs[0] < log < logs[-1]]
            best = min(
                [best, *(_best_at(patches, model, np.exp(log), sill, nugget) for log in near)], key=_misfit
            )
        tried.append(best)
    return min(tried, key=_misfit)[1]


def _misfit(trial: tuple[float, Variogram]) -> float:
    # Rounded, so that rounding errors do not choose between fits that are equally good.
    return round(trial[0], 6)


def _length_range(patches: list[Patch]) -> tuple[float, float]:
    apart = [np.where(patch.distances > 1e-6, patch.distances, np.inf).min(axis=1) for patch in patches]
    nearest = np.concatenate(apart)
    nearest = nearest[np.isfinite(nearest)]
    if not len(nearest):
        return 1.0, 1.0
    return 0.5 * float(np.median(nearest)), 8 * max(patch.distances.max() for patch in patches)


def _best_at(
    patches: list[Patch], model: str, length: float, sill: float | None, nugget: float | None
) -> tuple[float, Variogram]:
    """The least misfit at one length. In the correlation's eigenbasis, all sills and nuggets come cheaply."""
    spectra = []
    for distances, contrasts, scatter, frames in patches:
        values, vectors = np.linalg.eigh(contrasts @ CORRELATIONS[model](distances / length) @ contrasts.T)
        power = ((scatter @ vectors) * vectors).sum(axis=0)
        spectra.append([np.maximum(values, 1e-9), np.maximum(power, 0), np.full(len(values), frames)])
    eigenvalues, power, counts = np.concatenate(spectra, axis=1)
    if sill is not None:
        nuggets = sill * NUGGET_SHARES if nugget is None else np.array([nugget])
        sills = np.full(len(nuggets), sill)
    elif nugget:
        sills = power.sum() / counts.sum() * SILL_FACTORS
        nuggets = np.full(len(sills), nugget)
    else:
        shares = NUGGET_SHARES if nugget is None else np.zeros(1)
        sills = (power / (eigenvalues + shares[:, None])).sum(axis=1) / counts.sum()
        nuggets = sills * shares
    variances = sills[:, None] * eigenvalues + nuggets[:, None]
    misfits = (np.log(variances) @ counts + (power / variances).sum(axis=1)) / counts.sum()
    best = int(np.argmin(misfits.round(6)))
    return float(misfits[best]), Variogram(model, float(sills[best]), float(length), float(nuggets[best]))
