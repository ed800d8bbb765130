"""One fit on the start of the record, scored on the rest."""

import math

import numpy as np

from .._durations import duration_text
from .._errors import InputError
from .._model.arrays import Array
from .assembly import Assembly, Design, Episode
from .quality import dead_channels
from .refitting import usual_refit
from .rotation import NO_GROUP
from .splits import held_out_sites, issue_steps
from .views import cut

# A fit that is used this many times as long as an operator would use it deserves a warning.
_STALE = 6


def one_split(assembly: Assembly) -> Design:
    raw, protocol = assembly.raw, assembly.protocol
    daylight = assembly.conditioning.daylight_steps()
    if len(daylight) < 2:
        raise InputError("The record has fewer than two steps in daylight. Give a longer one.")
    split = int(np.clip(round(protocol.train * len(daylight)), 1, len(daylight) - 1))
    end = int(daylight[split - 1]) + 1
    training = slice(max(end - protocol.history_steps, 0), end)
    usable, notes = _usable_sites(assembly, training)
    has_truth = np.zeros(len(raw.times), bool)
    has_truth[daylight] = protocol.kind == "grid" or np.isfinite(raw.values)[daylight].any(axis=1)
    issues, issue_note = issue_steps(protocol, raw.times, daylight[split:], has_truth)
    held_out = held_out_sites(protocol, usable, assembly.dataset.names, assembly.seed)
    folds = [(np.setdiff1d(usable, sites), sites) for sites in held_out]
    task = assembly.task(slice(0, len(raw.times)), training, issues, folds)
    if math.isnan(task.level):
        raise InputError("The training period has no reading in daylight. Raise 'train'.")

    layout = f"{len(folds[0][0])} of {len(usable)} sites observed"
    layout += f", in {len(folds)} layouts" if len(folds) > 1 else ""
    trained = f"the latest {end - training.start} of {end}" if training.start else end
    others = "another choice of held-out sites, " * (protocol.kind == "held-out")
    return Design(
        [Episode(task, [NO_GROUP] * len(folds), [list(range(len(issues)))] * len(folds))],
        f"{layout}; fitted on {trained} steps; {issue_note}",
        f"There is one episode, so intervals do not cover {others}another fit or another day's weather.",
        [*notes, *assembly.stuck_notes(), *_stale_fit(assembly, issues)],
        serial=True,
    )


def _usable_sites(assembly: Assembly, training: slice) -> tuple[Array, list[str]]:
    raw = assembly.raw
    sites = np.arange(len(raw.xy))
    empty, stuck = dead_channels(cut(raw, training, sites), assembly.protocol.stuck_steps)
    usable = np.setdiff1d(sites, np.r_[empty, stuck])
    if not len(usable):
        raise InputError("No site has a usable reading in the training period. Raise 'train'.")
    notes = [
        f"Dropped, as {fault} throughout training: {assembly.listed(dead)}."
        for fault, dead in (("empty", empty), ("stuck", stuck))
        if len(dead)
    ]
    if late := int(np.isfinite(raw.values[training.stop :, empty]).any(axis=0).sum()):
        notes.append(f"Warning: {late} dropped site(s) have readings later. Raise 'train', or use episodes.")
    return usable, notes


def _stale_fit(assembly: Assembly, issues: Array) -> list[str]:
    refit = usual_refit(assembly.raw, assembly.protocol.leads)[0]
    if assembly.dataset.simulated or np.ptp(assembly.raw.times[issues]) < _STALE * refit:
        return []
    return [
        f"Warning: one fit serves the whole record, where an operator would fit again every "
        f"{duration_text(refit)}. For that, set format = 2 and remove 'train'."
    ]
