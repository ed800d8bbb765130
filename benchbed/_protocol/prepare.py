"""Applies a protocol to a dataset."""

import hashlib
import pickle
from collections.abc import Iterable

import numpy as np

from .._errors import InputError
from .._model.arrays import Array, Observations
from .._model.dataset import Dataset
from .conditioning import Conditioning, scored_quantity
from .quality import dead_channels, stuck_readings
from .scenario import Protocol
from .splits import held_out_sites, issue_steps, lead_steps
from .task import Fold, Targets, Task, TaskInfo
from .views import cut, nearest_sites, nearest_steps


def prepare(dataset: Dataset, protocol: Protocol, seed: int) -> tuple[Task, TaskInfo]:
    raw = dataset.observations
    if protocol.kind == "grid" and (dataset.truth is None or dataset.grid is None):
        raise InputError('kind = "grid" needs a dataset that knows the true field. Use kind = "held-out".')
    conditioning = Conditioning(raw, protocol.normalise, protocol.night)
    daylight = conditioning.daylight_steps()
    if len(daylight) < 2:
        raise InputError("The record has fewer than two steps in daylight. Give a longer one.")
    split = int(np.clip(round(protocol.train * len(daylight)), 1, len(daylight) - 1))
    end = int(daylight[split - 1]) + 1
    training = slice(max(end - protocol.history_steps, 0), end)
    usable, notes = _usable_sites(dataset, training, protocol)
    has_truth = np.zeros(len(raw.times), bool)
    has_truth[daylight] = protocol.kind == "grid" or np.isfinite(raw.values)[daylight].any(axis=1)
    issues, issue_note = issue_steps(protocol, raw.times, daylight[split:], has_truth)

    kept = _needed_steps(raw.times, training, issues, protocol)
    record = conditioning.observations(kept)
    scorer = _Truth(dataset, conditioning, protocol, issues, usable, seed)
    folds = []
    for held_out in held_out_sites(protocol, usable, dataset.names, seed):
        observed = np.setdiff1d(usable, held_out)
        # Flags on inputs use observed sites alone, or held-out readings could steer them.
        rows, columns = np.nonzero(stuck_readings(raw, observed, protocol.stuck_steps, hindsight=False)[kept])
        folds.append(Fold(observed, scorer.targets(observed, held_out), (rows, columns)))
    first = int(np.searchsorted(kept, training.start))
    training = slice(first, first + training.stop - training.start)
    trained_on = record.values[training][:, usable]
    if not np.isfinite(trained_on).any():
        raise InputError("The training period has no reading in daylight. Raise 'train'.")
    task = Task(
        record=record,
        training=training,
        issues=np.searchsorted(kept, issues),
        leads=np.array(protocol.leads),
        window_steps=protocol.window_steps,
        folds=folds,
        level=float(np.nanmean(trained_on)),
        spread=float(np.nanstd(trained_on)),
        shareable=dataset.shareable,
    )
    layout = f"{len(folds[0].observed)} of {len(usable)} sites observed"
    layout += f", in {len(folds)} layouts" if len(folds) > 1 else ""
    trained = f"the latest {len(trained_on)} of {end}" if len(trained_on) < end else end
    summary = f"{layout}; fitted on {trained} steps; {issue_note}"
    quantity, unit = scored_quantity(dataset, protocol.normalise)
    info = TaskInfo(
        digest=hashlib.sha256(pickle.dumps(task)).hexdigest(),
        family=dataset.family,
        quantity=quantity,
        unit=unit,
        credit=dataset.credit,
        notes=[summary, *dataset.notes, *notes, *scorer.notes(), *_left_out(task, protocol)],
    )
    return task, info


def _usable_sites(dataset: Dataset, training: slice, protocol: Protocol) -> tuple[Array, list[str]]:
    sites = np.arange(len(dataset.names))
    empty, stuck = dead_channels(cut(dataset.observations, training, sites), protocol.stuck_steps)
    usable = np.setdiff1d(sites, np.r_[empty, stuck])
    if not len(usable):
        raise InputError("No site has a usable reading in the training period. Raise 'train'.")
    return usable, [
        f"Dropped, as {fault} throughout training: {_listed(dataset, dead)}."
        for fault, dead in (("empty", empty), ("stuck", stuck))
        if len(dead)
    ]


def _listed(dataset: Dataset, sites: Array, most: int = 20) -> str:
    more = f" and {len(sites) - most} more" if len(sites) > most else ""
    return ", ".join(dataset.names[site] for site in sites[:most]) + more


def _needed_steps(times: Array, training: slice, issues: Array, protocol: Protocol) -> Array:
    """Only these are sent to workers, which keeps a long record with few issue times small."""
    needed = np.zeros(len(times), bool)
    needed[training] = True
    for issue, last in zip(issues, nearest_steps(times, times[issues] + max(protocol.leads)), strict=True):
        needed[max(issue + 1 - protocol.window_steps, 0) : last + 1] = True
    return np.flatnonzero(needed)


def _left_out(task: Task, protocol: Protocol) -> Iterable[str]:
    for name in protocol.target_sets():
        scored = np.isin(task.leads, protocol.scored_leads(name))
        truths = [fold.targets[name].truth[:, scored] for fold in task.folds]
        missing, total = sum(np.isnan(truth).sum() for truth in truths), sum(truth.size for truth in truths)
        if missing:
            yield f"Not scored, as missing, flagged or at night: {missing} of {total} {name} values."


class _Truth:
    """The values that predictions are scored against."""

    def __init__(
        self,
        dataset: Dataset,
        conditioning: Conditioning,
        protocol: Protocol,
        issues: Array,
        usable: Array,
        seed: int,
    ) -> None:
        self._dataset, self._conditioning, self._protocol, self._seed = dataset, conditioning, protocol, seed
        self._raw: Observations = dataset.observations
        # The issue step itself comes first, then one step for each lead.
        self._steps = np.c_[issues, lead_steps(self._raw.times, issues, np.array(protocol.leads))]
        self._stuck = np.zeros(self._raw.values.shape, bool)
        self._stuck[:, usable] = stuck_readings(self._raw, usable, protocol.stuck_steps, hindsight=True)

    def notes(self) -> list[str]:
        sites = np.flatnonzero(self._stuck.any(axis=0))
        return (
            [f"Stuck for a while, and flagged then: {_listed(self._dataset, sites)}."] if len(sites) else []
        )

    def targets(self, observed: Array, held_out: Array) -> dict[str, Targets]:
        targets = {}
        for name in self._protocol.target_sets():
            sites = observed if name == "observed" else held_out
            xy = self._raw.xy[sites]
            if self._protocol.kind == "grid":
                if name != "observed":
                    xy = self._map_points(name)
                    sites = nearest_sites(self._raw.xy, xy)
                values = self._field(xy, sites)
            else:
                values = self._readings(sites)
            values[self._steps < 0] = np.nan
            truth = values[:, 1:].copy()
            truth[:, ~np.isin(self._protocol.leads, self._protocol.scored_leads(name))] = np.nan
            targets[name] = Targets(xy, sites, truth, values[:, 0].copy())
        return targets

    def _readings(self, sites: Array) -> Array:
        at = (self._steps[..., None], sites)
        values = self._conditioning.apply(self._raw.values[at], self._steps, sites)
        values[self._stuck[at]] = np.nan
        return values

    def _field(self, xy: Array, sites: Array) -> Array:
        assert self._dataset.truth is not None
        steps, position = np.unique(self._steps, return_inverse=True)
        frames = np.array([self._dataset.truth(xy, float(self._raw.times[step])) for step in steps])
        return self._conditioning.apply(frames, steps, sites)[position]

    def _map_points(self, name: str) -> Array:
        grid = np.asarray(self._dataset.grid, dtype=float)
        if name == "held-out":
            generator = np.random.default_rng(self._seed)
            return generator.uniform(grid.min(axis=0), grid.max(axis=0), (self._protocol.points, 2))
        columns, rows = (np.unique(axis, return_inverse=True)[1] for axis in grid.T)
        stride = self._protocol.grid_stride
        return grid[(columns % stride == 0) & (rows % stride == 0)]
