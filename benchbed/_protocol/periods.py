"""Cuts a record into the periods between one fit and the next. Episodes are a sample of them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._durations import DAY, YEAR
from .._model.arrays import Array
from .scenario import Protocol
from .splits import scorable_steps
from .views import time_step


@dataclass(frozen=True)
class Period:
    # The steps of the separate record that it lies in.
    record: slice
    # The steps at which a prediction could be issued and scored. The fit ends just before the first.
    steps: Array
    # These count on from one separate record to the next.
    day: int
    year: int


def separate_records(times: Array, breaks: Sequence[float]) -> list[slice]:
    edges = np.unique(np.r_[0, np.searchsorted(times, list(breaks)), len(times)]).astype(int).tolist()
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def warm_up(times: Array, fit_on: float) -> float:
    """The seconds at the start of a record that are only fitted on."""
    return min(fit_on / 2, float(times[-1] - times[0]) / 3)


def cut_periods(
    times: Array, live: Array, records: Sequence[slice], protocol: Protocol, refit: float, fit_on: float
) -> Iterator[Period]:
    """`live` marks the steps with a reading to score."""
    days = years = 0
    for record in records:
        own, alive = times[record], live[record]
        steps = scorable_steps(protocol, own, _ready_steps(own, alive, fit_on), alive)
        if not len(steps):
            continue
        since = own[steps] - _start_of_day(own[alive])
        number = (own[steps] - own[steps[0]] + time_step(own) / 2) // refit
        starts = np.unique(number, return_index=True)[1]
        for start, part in zip(starts, np.split(steps, starts[1:]), strict=True):
            day, year = (int((since[start] - since[0] + since[0] % DAY) // unit) for unit in (DAY, YEAR))
            yield Period(record, part + record.start, days + day, years + year)
        days, years = days + day + 1, years + year + 1


def _ready_steps(times: Array, live: Array, fit_on: float) -> Array:
    """Steps with enough behind them to fit on. After a night or an outage, that takes a while."""
    step, wait = time_step(times), warm_up(times, fit_on)
    before = np.r_[0, np.cumsum(live)]
    in_reach = before[:-1] - before[np.searchsorted(times, times - fit_on - step / 2)]
    ready = live & (times >= times[0] + wait)
    # Where readings are always sparse, as in a short winter day, waiting for more would not help.
    enough = min(wait / step / 4, in_reach[ready].max(initial=0) / 2)
    return np.flatnonzero(ready & (in_reach >= max(enough, 1)))


def _start_of_day(times: Array) -> float:
    """The middle of the longest time of day without readings, so that a day's sunlight stays together."""
    clock = np.unique(times % DAY // 600) * 600
    gaps = np.diff(np.r_[clock, clock[0] + DAY])
    return float(clock[gaps.argmax()] + gaps.max() / 2 if gaps.max() > gaps.min() else times[0])
