"""Chooses a protocol for a dataset that comes with no scenario."""

import math

import numpy as np

from .._errors import InputError
from .._model.arrays import Observations
from .._model.dataset import Dataset
from .conditioning import Conditioning, usual_normalisation
from .scenario import Protocol
from .views import time_step

# Leave-one-out refits once for each site.
_MOST_LEFT_OUT = 25
_HISTORY_VALUES = 2_000_000
_ISSUE_VALUES = 100_000
_MOST_LEADS = 1000


def parse_leads(text: str) -> tuple[float, ...]:
    try:
        leads = {float(part) for part in text.replace(",", " ").split()}
    except ValueError:
        leads = set()
    if not 0 < len(leads) <= _MOST_LEADS or not all(0 <= lead < 1e10 for lead in leads):
        raise InputError(
            f"--leads cannot be '{text[:60]}'. Give up to {_MOST_LEADS} numbers of seconds, each 0 or more, "
            "such as 0,10,30."
        )
    return tuple(sorted(leads))


def usual_leads(record: Observations) -> tuple[float, ...]:
    """A nowcast, then 1, 3 and 6 times the step or 10 s, as far as the record is long enough to score."""
    step = time_step(record.times)
    unit = math.ceil(10 / step - 1e-3)
    steps = [unit * count for count in (1, 3, 6) if unit * count <= len(record.times) / 8] or [1]
    nowcast = [0.0] if len(record.xy) > 1 else []
    return (*nowcast, *(float(f"{count * step:.6g}") for count in steps))


def usual_history(record: Observations) -> int:
    return max(min(Protocol.history_steps, _HISTORY_VALUES // len(record.xy)), Protocol.window_steps)


def choose_protocol(dataset: Dataset, leads: tuple[float, ...] | None) -> Protocol:
    record = dataset.observations
    sites = len(record.xy)
    leads = leads or usual_leads(record)
    if max(leads) > 0:
        kind = "held-out" if sites > 2 else "rolling"
    elif sites > 1:
        kind = "held-out" if sites > _MOST_LEFT_OUT else "leave-one-out"
    else:
        raise InputError("A single series can only be forecast. Add a lead above 0 to --leads.")
    return Protocol(
        kind=kind,
        leads=leads,
        normalise=usual_normalisation(dataset),
        train=_training_share(record),
        history_steps=usual_history(record),
        max_issues=max(min(Protocol.max_issues, _ISSUE_VALUES // sites), 50),
    )


def _training_share(record: Observations) -> float:
    """Half, unless the fit or the scores would then fall mostly in a night, an outage or a standstill."""
    daylight = Conditioning(record, "none", Protocol.night).daylight_steps()
    if len(daylight) < 2:
        return Protocol.train
    values = record.values
    changed = np.r_[False, ((values[1:] != values[:-1]) & np.isfinite(values[1:])).any(axis=1)]
    lively = daylight[changed[daylight]]
    shares = np.array(sorted(range(5, 96), key=lambda percent: abs(percent - 50))) / 100
    ends = daylight[np.maximum(np.round(shares * len(daylight)).astype(int) - 1, 0)] + 1
    before = np.searchsorted(lively, ends)
    fitted = before - np.searchsorted(lively, ends - usual_history(record))
    worth = np.minimum(fitted, len(lively) - before)
    return float(shares[np.argmax(worth >= 0.7 * worth.max())])
