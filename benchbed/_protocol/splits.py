"""Which sites are observed and which are held out, and when predictions are issued."""

from collections.abc import Sequence

import numpy as np

from .._errors import InputError, suggestion
from .._model.arrays import Array
from .scenario import Protocol
from .views import nearest_steps, time_step


def held_out_sites(protocol: Protocol, usable: Array, names: Sequence[str], seed: int) -> list[Array]:
    """The held-out sites of each fold."""
    if protocol.kind in ("rolling", "grid"):
        return [usable[:0]]
    if len(usable) < 2:
        raise InputError(f'{protocol.kind} needs two or more working sites. Use kind = "rolling".')
    if protocol.kind == "leave-one-out":
        return list(usable[:, None])
    if protocol.observed_share is not None:
        observed = np.clip(round(protocol.observed_share * len(usable)), 1, len(usable) - 1)
        generators = (np.random.default_rng([seed, layout]) for layout in range(protocol.layouts))
        return [np.sort(generator.permutation(usable)[observed:]) for generator in generators]
    if not protocol.hold_out:
        every = min(protocol.hold_out_every, len(usable))
        return [usable[every - 1 :: every]]
    chosen = np.intersect1d(named_sites(protocol.hold_out, names), usable)
    if not 0 < len(chosen) < len(usable):
        raise InputError("hold_out must name some, but not all, of the working sites.")
    return [chosen]


def named_sites(wanted: Sequence[str], names: Sequence[str]) -> Array:
    sites = {name: site for site, name in enumerate(names)}
    for name in wanted:
        if name not in sites:
            raise InputError(f"hold_out names the unknown site '{name}'. {suggestion(name, names)}")
    return np.array([sites[name] for name in wanted], int)


def lead_steps(times: Array, issues: Array, leads: Array) -> Array:
    """(issues, leads): the step that each lead points at, or -1 where the record has none."""
    wanted = times[issues, None] + leads
    steps = nearest_steps(times, wanted)
    return np.where(np.abs(times[steps] - wanted) < time_step(times) / 2, steps, -1)


def check_leads(leads: Sequence[float], step: float) -> None:
    for lead in leads:
        if abs(lead / step - round(lead / step)) > 0.01 * max(lead / step, 1) or 0 < lead < step / 2:
            raise InputError(
                f"The lead {lead:g} s is not a multiple of the time step, {step:g} s. "
                f"Use leads such as {step:g} or {(lead // step + 2) * step:g}."
            )


def scorable_steps(protocol: Protocol, times: Array, candidates: Array, has_truth: Array) -> Array:
    """The candidates, at most one in `every` seconds, from which a lead reaches something to score."""
    step = time_step(times)
    candidates = candidates[times[candidates] + max(protocol.leads) < times[-1] + step / 2]
    if protocol.every and len(candidates):
        slot = (times[candidates] - times[candidates[0]] + step / 2) // protocol.every
        candidates = candidates[np.unique(slot, return_index=True)[1]]
    ahead = lead_steps(times, candidates, np.array(protocol.leads))
    return candidates[((ahead >= 0) & has_truth[ahead]).any(axis=1)]


def issue_steps(protocol: Protocol, times: Array, candidates: Array, has_truth: Array) -> tuple[Array, str]:
    """The steps at which a single fit's predictions are issued, and a sentence about them."""
    check_leads(protocol.leads, time_step(times))
    candidates = scorable_steps(protocol, times, candidates, has_truth)
    if not len(candidates):
        raise InputError(
            f"Nothing is left to score: no reading follows the training period by {max(protocol.leads):g} s "
            "in daylight. Use shorter leads, a smaller 'train' or a longer record."
        )
    if len(candidates) <= protocol.max_issues:
        return candidates, f"{len(candidates)} issue times."
    kept = np.linspace(0, len(candidates) - 1, protocol.max_issues).round().astype(int)
    return candidates[kept], f"{len(kept)} issue times, thinned evenly from {len(candidates)}."
