"""One number for each method and purpose, with each independent source as one witness."""

import collections
import math
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._model.arrays import Array
from .confidence_set import Contest
from .rows import rounded
from .student import student_t
from .verdicts import Verdict

# One scenario on which a method is perfect, or wild, must not outweigh all the others.
_RATIO_LIMITS = (0.01, 100.0)
_PURPOSES = ("map", "forecast")


class Evidence(NamedTuple):
    """What one scenario says for one purpose."""

    source: str
    simulated: bool
    verdict: Verdict
    # The methods whose authors saw scores on this source.
    shaped: Collection[str] = ()


class Standing(NamedTuple):
    data: str
    purpose: str
    estimator: str
    place: int
    skill: float
    low: float | None
    high: float | None
    # Whether it may be the best; None where fewer than two sources can tell.
    may_be_best: bool | None
    sources: int
    all_sources: int
    scenarios: int
    all_scenarios: int
    shaped_sources: int
    # On the sources that did not shape it.
    unseen_skill: float | None


def standings(evidence: Iterable[Evidence]) -> list[Standing]:
    tables = collections.defaultdict(list)
    for each in evidence:
        tables[each.simulated, each.verdict.purpose].append(each)
    return [
        standing
        for simulated, data in ((False, "real"), (True, "simulated"))
        for purpose in _PURPOSES
        for standing in _table(data, purpose, tables[simulated, purpose])
    ]


def _table(data: str, purpose: str, evidence: Sequence[Evidence]) -> Iterator[Standing]:
    logs: dict[str, dict[str, list[float]]] = {}
    for each in evidence:
        for entrant in each.verdict.entrants:
            if (skill := entrant.skill[0]) is not None:
                ratio = min(max(1 - skill, _RATIO_LIMITS[0]), _RATIO_LIMITS[1])
                logs.setdefault(entrant.name, {}).setdefault(each.source, []).append(math.log(ratio))
    counts = {name: sum(map(len, by_source.values())) for name, by_source in logs.items()}
    # A setting such as "shepard(radius=5)" that ran on fewer boards than its method is a side study.
    means = {
        name: {source: statistics.fmean(values) for source, values in logs[name].items()}
        for name in sorted(logs)
        if counts[name] >= counts.get(name.partition("(")[0], 0)
    }
    if not means:
        return
    order = sorted(means, key=lambda name: -(_skill(means[name].values()) or 0))
    sources = sorted({source for own in means.values() for source in own})
    first = _first_group(
        np.array([[means[name].get(source, np.nan) for source in sources] for name in order])
    )
    skills = [_skill(means[name].values()) or 0.0 for name in order]
    for at, name in enumerate(order):
        shaped = {each.source for each in evidence if name in each.shaped} & set(means[name])
        yield Standing(
            data,
            purpose,
            name,
            skills.index(skills[at]) + 1,
            skills[at],
            *_interval(list(means[name].values())),
            may_be_best=first.get(at),
            sources=len(means[name]),
            all_sources=len(sources),
            scenarios=counts[name],
            all_scenarios=len(evidence),
            shaped_sources=len(shaped),
            unseen_skill=_skill([mean for source, mean in means[name].items() if source not in shaped]),
        )


def _skill(logs: Collection[float]) -> float | None:
    return rounded(round(-math.expm1(statistics.fmean(logs)), 12)) if logs else None


def _interval(logs: Sequence[float]) -> tuple[float | None, float | None]:
    if len(logs) < 2:
        return None, None
    half = float(student_t(len(logs) - 1)) * statistics.stdev(logs) / math.sqrt(len(logs))
    return _skill([statistics.fmean(logs) + half]), _skill([statistics.fmean(logs) - half])


def _first_group(logs: Array) -> Mapping[int, bool]:
    """From (methods, sources), NaN where a method did not run. Each pair meets on the sources it shares."""
    gaps = logs[:, None] - logs
    shared = np.isfinite(gaps).sum(axis=-1)
    with np.errstate(all="ignore"):
        mean = np.nansum(gaps, axis=-1) / shared
        error = np.sqrt(np.nansum((gaps - mean[..., None]) ** 2, axis=-1) / (shared - 1) / shared)
    judged = np.flatnonzero(shared.diagonal() > 1).tolist()
    group = Contest(mean, error, np.maximum(shared - 1, 1), gaps).first_group(judged)
    return {method: method in group for method in judged}
