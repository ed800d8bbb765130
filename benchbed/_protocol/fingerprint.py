"""Tells whether two machines prepared the same tasks, although they round differently."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from .._model.arrays import Array
from .assembly import Episode

_GOLDEN = (5**0.5 - 1) / 2


def layout_digest(episodes: Sequence[Episode]) -> str:
    """Of all that is counted, not measured: steps, sites, leads and blocks."""
    described = [
        [
            [task.training.start, task.training.stop, task.window_steps, *task.record.values.shape],
            [task.issues.tolist(), task.leads.tolist(), episode.groups, episode.blocks, episode.repeats],
            sorted(task.record.covariates),
            [
                [fold.observed.tolist(), {k: len(t.xy) for k, t in fold.targets.items()}]
                for fold in task.folds
            ],
        ]
        for episode in episodes
        for task in [episode.task]
    ]
    return hashlib.sha256(json.dumps(described, default=int).encode()).hexdigest()[:32]


def checksums(episodes: Sequence[Episode]) -> list[float]:
    """A few sums over the whole scenario. No reading can be worked out from them."""
    parts = []
    for episode in episodes:
        record, targets = episode.task.record, [t for f in episode.task.folds for t in f.targets.values()]
        kinds = (
            [record.values],
            [record.times],
            [record.xy, *(part.xy for part in targets)],
            [record.covariates[name] for name in sorted(record.covariates)],
            [part.truth for part in targets],
        )
        parts.append([sum(map(_checksum, arrays), np.zeros(3)) for arrays in kinds])
    return np.sum(parts, axis=0).ravel().tolist()


def same_checksums(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and bool(np.allclose(one, other, rtol=1e-9, atol=1e-3))


def _checksum(array: Array) -> Array:
    """The pattern of gaps, the shape of the values in standard deviations, and their level and size."""
    flat = array.ravel()
    weights = np.arange(1, flat.size + 1) * _GOLDEN % 1 - 0.5
    known = np.isfinite(flat)
    values = flat[known]
    if not len(values):
        return np.zeros(3)
    # The floor keeps rounding noise on a constant from being blown up.
    size = max(float(values.std()), 1e-6 * abs(float(values.mean())), 1e-9)
    shape = weights[known] @ (values - values.mean()) / size
    return np.array([weights[known].sum(), shape, 10 * (np.arcsinh(values.mean() / size) + np.log(size))])
