"""A record as many episodes, each fitted on what came before it and then run forward."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from .._durations import DAY, duration_text
from .._errors import InputError
from .._model.arrays import Array
from .assembly import Assembly, Design, Episode
from .periods import Period, cut_periods, separate_records
from .quality import dead_channels, network_standstill
from .refitting import chosen_refit
from .rotation import Rotation
from .sampling import balanced_order, one_from_each_part
from .splits import check_leads
from .views import cut, time_step

# Fewer days than this cannot show how much days differ.
_LEAST_DAYS = 4
_LEAST_EPISODES_AS_BLOCKS = 5
_BLOCKS_WITHIN_DAYS = 8
_CROSS_CHECK_SHARE = 3
_CHUNK_VALUES = 2_000_000


def episodes(assembly: Assembly) -> Design:
    return _Episodes(assembly).design()


class _Episodes:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._raw, self._protocol = assembly, assembly.raw, assembly.protocol
        times, protocol = self._raw.times, self._protocol
        self._step = time_step(times)
        check_leads(protocol.leads, self._step)
        self._records = separate_records(times, assembly.dataset.breaks)
        self._refit, self._fit_on = chosen_refit(self._raw, assembly.dataset.breaks, protocol)
        self._live = self._live_steps()
        self._periods = list(
            cut_periods(times, self._live, self._records, protocol, self._refit, self._fit_on)
        )
        self._fullest = max((len(period.steps) for period in self._periods), default=1)
        self._rotation = Rotation(protocol, assembly.dataset.names, len(self._periods) or 1, assembly.seed)

    def design(self) -> Design:
        cycles = np.array([period.day if self._refit < DAY else period.year for period in self._periods])
        order = balanced_order(cycles, self._protocol.episodes, self._assembly.seed)
        built = {at: found for number, at in enumerate(order) if (found := self._episode(number, at))}
        if not built:
            raise InputError(
                "Nothing is left to score: no stretch of readings in daylight is long enough to fit on and "
                f"then look {max(self._protocol.leads):g} s ahead. Use shorter leads or a longer record."
            )
        in_time = sorted(built)
        main, scope = _in_blocks([built[at] for at in in_time], [self._periods[at].day for at in in_time])
        checks, slower = [], self._protocol.cross_check
        for number, at in enumerate(order[: math.ceil(len(order) / _CROSS_CHECK_SHARE)] if slower else ()):
            if at in built and (check := self._episode(number, at, slower)):
                place = in_time.index(at)
                checks.append(dataclasses.replace(check, blocks=main[place].blocks, repeats=place))
        if self._rotates() and sum(len(episode.groups) for episode in main) > 1:
            scope += " At held-out sites they also cover the choice of sites."
        elif "held-out" in self._protocol.target_sets() and self._protocol.kind != "grid":
            scope += " They do not cover another choice of held-out sites."
        notes = [*self._absent_sites(main), *self._assembly.stuck_notes()]
        return Design(main + checks, self._summary(main), scope, notes, False, self._refit, self._fit_on)

    def _episode(self, number: int, at: int, slower: int = 1) -> Episode | None:
        """`slower` makes the fit older and longer, as if refit and fit_on were so many times as long."""
        period, times, protocol = self._periods[at], self._raw.times, self._protocol
        # Periods cut short by a night get fewer issue times, so that every step weighs the same.
        count = max(round(protocol.max_issues * len(period.steps) / self._fullest), 1)
        issues = one_from_each_part(period.steps, count, np.random.default_rng([self._assembly.seed, 4, at]))
        training = self._training(period, period.steps[0], self._fit_on)
        values = self._assembly.conditioning.apply(self._raw.values[training], training)
        present = np.flatnonzero(np.isfinite(values).any(axis=0))
        turns = self._rotation.held_out(number, present)
        folds = [(self._working(np.setdiff1d(present, sites), training), sites) for _, sites in turns]
        if slower > 1:
            earlier = self._periods[at - at % slower]
            end = (earlier if earlier.record == period.record else period).steps[0]
            training = self._training(period, end, slower * self._fit_on)
        reach = np.searchsorted(times, times[issues[-1]] + max(protocol.leads) + self._step / 2)
        # Going on a little shows whether a channel that froze near the end was stuck.
        span = slice(
            max(min(training.start, issues[0] + 1 - protocol.window_steps), period.record.start),
            min(int(reach) + 2 * protocol.stuck_steps, period.record.stop),
        )
        if not all(len(observed) for observed, _ in folds):
            return None
        task = self._assembly.task(span, training, issues, folds)
        truths = (part.truth for fold in task.folds for part in fold.targets.values())
        fitted = all(np.isfinite(task.history(fold).values).any() for fold in task.folds)
        if not fitted or not any(np.isfinite(truth).any() for truth in truths):
            return None
        return Episode(task, [group for group, _ in turns], [])

    def _training(self, period: Period, end: int, fit_on: float) -> slice:
        times = self._raw.times
        start = int(np.searchsorted(times, times[end] - fit_on - self._step / 2))
        start = max(start, end - self._protocol.history_steps, period.record.start)
        return slice(start + int(self._live[start:end].argmax()), int(end))

    def _working(self, sites: Array, training: slice) -> Array:
        if not len(sites):
            return sites
        dead = dead_channels(cut(self._raw, training, sites), self._protocol.stuck_steps)
        return np.delete(sites, np.concatenate(dead))

    def _live_steps(self) -> Array:
        values, conditioning = self._raw.values, self._assembly.conditioning
        size = max(_CHUNK_VALUES // values.shape[1], 1)
        chunks = (slice(start, start + size) for start in range(0, len(values), size))
        live = np.concatenate([np.isfinite(conditioning.apply(values[at], at)).any(axis=1) for at in chunks])
        stirring = live & ~network_standstill(values, self._protocol.stuck_steps)
        return stirring if stirring.sum() > self._protocol.stuck_steps else live

    def _rotates(self) -> bool:
        return self._protocol.kind not in ("rolling", "grid") and not self._protocol.hold_out

    def _absent_sites(self, main: Sequence[Episode]) -> list[str]:
        folds = [fold for episode in main for fold in episode.task.folds]
        seen = [fold.observed for fold in folds]
        seen += [fold.targets["held-out"].nearest_site for fold in folds if self._rotates()]
        absent = np.setdiff1d(np.arange(len(self._raw.xy)), np.concatenate(seen))
        if not len(absent) or self._protocol.hold_out:
            return []
        return [f"In no episode, as empty or stuck before each: {self._assembly.listed(absent)}."]

    def _summary(self, main: Sequence[Episode]) -> str:
        folds = [fold for episode in main for fold in episode.task.folds]
        fewest, most = (pick(len(fold.observed) for fold in folds) for pick in (min, max))
        sites = f"{f'{fewest} to ' * (fewest < most)}{most} of {len(self._raw.xy)} sites observed"
        if self._rotates():
            turns = np.unique(np.concatenate([fold.targets["held-out"].nearest_site for fold in folds]))
            sites += f", {len(turns)} held out in turn"
        fit_on = min(self._fit_on, float(f"{self._protocol.history_steps * self._step:.10g}"))
        return (
            f"{len(main)} episodes out of {len(self._periods)}; fitted every {duration_text(self._refit)} on "
            f"up to {duration_text(fit_on)} before; {sites}; "
            f"{sum(len(episode.task.issues) for episode in main)} issue times."
        )


def _in_blocks(main: Sequence[Episode], days: Sequence[int]) -> tuple[list[Episode], str]:
    """Blocks are what intervals treat as independent: days, where there are enough of them."""
    sizes = [len(episode.task.issues) for episode in main]
    count = len(set(days))
    if count >= _LEAST_DAYS:
        blocks = np.repeat(np.unique(days, return_inverse=True)[1], sizes)
        scope = f"Intervals cover the variation between {count} days or separate periods."
    else:
        units = np.arange(len(main)) if len(main) >= _LEAST_EPISODES_AS_BLOCKS else np.arange(sum(sizes))
        blocks = units * min(_BLOCKS_WITHIN_DAYS, len(units)) // len(units)
        blocks = np.repeat(blocks, sizes) if len(units) == len(main) else blocks
        within = "one episode" if len(main) == 1 else "one day" if count == 1 else f"{count} days"
        scope = f"Intervals cover the variation within {within}, but not another day's weather."
    rows = np.split(blocks, np.cumsum(sizes)[:-1])
    return [
        dataclasses.replace(episode, blocks=[own.tolist()] * len(episode.groups))
        for episode, own in zip(main, rows, strict=True)
    ], scope
