"""How often a method is fitted again, and on how much, where nobody has said."""

import math
from collections.abc import Sequence

import numpy as np

from .._durations import DAY, HOUR, MINUTE, YEAR
from .._model.arrays import Observations
from .periods import separate_records, warm_up
from .scenario import Protocol
from .views import time_step

# The longest time step of each row, the time between fits, and the past that a fit receives. Fast sensors
# follow clouds, whose motion changes within the hour; slow ones follow weather and seasons.
_BY_STEP = (
    (2.5, HOUR, HOUR),
    (20.0, HOUR, 3 * HOUR),
    (150.0, 6 * HOUR, DAY),
    (700.0, DAY, 7 * DAY),
    (2000.0, 3 * DAY, 30 * DAY),
    (4 * HOUR, 7 * DAY, 90 * DAY),
    (2 * DAY, 90 * DAY, 10 * YEAR),
)
_STEPS_BELOW_A_SECOND = 3600
_LEADS_IN_A_FIT = 20
_LEAST_PERIODS = 10


def usual_refit(record: Observations, leads: Sequence[float]) -> tuple[float, float]:
    """Seconds between fits, and seconds to fit on. No value is looked at, so none can steer the choice."""
    step = time_step(record.times)
    if step < 0.9:
        refit = fit_on = float(f"{_STEPS_BELOW_A_SECOND * step:.2g}")
    else:
        rows = (row[1:] for row in _BY_STEP if step <= row[0])
        refit, fit_on = next(rows, (24 * step, 1200 * step))
    stretch = max(math.ceil(_LEADS_IN_A_FIT * max(leads, default=0) / fit_on), 1)
    return float(stretch * refit), float(stretch * fit_on)


def chosen_refit(record: Observations, breaks: Sequence[float], protocol: Protocol) -> tuple[float, float]:
    """The scenario's own choice, or else the usual one, made more frequent on a short record."""
    refit, fit_on = usual_refit(record, protocol.leads)
    fit_on, step = protocol.fit_on or fit_on, time_step(record.times)
    parts = [record.times[steps] for steps in separate_records(record.times, breaks)]
    seconds = sum(np.ptp(times) - warm_up(times, fit_on) for times in parts) / _LEAST_PERIODS
    unit = next((unit for unit in (DAY, HOUR, MINUTE) if step <= unit <= seconds), step)
    return float(protocol.refit or min(refit, float(f"{max(seconds // unit, 1) * unit:.10g}"))), float(fit_on)
