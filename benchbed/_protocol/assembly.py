"""Builds a task, once its training steps, issue times and sites have been chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._model.arrays import Array
from .._model.dataset import Dataset
from .conditioning import Conditioning
from .quality import stuck_readings
from .scenario import Protocol
from .task import Fold, Task
from .truth import Truth
from .views import nearest_steps, span_of


@dataclass(frozen=True)
class Episode:
    task: Task
    # For each fold, its group of held-out sites, and the block of each row of its scores.
    groups: list[int]
    blocks: list[list[int]]
    # For a cross-check, the episode whose issue times and sites it repeats.
    repeats: int | None = None


@dataclass(frozen=True)
class Design:
    """What a protocol makes of a dataset."""

    episodes: list[Episode]
    summary: str
    # What the intervals cover, and what they do not.
    scope: str
    notes: list[str] = field(default_factory=list)
    # True where the rows of a single episode are its issue times, to be resampled in runs.
    serial: bool = False
    refit: float | None = None
    fit_on: float | None = None


class Assembly:
    def __init__(self, dataset: Dataset, protocol: Protocol, seed: int) -> None:
        self.dataset, self.protocol, self.seed = dataset, protocol, seed
        self.raw = dataset.observations
        self.conditioning = Conditioning(self.raw, protocol.normalise, protocol.night, max(protocol.leads))
        self._stuck_sites: set[int] = set()

    def task(self, span: slice, training: slice, issues: Array, folds: Sequence[tuple[Array, Array]]) -> Task:
        """`folds` holds observed and held-out sites. The task takes nothing from outside `span`."""
        protocol = self.protocol
        usable = np.unique(np.concatenate([sites for fold in folds for sites in fold]))
        truth = Truth(self.dataset, self.conditioning, protocol, span, issues, usable, self.seed)
        self._stuck_sites.update(truth.stuck_sites().tolist())
        kept = self._needed_steps(span, training, issues)
        record, part = self.conditioning.observations(kept), span_of(self.raw, span)
        built = []
        for observed, held_out in folds:
            # Flags on inputs use observed sites alone, or held-out readings could steer them.
            stuck = stuck_readings(part, observed, protocol.stuck_steps, hindsight=False)
            rows, columns = np.nonzero(stuck[kept - span.start])
            built.append(Fold(observed, truth.targets(observed, held_out), (rows, columns)))
        first = int(np.searchsorted(kept, training.start))
        inside = slice(first, first + training.stop - training.start)
        trained_on = record.values[inside][:, usable]
        if (scale := self.conditioning.score_scale(kept[inside], usable)) is not None:
            trained_on = trained_on * scale
        trained_on = trained_on[np.isfinite(trained_on)]
        return Task(
            record=record,
            training=inside,
            issues=np.searchsorted(kept, issues),
            leads=np.array(protocol.leads),
            window_steps=protocol.window_steps,
            folds=built,
            level=float(trained_on.mean()) if len(trained_on) else np.nan,
            spread=float(trained_on.std()) if len(trained_on) else np.nan,
            shareable=self.dataset.shareable,
        )

    def stuck_notes(self) -> list[str]:
        sites = sorted(self._stuck_sites)
        return [f"Stuck for a while, and flagged then: {self.listed(sites)}."] if sites else []

    def listed(self, sites: Array | Sequence[int], most: int = 20) -> str:
        more = f" and {len(sites) - most} more" if len(sites) > most else ""
        return ", ".join(self.dataset.names[site] for site in sites[:most]) + more

    def _needed_steps(self, span: slice, training: slice, issues: Array) -> Array:
        """Only these are sent to workers, which keeps a long record with few issue times small."""
        times, own = self.raw.times[span], issues - span.start
        needed = np.zeros(len(times), bool)
        needed[training.start - span.start : training.stop - span.start] = True
        for issue, last in zip(own, nearest_steps(times, times[own] + max(self.protocol.leads)), strict=True):
            needed[max(issue + 1 - self.protocol.window_steps, 0) : last + 1] = True
        return np.flatnonzero(needed) + span.start
