"""Forecasts made at the sensors, held until their truth arrives, and then taught to a stack."""

import numpy as np

from ...numerics.readings import Array
from .kernels import Ints
from .panels import Panel
from .stack import KEPT_SAMPLES, Stack

REPLAY_CHUNKS = 4
# In tempos.
STACK_WINDOW = 5
KNOTS = 6


class Rehearsal:
    """A panel whose targets are the sensors `sites`. It starts by replaying the record in time order."""

    def __init__(self, panel: Panel, sites: Ints) -> None:
        self.panel, self.sites = panel, sites
        sky = panel.sky
        low, high = np.nanpercentile(sky.readings[sky.filled[-600:]], [1, 99])
        self.stack = Stack(
            np.linspace(low, max(high, low + 1e-3), KNOTS), STACK_WINDOW * sky.tempo, sky.without
        )
        self._ahead = int(np.ceil(panel.lead))
        self._stride = max(1, round(sky.memory / 16))
        self._waiting: list[tuple[Array, ...]] = []
        self._issued = sky.record.now

        rows = sky.filled[min(len(sky.filled) // 6, 60) :][:: -self._stride][
            : KEPT_SAMPLES // len(sites) + 1
        ][::-1]
        for chunk in np.array_split(rows, min(REPLAY_CHUNKS, len(rows))):
            panel.regress(slice(None), chunk[0])
            self._issue(chunk)
            self._mature(chunk[-1])
            self.stack.refit(spread=False)
        panel.regress(slice(None), len(sky.field) - 1)
        self._mature(len(sky.field) - 1)
        self.stack.refit()

    @property
    def _first_step(self) -> int:
        """The step of the record's first row."""
        return self.panel.sky.record.now - len(self.panel.sky.field) + 1

    def catch_up(self) -> None:
        """Issue forecasts for the steps that have passed, asked for or not, and learn from those now due."""
        sky = self.panel.sky
        steps = sky.filled + self._first_step
        rows = sky.filled[(steps > self._issued) & (steps % self._stride == 0)]
        self._issued = sky.record.now
        if len(rows):
            self._issue(rows[-(KEPT_SAMPLES // len(self.sites) + 1) :])
        self._mature(len(sky.field) - 1)

    def _issue(self, rows: Ints) -> None:
        views = self.panel.views(rows)
        offers, signs = self.stack.design(views)
        due = rows + self._first_step + self._ahead
        self._waiting.append((due, offers, signs, views.base, self.stack.correction(offers)))

    def _mature(self, last: int) -> None:
        waiting = []
        for batch in self._waiting:
            rows = batch[0] - self._first_step
            if rows[-1] > last:
                waiting.append(tuple(part[rows > last] for part in batch))
            ready = (rows >= 0) & (rows <= last)
            if ready.any():
                due, offers, signs, base, correction = (part[ready] for part in batch)
                misses = self.panel.sky.readings[rows[ready]][:, self.sites] - base
                known = ~np.isnan(misses)
                issues, sites = np.nonzero(known)
                samples = (part[known] for part in (offers, signs, misses, misses - correction))
                self.stack.add(due[issues], sites, *samples)
        self._waiting = waiting
