"""The fingerprint that tells whether scores from another run can be paired with this one's."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from .._model.metric import Metric, Outcome
from .._protocol.fingerprint import same_checksums
from .plan import Plan
from .tally import as_metric


def fingerprint(plan: Plan) -> dict[str, Any]:
    scenario, info = plan.scenario, plan.info
    assert info is not None
    contenders = [dataclasses.asdict(contender) for contender in scenario.contenders]
    return {
        "splits": [info.layout, info.serial],
        "data": info.checksums,
        "settings": json.dumps([scenario.seed, contenders, scenario.reference], sort_keys=True, default=str),
        "metrics": {entry.name: _behaviour(as_metric(entry.load())) for entry in plan.metrics},
    }


def mismatch(one: dict[str, Any], other: dict[str, Any]) -> str:
    """What differs, in a few words; nothing if the two can be paired."""
    if one["splits"] != other["splits"]:
        return "its splits or leads differ"
    if not same_checksums(one["data"], other["data"]):
        return "its data differs"
    if one["settings"] != other["settings"]:
        return "its seed, references or list of estimators differ"
    mine, theirs = one["metrics"], other["metrics"]
    for name in sorted({*mine, *theirs}):
        if name not in mine or name not in theirs or not same_checksums(mine[name], theirs[name]):
            return f"the metric '{name}' differs"
    return ""


def _behaviour(metric: Metric) -> list[float]:
    """What it makes of a made-up outcome. A change of wording in its source leaves that as it is."""
    # RandomState's stream is frozen, so the outcome does not change with NumPy's version.
    truth, mean, spread, *samples = np.random.RandomState(0).uniform(1, 3, (7, 4, 3, 5))
    outcome = Outcome(
        truth=truth,
        mean=mean,
        std=spread / 3,
        quantiles=None,
        samples=np.array(samples),
        start=spread[:, 0],
        level=2.0,
        spread=0.6,
    )
    found = [math.pi if metric.best is None else metric.best, float(metric.relative)]
    try:
        with np.errstate(all="ignore"):
            terms: Any = metric.terms(outcome)
            means = np.array(
                [np.mean(term) for term in (terms if isinstance(terms, list | tuple) else [terms])]
            )
            found += [*(1000 * means), 1000 * float(np.ravel(metric.combine(means[:, None]))[0])]
    except Exception:
        # A broken metric fails on the board, where its reason is shown.
        pass
    return np.nan_to_num(found, posinf=1e9, neginf=-1e9).tolist()
