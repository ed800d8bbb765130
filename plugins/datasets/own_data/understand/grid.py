"""Puts readings on an even time grid. Times here are whole microseconds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchbed import InputError

from ....numerics.readings import Array
from .. import limits
from ..notes import Notes
from ..parse.dates import DAY, HOUR, MONTH, SECOND, stamp_text
from .record import Series

_SAMPLED_STAMPS = 200_000
_ROUND_SECONDS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)
_ROUND_STEPS = np.unique(
    [
        *(digit * 10**power for digit in (1, 2, 2.5, 4, 5) for power in (3, 4, 5)),
        *(count * unit * SECOND for count in (*_ROUND_SECONDS, 24) for unit in (1, 60, 3600)),
    ]
)


@dataclass(frozen=True)
class Grid:
    """The instants `phase + slot * step`.

    averaging: each instant receives the mean of the readings up to it. Else a reading goes to the nearest.
    own_step: the time between two readings, as a rule.
    lag: added to the instants once the readings have their slots.
    months: `step` is a number of mean months, and a reading goes to its calendar month.
    stamps: what the instants label, if it is not what the file's stamps did.
    """

    step: float
    phase: int
    own_step: float
    averaging: bool = False
    lag: int = 0
    months: bool = False
    stamps: str | None = None

    def slots(self, times: Array) -> Array:
        steps = ((_months(times) * MONTH if self.months else times) - self.phase) / self.step
        return (np.ceil(steps) if self.averaging else np.floor(steps + 0.5)).astype(np.int64)

    def instants(self, slots: Array) -> Array:
        return self.phase + self.lag + np.round(slots * self.step).astype(np.int64)

    def durations(self, times: Array) -> float | Array:
        """How long each of one site's readings stands for."""
        if self.months:
            first = _months(times).astype("M8[M]")
            months = np.timedelta64(round(self.own_step / MONTH), "M")
            return ((first + months).astype("M8[us]") - first).astype(np.int64)
        sample = np.unique(times[:_SAMPLED_STAMPS])
        gaps = np.diff(sample)
        # A site with a slower logger than the rest has hardly any short gaps.
        slower = len(gaps) >= 3 and np.quantile(gaps, 0.05) > 1.5 * self.own_step
        faster = len(gaps) >= 3 and np.median(gaps) < self.own_step / 1.5
        return _own_step(gaps, [sample]) if slower or faster else self.own_step


def find_grid(
    series: Sequence[Series], others: Sequence[Series], step: float | None, stamps: str | None, notes: Notes
) -> Grid:
    """With a `step`, no instant is earlier than the moment when its readings are fully known.

    To that end, stamps that label the start of an interval are moved to its end, in `others` too.
    """
    clocks = _distinct(one.times for one in series)
    samples = _sampled(clocks)
    gaps = np.concatenate([np.diff(times) for times in samples])
    if not len(gaps):
        return Grid((step or 1) * SECOND, int(min(times.min() for times in clocks)), (step or 1) * SECOND)
    if months := _monthly(samples, gaps):
        grid = Grid(
            months * MONTH, int(_months(samples[0][:1])[0] % months) * MONTH, months * MONTH, months=True
        )
        if step is not None and abs(step * SECOND / grid.step - 1) > 0.1:
            raise InputError("The readings are a whole number of months apart. Leave out --step.")
        notes.say("Each reading stands for its calendar month, and the months count as equally long.")
    else:
        grid = _even_grid(samples, gaps, step)
    if step is not None and stamps == "start":
        _move_to_ends([*series, *others], grid)
        notes.say("Each reading has the stamp of its interval's end, when it is fully known.")
        clocks = _distinct(one.times for one in series)
        grid = replace(grid, stamps="end")
        if not grid.averaging and not grid.months:
            grid = replace(grid, phase=_phase(np.concatenate(_sampled(clocks)), grid.step))
    if grid.months:
        return grid
    if not grid.averaging:
        moves = [(move.min(), move.max()) for move in (t - grid.instants(grid.slots(t)) for t in clocks)]
        moved, late = np.abs(moves).max(), int(np.max(moves))
        if step is None or late <= grid.step / 4:
            if moved >= 1000:
                notes.say(f"Stamps were moved to the nearest step, by up to {moved / SECOND:.3g} s.")
            return grid if step is None or late <= 0 else _delayed(grid, late, notes)
    notes.say(f"Readings were averaged over {step:g} s; each mean has the stamp of its interval's end.")
    return replace(grid, phase=0, averaging=True, stamps="end")


def _even_grid(samples: list[Array], gaps: Array, step: float | None) -> Grid:
    own_step = _own_step(gaps, samples)
    size = own_step if step is None else round(step * SECOND)
    if size > 1.25 * own_step:
        return Grid(size, 0, own_step, averaging=True)
    grid = Grid(size, _phase(np.concatenate(samples), size), own_step)
    crowded = sum(int((np.diff(grid.slots(times)) == 0).sum()) for times in samples)
    if step is None and crowded > 0.1 * len(gaps):
        low, high = np.quantile(gaps, [0.05, 0.95]) / SECOND
        raise InputError(
            f"The readings have no regular step: most are from {low:g} to {high:g} s apart. "
            "Give --step SECONDS to average them over intervals of that length."
        )
    return grid


def _delayed(grid: Grid, late: int, notes: Notes) -> Grid:
    unit = SECOND if grid.step >= 10 * SECOND else 1000
    lag = -(-late // unit) * unit
    notes.say(f"All steps were put {lag / SECOND:g} s later, so that none comes before its readings.")
    return replace(grid, lag=lag)


def _move_to_ends(series: Sequence[Series], grid: Grid) -> None:
    clocks = _distinct(one.times for one in series)
    ends = {id(times): times + np.round(grid.durations(times)).astype(np.int64) for times in clocks}
    for one in series:
        one.times = ends.get(id(one.times), one.times)


def _sampled(clocks: list[Array]) -> list[Array]:
    share = max(_SAMPLED_STAMPS // len(clocks), 200)
    return [np.unique(times)[:share] for times in clocks[:: max(len(clocks) // 200, 1)]]


def _months(times: Array) -> Array:
    """Since January 1970. East of Greenwich, a month starts up to 14 h early in UTC."""
    months = (times + 14 * HOUR).view("M8[us]").astype("M8[M]")
    # The last minute or the noon of a month's last day is still in that month.
    early = months.astype("M8[us]").view(np.int64) - times
    return months.view(np.int64) - ((early > 0) & ((early % (HOUR // 4) != 0) | (early == 12 * HOUR)))


def _monthly(samples: list[Array], gaps: Array) -> int:
    """The months from one reading to the next, if the stamps keep to the calendar; else 0."""
    if gaps.min() < 27 * DAY or (len(gaps) > 2 and (gaps == gaps[0]).all() and gaps[0] < 365 * DAY):
        return 0
    counts = np.concatenate([np.diff(_months(times)) for times in samples])
    places = np.concatenate([times - _months(times) * MONTH for times in samples])
    return int(np.gcd.reduce(counts)) if counts.min() > 0 and np.ptp(places) < 8 * DAY else 0


def slot_range(series: Sequence[Series], grid: Grid) -> range:
    """From the first reading to the last."""
    ends = []
    for one in series:
        valid = np.isfinite(one.values)
        ends += [one.times.min(where=valid, initial=2**62), one.times.max(where=valid, initial=-(2**62))]
    first, last = grid.slots(np.array([min(ends[::2]), max(ends[1::2])]))
    return range(first, last + 1)


def enforce_size(slots: range, sites: int, readings: int, grid: Grid) -> None:
    first, last = map(stamp_text, grid.instants(np.array([slots[0], slots[-1]])))
    fix = (
        f"The stamps run from {first} to {last} in steps of {grid.step / SECOND:g} s. "
        "Remove any stray stamp, give a shorter period, or average with a longer --step."
    )
    limits.enforce("time steps", len(slots), limits.STEPS, fix)
    limits.enforce("values on the time grid", len(slots) * sites, limits.VALUES, fix)
    # A logger whose clock was reset leaves a few stamps years before the rest.
    if len(slots) > 100_000 and readings < 0.01 * len(slots) * sites:
        raise InputError(f"Over 99 % of the record would be empty. {fix}")


def on_grid(series: Sequence[Series], grid: Grid, slots: range, tally: Array | None = None) -> Array:
    """One value for each slot: the mean of its readings, or NaN.

    tally: adds up the readings, those that repeat an earlier one's slot, and those that also differ.
    """
    rows = np.concatenate([grid.slots(one.times) for one in series]) - slots.start
    values = np.concatenate([one.values for one in series])
    kept = np.isfinite(values) & (rows >= 0) & (rows < len(slots))
    if not kept.all():
        rows, values = rows[kept], values[kept]
    column = np.full(len(slots), np.nan)
    column[rows] = values
    repeats = len(rows) - np.count_nonzero(np.isfinite(column))
    differing = rows[column[rows] != values] if repeats else rows[:0]
    if len(differing):
        disputed = np.isin(rows, differing)
        # Summed in order of size, so that the order of the rows cannot show in the last digit.
        order = np.argsort(values[disputed], kind="stable")
        sums = np.bincount(rows[disputed][order], values[disputed][order])
        column[differing] = sums[differing] / np.bincount(rows[disputed])[differing]
    if tally is not None:
        tally += [len(rows), repeats, len(differing)]
    return column


def _distinct(arrays: Iterable[Array]) -> list[Array]:
    return [array for array in {id(array): array for array in arrays}.values() if len(array)]


def _own_step(gaps: Array, samples: list[Array]) -> float:
    """The step that the logger was set to, seen through jitter and gaps."""
    shortest = gaps.min()
    if (gaps % shortest == 0).all() and (gaps == shortest).mean() >= 0.2:
        return float(shortest)
    typical = float(np.quantile(gaps, 0.35, method="lower"))
    for _ in range(4):
        alike = gaps[(gaps > 0.5 * typical) & (gaps < 1.5 * typical)]
        typical = float(alike.mean()) if len(alike) else typical
    nearest = float(_ROUND_STEPS[np.argmin(np.abs(np.log(_ROUND_STEPS / typical)))])
    rounded = [float(f"{typical:.{digits}g}") for digits in (1, 2, 3, 4)]
    # The simplest first, as it wins unless the stamps keep much better time with another.
    options = [
        step
        for step in (nearest, *rounded, SECOND / max(round(SECOND / typical), 1))
        if abs(step / typical - 1) < 0.25
    ]
    fits = [np.mean([abs(_mean_turn(times, step)) for times in samples]) for step in options]
    if max(fits) < 0.3:
        return next(step for step in options if abs(step / typical - 1) < 0.02)
    return next(step for step, fit in zip(options, fits, strict=True) if fit >= 0.7 * max(fits))


def _mean_turn(times: Array, step: float) -> complex:
    return complex(np.exp(2j * np.pi * ((times - times[0]) / step)).mean())


def _phase(times: Array, step: float) -> int:
    """An instant of the grid: the roundest one that the stamps scatter about."""
    first = int(times[0])
    offsets = ((times - first) / step + 0.5) % 1 - 0.5
    if np.mean(np.abs(offsets) * step < 1) > 0.5:
        return first
    # Local midnight moves by an hour when the clocks change.
    if step >= DAY and np.isin(np.round(np.abs(offsets) * step), (0, HOUR)).all():
        return first
    centre = first + np.angle(_mean_turn(times, step)) / (2 * np.pi) * step
    scatter = np.abs(((times - centre) / step + 0.5) % 1 - 0.5).mean() * step
    if not float(step).is_integer():
        return round(centre)
    for unit in (step, step / 2, 60 * SECOND, SECOND):
        if unit <= step and abs(round(centre / unit) * unit - centre) <= 2 * scatter:
            return round(round(centre / unit) * unit)
    return round(centre)
