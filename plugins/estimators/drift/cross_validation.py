"""Forecasts made at the sensors, held until their truth arrives, and then taught to a stack."""

import numpy as np

from ...numerics.readings import Array
from .kernels import Ints
from .kriging import Kriging
from .stack import KEPT_SAMPLES, Stack

REPLAY_CHUNKS = 4
# In time scales.
STACK_WINDOW = 5
KNOTS = 6


class CrossValidation:
    """A kriging system whose targets are the sensors `sites`. It starts by replaying the record in
    time order.
    """

    def __init__(self, kriging: Kriging, sites: Ints) -> None:
        self.kriging, self.sites = kriging, sites
        process = kriging.process
        low, high = np.nanpercentile(process.readings[process.filled[-600:]], [1, 99])
        self.stack = Stack(
            np.linspace(low, max(high, low + 1e-3), KNOTS), STACK_WINDOW * process.time_scale, process.without
        )
        self._ahead = int(np.ceil(kriging.lead))
        self._stride = max(1, round(process.correlation_time / 16))
        self._waiting: list[tuple[Array, ...]] = []
        self._issued = process.record.now

        rows = process.filled[min(len(process.filled) // 6, 60) :][:: -self._stride][
            : KEPT_SAMPLES // len(sites) + 1
        ][::-1]
        for chunk in np.array_split(rows, min(REPLAY_CHUNKS, len(rows))):
            kriging.regress(slice(None), chunk[0])
            self._issue(chunk)
            self._mature(chunk[-1])
            self.stack.refit(spread=False)
        kriging.regress(slice(None), len(process.field) - 1)
        self._mature(len(process.field) - 1)
        self.stack.refit()

    @property
    def _first_step(self) -> int:
        """The step of the record's first row."""
        return self.kriging.process.record.now - len(self.kriging.process.field) + 1

    def catch_up(self) -> None:
        """Issue forecasts for the steps that have passed, asked for or not, and learn from those now due."""
        process = self.kriging.process
        steps = process.filled + self._first_step
        rows = process.filled[(steps > self._issued) & (steps % self._stride == 0)]
        self._issued = process.record.now
        if len(rows):
            self._issue(rows[-(KEPT_SAMPLES // len(self.sites) + 1) :])
        self._mature(len(process.field) - 1)

    def _issue(self, rows: Ints) -> None:
        estimates = self.kriging.estimates(rows)
        regressors, indicators = self.stack.design(estimates)
        due = rows + self._first_step + self._ahead
        self._waiting.append((due, regressors, indicators, estimates.base, self.stack.correction(regressors)))

    def _mature(self, last: int) -> None:
        waiting = []
        for batch in self._waiting:
            rows = batch[0] - self._first_step
            if rows[-1] > last:
                waiting.append(tuple(part[rows > last] for part in batch))
            ready = (rows >= 0) & (rows <= last)
            if ready.any():
                due, regressors, indicators, base, correction = (part[ready] for part in batch)
                misses = self.kriging.process.readings[rows[ready]][:, self.sites] - base
                known = ~np.isnan(misses)
                issues, sites = np.nonzero(known)
                samples = (part[known] for part in (regressors, indicators, misses, misses - correction))
                self.stack.add(due[issues], sites, *samples)
        self._waiting = waiting
