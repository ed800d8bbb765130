"""Chooses a protocol for a dataset that comes with no scenario."""

import dataclasses
import math
import re

import numpy as np

from .._durations import DAY, duration_text, parse_duration
from .._errors import InputError
from .._model.arrays import Observations
from .._model.dataset import Dataset
from .conditioning import Conditioning, usual_normalisation
from .refitting import usual_refit
from .scenario import USUAL_EPISODES, USUAL_ISSUES_PER_EPISODE, Protocol
from .splits import check_leads
from .views import time_step

# Leave-one-out refits once for each site.
_MOST_LEFT_OUT = 25
_MOST_LEFT_OUT_OF_ONE_MAP = 50
_HISTORY_VALUES = 2_000_000
_ISSUE_VALUES = 100_000
_MOST_LEADS = 1000
# A record gets episodes if it has this many steps, and an operator would have fitted this often.
_LEAST_STEPS, _LEAST_REFITS = 240, 3
_CROSS_CHECK = 6


def parse_leads(text: str) -> tuple[float, ...]:
    joined = re.sub(r"(?<=[\d.])\s+(?=[A-Za-z])", "", text)
    leads = {parse_duration(part) for part in joined.replace(",", " ").split()}
    if not 0 < len(leads) <= _MOST_LEADS or not all(0 <= lead < 1e10 for lead in leads):
        raise InputError(
            f"--leads cannot be '{text[:60]}'. Give up to {_MOST_LEADS} numbers of seconds, each 0 or more, "
            "such as 0,10,30, or times such as 15min,1h,1d,1mo."
        )
    return tuple(sorted(leads))


def usual_leads(record: Observations) -> tuple[float, ...]:
    """A nowcast, then 1, 3 and 6 times the step or 10 s, as far as the record is long enough to score."""
    if len(record.times) == 1:
        return (0.0,)
    step = time_step(record.times)
    step = float(round(step)) if step > 1000 else float(f"{step:.6g}")
    unit = max(math.ceil(10 / step - 1e-3), 1)
    steps = [unit * count for count in (1, 3, 6) if unit * count <= len(record.times) / 8] or [1]
    nowcast = [0.0] if len(record.xy) > 1 else []
    return (*nowcast, *(float(f"{count * step:.{10 if step > 1000 else 6}g}") for count in steps))


def usual_history(record: Observations) -> int:
    return max(min(Protocol.history_steps, _HISTORY_VALUES // len(record.xy)), Protocol.window_steps)


def choose_protocol(
    dataset: Dataset, leads: tuple[float, ...] | None, episodes: int | None = None
) -> Protocol:
    record = dataset.observations
    sites = len(record.xy)
    leads = leads or usual_leads(record)
    most_left_out = _MOST_LEFT_OUT if len(record.times) > 1 else _MOST_LEFT_OUT_OF_ONE_MAP
    if max(leads) > 0:
        kind = "held-out" if sites > 2 else "rolling"
    elif sites > 1:
        kind = "held-out" if sites > most_left_out else "leave-one-out"
    else:
        raise InputError("A single series can only be forecast. Add a lead above 0 to --leads.")
    protocol = Protocol(
        kind=kind,
        leads=leads,
        normalise=usual_normalisation(dataset),
        train=_training_share(record),
        history_steps=usual_history(record),
        max_issues=max(min(Protocol.max_issues, _ISSUE_VALUES // sites), 50),
    )
    if len(record.times) == 1:
        return protocol
    check_leads(leads, time_step(record.times))
    if max(leads) >= (span := float(np.ptp(record.times))):
        raise InputError(f"The record lasts {duration_text(span)}. Use shorter leads or a longer record.")
    refit, fit_on = usual_refit(record, leads)
    is_long = len(record.times) >= _LEAST_STEPS and (span >= _LEAST_REFITS * refit or span >= 2 * DAY)
    if not (episodes or is_long or len(dataset.breaks) or _has_late_sensors(record, protocol.train)):
        return protocol
    return dataclasses.replace(
        protocol,
        kind="held-out" if kind == "leave-one-out" and sites > 2 * Protocol.hold_out_every else kind,
        episodes=episodes or USUAL_EPISODES,
        max_issues=USUAL_ISSUES_PER_EPISODE,
        layouts=1,
        cross_check=_CROSS_CHECK if span >= 2 * _CROSS_CHECK * max(refit, fit_on) else 0,
    )


def _has_late_sensors(record: Observations, train: float) -> bool:
    """A single fit would have to drop them."""
    end = max(round(train * len(record.times)), 1)
    early, late = (np.isfinite(part).any(axis=0) for part in np.split(record.values, [end]))
    return bool((late & ~early).any())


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
