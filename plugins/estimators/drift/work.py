"""Refitting, done in small and even pieces.

A job is a generator that yields the cost of each piece that it has done. Costs are nominal microseconds,
worked out from sizes and never from the clock, so that results repeat.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")
Work: TypeAlias = Generator[float, None, Result]

# What any piece costs in calls to NumPy, however little it does.
OVERHEAD = 200.0
# Bounds the memory of a piece.
LARGEST_PIECE = 30_000.0


def finish(work: Work[Result]) -> Result:
    """Do all of a job now."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: Result = end.value
            return result


def pieces(count: int, each: float, piece: float) -> Iterator[slice]:
    """Even slices of `count` items that cost `each`, so that a slice costs at most about `piece`."""
    parts = min(count, int(count * each / piece) + 1)
    return (slice(count * part // parts, count * (part + 1) // parts) for part in range(parts))


@dataclass
class Routine:
    """A job that is started again and again, at most once in `period` steps, with a `share` of the budget."""

    start: Callable[[], Work[None]]
    share: float
    period: float
    began: float
    spent: float = 0.0
    running: Work[None] | None = None


class Schedule:
    """Shares out each call's budget among the routines that are under way or due."""

    def __init__(self, routines: list[Routine]) -> None:
        self._routines, self._credit = routines, 0.0

    def run(self, now: int, budget: float) -> None:
        # A piece that overran is paid off first; what is not used is not saved up.
        self._credit = min(self._credit, 0.0) + budget
        while self._credit > 0:
            due = [one for one in self._routines if one.running or now - one.began >= one.period]
            if not due:
                return
            routine = min(due, key=lambda one: one.spent)
            for other in self._routines:
                other.spent = max(other.spent, routine.spent)
            if routine.running is None:
                routine.running, routine.began = routine.start(), now
            cost = next(routine.running, None)
            if cost is None:
                routine.running = None
            else:
                self._credit -= cost + OVERHEAD
                routine.spent += (cost + OVERHEAD) / routine.share
