"""One map: scored on the split that came with it, or else by cross-validation."""

import dataclasses

import numpy as np

from .._errors import InputError
from .._model.arrays import Array
from .assembly import Assembly, Design, Episode
from .rotation import NO_GROUP
from .splits import held_out_sites, named_sites

_FOLDS = 10
_MOST_REGIONS = 16
_LEAST_IN_A_REGION = 4


def snapshot(assembly: Assembly) -> Design:
    raw, protocol = assembly.raw, assembly.protocol
    if protocol.leads != (0.0,) or protocol.kind in ("rolling", "grid"):
        raise InputError('One map cannot be forecast. Use leads = [0], with kind = "held-out".')
    steps = len(raw.times)
    usable = np.flatnonzero(np.isfinite(assembly.conditioning.observations().values).any(axis=0))
    if len(usable) < 2:
        raise InputError("A map needs values at two or more sites, in daylight. Give more.")
    held_out = _held_out(assembly, usable)
    folds = [(np.setdiff1d(usable, sites), sites) for sites in held_out]
    training = slice(max(steps - protocol.history_steps, 0), steps)
    task = assembly.task(slice(0, steps), training, np.array([steps - 1]), folds)
    if len(folds) > 1:
        return Design(
            [Episode(task, [NO_GROUP] * len(folds), [[fold] for fold in range(len(folds))])],
            f"One map of {len(usable)} sites, cross-validated in {len(folds)} folds.",
            "There is one map, so intervals cover the variation between its sites, but not another map.",
        )
    (fold,) = task.folds
    regions = _regions(fold.targets["held-out"].xy)
    targets = {"held-out": dataclasses.replace(fold.targets["held-out"], regions=regions)}
    task = dataclasses.replace(task, folds=[dataclasses.replace(fold, targets=targets)])
    return Design(
        [Episode(task, [NO_GROUP], [np.unique(regions).tolist()])],
        f"One map: {len(fold.observed)} sites given and {len(held_out[0])} to predict.",
        f"There is one map, so intervals cover the variation between {regions.max() + 1} regions of it, "
        "but not another map or another split.",
    )


def _held_out(assembly: Assembly, usable: Array) -> list[Array]:
    dataset, protocol = assembly.dataset, assembly.protocol
    if protocol.kind == "given-split":
        chosen = np.intersect1d(named_sites(dataset.held_out, dataset.names), usable)
        if not 0 < len(chosen) < len(usable):
            raise InputError(
                'kind = "given-split" needs a dataset whose held_out names some, but not all, of its sites. '
                'Use kind = "held-out".'
            )
        return [chosen]
    if protocol.kind == "held-out" and not protocol.hold_out:
        shuffled = np.random.default_rng([assembly.seed, 5]).permutation(usable)
        return [np.sort(shuffled[fold::_FOLDS]) for fold in range(min(_FOLDS, len(usable)))]
    return held_out_sites(protocol, usable, dataset.names, assembly.seed)


def _regions(xy: Array) -> Array:
    """Compact regions with equally many points. Errors at neighbours go together, so they stay together."""
    parts = [np.arange(len(xy))]
    while len(parts) < _MOST_REGIONS and len(parts[-1]) >= 2 * _LEAST_IN_A_REGION:
        # Rounded, so that another CPU's projection puts the points of a grid in the same order.
        along = [xy[part, np.ptp(xy[part], axis=0).argmax()].round(2) for part in parts]
        ordered = (part[np.argsort(key, kind="stable")] for part, key in zip(parts, along, strict=True))
        parts = [half for part in ordered for half in np.array_split(part, 2)]
    regions = np.empty(len(xy), int)
    for number, part in enumerate(parts):
        regions[part] = number
    return regions
