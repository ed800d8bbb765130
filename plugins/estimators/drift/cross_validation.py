"""Forecasts made at the sensors, held until their truth arrives, and then taught to a stack."""

import numpy as np

from .field import Frames
from .kernels import Floats, Ints
from .kriging import Kriging, SensorKriging
from .stack import Estimates, Stack
from .work import Work, finish, pieces

# The record is replayed in parts, each predicted from those before it, up to this many estimates in all.
REPLAY_PARTS, REPLAYED = 3, 12_000
# Later, a round tests up to this many estimates, at no more than so many sites.
TESTED, MOST_SITES = 2000, 256
ESTIMATE_COST = 0.8
# The stack looks back so many time scales, or this share of the field's memory if that is longer.
STACK_WINDOW, STACK_MEMORY = 5, 0.25
KNOTS = 6
MOST_WAITING = 200


class CrossValidation:
    """A kriging system whose targets are the sensors `sites`. It starts by replaying the record."""

    def __init__(self, kriging: Kriging, sites: Ints) -> None:
        field = self._field = kriging.process.field
        self.kriging, self._groups = kriging, slice(None, None, len(sites) // (MOST_SITES + 1) + 1)
        self._sites, self._ahead = sites[self._groups], int(np.ceil(kriging.lead))
        window = max(STACK_WINDOW * field.time_scale, STACK_MEMORY * field.memory)
        rows = field.sample(REPLAYED // len(self._sites), window)[0]
        low, high = np.nanpercentile(field.readings[rows], [1, 99])
        overlap = max(1.0, min(kriging.lead, field.correlation_time), field.correlation_time / 16)
        self.stack = Stack(
            np.linspace(low, max(high, low + 1e-3), KNOTS),
            window,
            overlap,
            kriging.hidden[0] >= 0,
            field.without,
        )
        self._waiting: list[tuple[Ints, Estimates, Floats]] = []
        self._issued = field.record.now

        rows = rows[rows >= field.filled[min(len(field.filled) // 6, 60)]]
        # Each row stands for those that were passed over.
        counts = np.diff(
            np.searchsorted(field.filled, rows), prepend=np.searchsorted(field.filled, rows[0]) - 1
        )
        for part in np.array_split(np.arange(len(rows)), min(REPLAY_PARTS, len(rows))):
            centre = field.centre_as_of(rows[part[0]])
            kriging.regress(
                self._groups, rows[part[0]] + field.record.first_step, field.anomalies_about(centre)
            )
            for batch in np.array_split(part, min(3, len(part))):
                self._issue(Frames(field, rows[batch], centre), counts[batch].astype(float))
        if isinstance(kriging, SensorKriging):
            finish(kriging.relearn())
        finish(self._mature())
        finish(self.stack.refit())

    def learn(self) -> Work[None]:
        """Issue forecasts for steps that have passed, asked for or not, and learn from those now due."""
        field, record = self._field, self._field.record
        steps = field.filled + record.first_step
        steps, self._issued = steps[steps > self._issued], record.now
        if len(steps) and len(self._waiting) < MOST_WAITING:
            stride = -(-len(steps) * len(self._sites) // TESTED)
            steps = steps[::-stride][::-1]
            cost = ESTIMATE_COST * len(self._sites) + 0.1 * len(record.xy)
            for part in pieces(len(steps), cost, self.kriging.process.piece):
                rows = steps[part] - record.first_step
                if len(rows := rows[rows >= 0]):
                    self._issue(Frames(field, rows), np.full(len(rows), float(stride)))
                yield 150 + cost * len(rows)
        if isinstance(self.kriging, SensorKriging):
            self.kriging.tested = self._issued
        yield from self._mature()
        yield from self.stack.refit()

    def _issue(self, frames: Frames, counts: Floats) -> None:
        estimates = self.kriging.estimates(frames, self._groups)
        self._waiting.append((frames.rows + self._field.record.first_step + self._ahead, estimates, counts))

    def _mature(self) -> Work[None]:
        field, record = self._field, self._field.record
        while self._waiting and self._waiting[0][0][0] <= record.now:
            due, estimates, counts = self._waiting.pop(0)
            if (later := due > record.now).any():
                self._waiting.insert(0, (due[later], estimates[later], counts[later]))
            if (ready := ~later & (due >= record.first_step)).any():
                rows = due[ready] - record.first_step
                truth = field.readings[rows[:, None], self._sites]
                self.stack.add(due[ready], estimates[ready], truth, counts[ready], field.importance(rows))
                yield 0.4 * truth.size
            if later.any():
                return
