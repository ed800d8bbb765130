"""Applies a protocol to a dataset."""

import hashlib
import pickle
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._model.dataset import Dataset
from .assembly import Assembly, Design
from .conditioning import scored_quantity, usual_normalisation
from .conditions import classify, episode_name
from .episodes import episodes
from .fingerprint import checksums, layout_digest
from .one_split import one_split
from .scenario import Protocol
from .snapshot import snapshot
from .task import Task
from .task_info import EpisodeInfo, TaskInfo

_MOST_NAMED_SITES = 500
_COVERAGE_BINS = 60


def prepare(dataset: Dataset, protocol: Protocol, seed: int) -> tuple[Task, TaskInfo]:
    """The first task, which is the only one unless the protocol has episodes."""
    tasks, info = prepare_all(dataset, protocol, seed)
    return tasks[0], info


def prepare_all(dataset: Dataset, protocol: Protocol, seed: int) -> tuple[list[Task], TaskInfo]:
    design = _design(dataset, protocol, seed)
    tasks = [episode.task for episode in design.episodes]
    main = [episode.task for episode in design.episodes if episode.repeats is None]
    one_map = _is_one_map(dataset, protocol)
    classes = [] if one_map else classify(dataset, protocol.normalise, main)
    described = [
        EpisodeInfo(
            hashlib.sha256(pickle.dumps(episode.task)).hexdigest(),
            episode_name(dataset, episode.task),
            episode.groups,
            episode.blocks,
            episode.repeats,
            classes[at] if at < len(classes) else {},
        )
        for at, episode in enumerate(design.episodes)
    ]
    quantity, unit = scored_quantity(dataset, protocol.normalise)
    few_sites = len(dataset.names) <= _MOST_NAMED_SITES
    return tasks, TaskInfo(
        digest=hashlib.sha256("".join(episode.digest for episode in described).encode()).hexdigest(),
        family=dataset.family,
        quantity=quantity,
        unit=unit,
        credit=dataset.credit,
        notes=[design.summary, *dataset.notes, *design.notes, *_left_out(main, protocol)],
        source=dataset.source,
        simulated=dataset.simulated,
        sites=list(dataset.names) if few_sites else [],
        episodes=described,
        scope=design.scope,
        serial=design.serial,
        refit=design.refit,
        fit_on=design.fit_on,
        extent=float(np.ptp(dataset.observations.xy, axis=0).max()),
        usual_normalise=usual_normalisation(dataset),
        layout=layout_digest(design.episodes),
        checksums=checksums(design.episodes),
        network=_network(dataset) if dataset.shareable and few_sites else {},
    )


def _is_one_map(dataset: Dataset, protocol: Protocol) -> bool:
    return protocol.kind == "given-split" or len(dataset.observations.times) == 1


def _design(dataset: Dataset, protocol: Protocol, seed: int) -> Design:
    if protocol.kind == "grid" and (dataset.truth is None or dataset.grid is None):
        raise InputError('kind = "grid" needs a dataset that knows the true field. Use kind = "held-out".')
    assembly = Assembly(dataset, protocol, seed)
    if _is_one_map(dataset, protocol):
        return snapshot(assembly)
    if protocol.episodes and protocol.kind not in ("rolling", "grid") and len(dataset.names) < 2:
        raise InputError(f'{protocol.kind} needs two or more working sites. Use kind = "rolling".')
    return episodes(assembly) if protocol.episodes else one_split(assembly)


def _left_out(tasks: Sequence[Task], protocol: Protocol) -> Iterator[str]:
    for name in protocol.target_sets():
        scored = np.isin(protocol.leads, protocol.scored_leads(name))
        truths = [fold.targets[name].truth[:, scored] for task in tasks for fold in task.folds]
        missing, total = sum(np.isnan(truth).sum() for truth in truths), sum(truth.size for truth in truths)
        if missing:
            yield f"Not scored, as missing, flagged or at night: {missing} of {total} {name} values."


def _network(dataset: Dataset) -> dict[str, Any]:
    record = dataset.observations
    bins = min(_COVERAGE_BINS, len(record.times))
    starts = np.searchsorted(record.times, np.linspace(record.times[0], record.times[-1], bins + 1)[1:-1])
    present = [np.isfinite(part).sum(axis=0) / max(len(part), 1) for part in np.split(record.values, starts)]
    local = dataset.facts.get("clock") == "local" and not dataset.facts.get("months")
    return {
        "names": list(dataset.names),
        "xy": record.xy.round(1).tolist(),
        "coverage": np.transpose(present).round(2).tolist(),
        "first": float(record.times[0]),
        "last": float(record.times[-1]),
        "epoch": dataset.epoch,
        **({"local": True} if local else {}),
    }
