"""Puts the results of a cell's splits together."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._model.arrays import Array
from .._protocol.task_info import TaskInfo
from .result import FAILURES, NOT_REQUESTED, CellResult

Split = tuple[int, int]
Pieces = Mapping[Split, CellResult]


class Units:
    """What is resampled: the summed scores of each block and group of held-out sites."""

    def __init__(self, info: TaskInfo) -> None:
        self.splits = [split for split in info.splits() if info.episodes[split[0]].repeats is None]
        labels = {
            (at, fold): [(block, info.episodes[at].groups[fold]) for block in info.episodes[at].blocks[fold]]
            for at, fold in info.splits()
        }
        pairs = sorted({pair for split in self.splits for pair in labels[split]})
        number = {pair: at for at, pair in enumerate(pairs)}
        self.blocks, self.groups = (tuple(each) for each in zip(*pairs, strict=True))
        self.of_rows = {split: np.array([number[pair] for pair in labels[split]]) for split in labels}

    def total(self, parts: Mapping[Split, Array]) -> Array:
        total = np.zeros((len(self.blocks), *next(iter(parts.values())).shape[1:]))
        for split, rows in parts.items():
            np.add.at(total, self.of_rows[split], rows)
        return total


def merge(info: TaskInfo, units: Units, pieces: Pieces, references: Mapping[str, Pieces]) -> CellResult:
    """`references` holds, for each target set, the pieces of the estimator that skill is measured against."""
    own = {split: pieces[split] for split in units.splits if split in pieces}
    if failed := next((piece for piece in own.values() if piece.status in FAILURES), None):
        return failed
    scored = [piece for piece in own.values() if piece.status == "ok"]
    declined = [split for split, piece in own.items() if piece.status != "ok"]
    if declined and (len(declined) >= len(scored) or len(info.episodes) == 1):
        return own[declined[0]]
    if len(own) < len(units.splits):
        return CellResult("n/a", own[declined[0]].reason if declined else NOT_REQUESTED)
    first = scored[0]
    result = CellResult(
        label=first.label,
        shaped_by=first.shaped_by,
        on_request=first.on_request,
        skipped={name: why for piece in scored for name, why in piece.skipped.items()},
        metric_faults={name: why for piece in scored for name, why in piece.metric_faults.items()},
        repeats_last=all(piece.repeats_last for piece in scored),
        timing=_timing(scored),
        diagnostics=_diagnostics(scored),
        arrays=next((maps for piece in scored if (maps := _with_prefix(piece, "map/"))), {}),
    )
    if declined:
        result.remark = (
            f"declined {len(declined)} of {len(own)} fits ({own[declined[0]].reason}); the reference's "
            "predictions count for it there"
        )
    for targets in dict.fromkeys(name for piece in scored for name in piece.columns):
        stand_ins = {split: references[targets].get(split) for split in declined}
        if any(piece is None or piece.status != "ok" for piece in stand_ins.values()):
            return own[declined[0]]
        whole = {split: stand_ins.get(split) or piece for split, piece in own.items()}
        whole = {split: piece for split, piece in whole.items() if targets in piece.columns}
        _add_sums(result, targets, units, whole)
        _add_errors(result, targets, info, units, whole)
        _add_cross_check(result, targets, info, units, pieces)
    return result


def _add_sums(result: CellResult, targets: str, units: Units, pieces: Pieces) -> None:
    """A score that covers only some of the splits would not be the same work for all."""
    whole = {}
    for metric in next(iter(pieces.values())).columns[targets]:
        parts = {s: sums for s, piece in pieces.items() if (sums := piece.sums(targets, metric)) is not None}
        if len(parts) == len(pieces) and len({sums.shape[1:] for sums in parts.values()}) == 1:
            whole[metric] = units.total(parts)
    result.put_sums(targets, whole)


def _add_errors(result: CellResult, targets: str, info: TaskInfo, units: Units, pieces: Pieces) -> None:
    name = f"errors/{targets}"
    shape = next(iter(pieces.values())).arrays[name].shape[1:]
    result.arrays[name] = np.concatenate(
        [
            pieces[split].arrays[name] if split in pieces else np.zeros((len(units.of_rows[split]), *shape))
            for split in units.splits
        ]
    )
    totals = units.total({split: piece.arrays[name] for split, piece in pieces.items()})
    result.arrays[f"squares/{targets}"] = totals[..., :2]
    if info.sites and all(f"sites/{targets}" in piece.arrays for piece in pieces.values()):
        result.arrays[f"sites/{targets}"] = by_site = np.zeros((len(info.sites), *shape))
        for piece in pieces.values():
            np.add.at(by_site, piece.arrays[f"site-numbers/{targets}"], piece.arrays[f"sites/{targets}"])


def _add_cross_check(result: CellResult, targets: str, info: TaskInfo, units: Units, pieces: Pieces) -> None:
    """The errors under the slower fits, and under the usual fits on the same episodes."""
    name = f"errors/{targets}"
    slower, usual = {}, {}
    for at, fold in info.splits():
        if (repeats := info.episodes[at].repeats) is not None:
            pair = pieces.get((at, fold)), pieces[repeats, fold]
            if pair[0] is None or pair[0].status != "ok" or pair[1].status != "ok":
                return
            if name in pair[0].arrays:
                slower[at, fold], usual[at, fold] = pair[0].arrays[name], pair[1].arrays[name]
    if slower:
        result.arrays[f"cross-check/{targets}"] = np.stack(
            [units.total(each)[..., :2] for each in (usual, slower)]
        )


def _with_prefix(piece: CellResult, prefix: str) -> dict[str, Array]:
    return {name: array for name, array in piece.arrays.items() if name.startswith(prefix)}


def _timing(pieces: Sequence[CellResult]) -> dict[str, Any]:
    steady = np.concatenate([piece.arrays["seconds"] for piece in pieces])
    # The same as np.percentile, whose overhead would be most of a cached run's merging.
    ranks = (len(steady) - 1) * np.array([0.5, 0.95, 1])
    shares = np.interp(ranks, np.arange(len(steady)), np.sort(steady)).tolist() if len(steady) else [None] * 3
    timings = [piece.timing for piece in pieces]
    return {
        "fit_s": statistics.median(timing["fit_s"] for timing in timings),
        "first_call_s": statistics.median(timing["first_call_s"] for timing in timings),
        "predict_median_s": shares[0],
        "predict_p95_s": shares[1],
        "predict_max_s": shares[2],
        "peak_mb": max(timing["peak_mb"] or 0 for timing in timings) or None,
        "threads": timings[0]["threads"],
        "machine": " and ".join(sorted({timing["machine"] for timing in timings})),
    }


def _diagnostics(pieces: Sequence[CellResult]) -> dict[str, Any]:
    """Counts add up over splits; for anything else the last split speaks."""
    found: dict[str, Any] = {}
    for piece in pieces:
        for name, value in piece.diagnostics.items():
            adds_up = isinstance(value, int) and isinstance(found.get(name), int)
            found[name] = found[name] + value if adds_up else value
    return found
