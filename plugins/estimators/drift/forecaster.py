"""Answers queries from a field, and spreads the upkeep of both over the steps that pass."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .cross_validation import CrossValidation
from .kernels import Floats, Ints
from .kriging import Kriging, SensorKriging
from .process import Process
from .stack import LEVELS, Stack
from .trajectories import Waves

HIDDEN_SITES = 192
GROUPS_PER_JOB = 64
ROUNDS_PER_REBUILD = 2
# A lead is kept up for this many calls that do not ask for it, so that queries can alternate.
IDLE_CALLS = 3
# Up to this many targets get a conditioning set each; more share them in tiles of up to LARGEST_TILE.
LONE_TARGETS, LARGEST_TILE = 400, 32


def tiles(xy: Floats) -> Ints:
    """(tiles, size) indices of compact groups that cover the points; a short tile repeats a point."""
    size = min(LARGEST_TILE, -(-len(xy) // LONE_TARGETS))
    if size == 1:
        return np.arange(len(xy))[:, None]
    done, parts = [], [np.lexsort(xy.T)]
    while parts:
        part = parts.pop()
        if len(part) <= size:
            done.append(np.resize(part, size))
            continue
        part = part[np.argsort(xy[part, np.argmax(np.ptp(xy[part], axis=0))], kind="stable")]
        parts += np.split(part, [size * (-(-len(part) // size) // 2)])
    return np.array(done)


def _in_parts(
    work: Callable[[slice], None], groups: int, most: int = GROUPS_PER_JOB
) -> list[Callable[[], None]]:
    parts = -(-groups // most)
    return [partial(work, slice(part, None, parts)) for part in range(parts)]


class Forecaster:
    """Keeps the kriging systems and stacks that the latest query needed."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self._at_sensors: dict[float, CrossValidation] = {}
        self._hidden: dict[float, CrossValidation] = {}
        self._maps: dict[float, Kriging] = {}
        self._places, self._tiles = np.empty((0, 2)), np.empty((0, 1), dtype=np.int64)
        self._rounds = 0.0
        # For each lead that is kept up, how many calls ago it was last asked for.
        self._idle: dict[float, int] = {}

    def advance(self, steps: int) -> None:
        """Take in new steps, and do their share of the upkeep. A round of it lasts one time scale."""
        self.process.read()
        share = steps / self.process.time_scale
        if share >= 1:
            for job in self._jobs(None, 1 if share < 2 else 3):
                job()
            return
        start, self._rounds = self._rounds, self._rounds + share
        for turn in range(int(start), int(self._rounds) + 1):
            jobs = self._jobs(turn, 1)
            first, last = (int(max(done - turn, 0) * len(jobs)) for done in (start, self._rounds))
            for job in jobs[first:last]:
                job()

    def _jobs(self, turn: int | None, fitting_steps: int) -> list[Callable[[], None]]:
        """Kriging systems take turns to be rebuilt, and are only reweighed in between. With no
        `turn`, all are.
        """
        process = self.process
        jobs: list[Callable[[], None]] = []
        if "tracking" not in process.without:
            jobs += [
                process.try_new_velocities,
                partial(process.track, fitting_steps),
                process.refit_velocity,
            ]
            jobs += [partial(process.review, part) for part in range(process.reviews)]
        upkept: list[CrossValidation | Kriging] = [*self._at_sensors.values(), *self._hidden.values()]
        for index, kept in enumerate(upkept + list(self._maps.values())):
            kriging = kept.kriging if isinstance(kept, CrossValidation) else kept
            if turn is not None and (turn + index) % ROUNDS_PER_REBUILD:
                jobs += _in_parts(kriging.reweigh, len(kriging.xy), 6 * GROUPS_PER_JOB)
            elif isinstance(kept, CrossValidation):
                # A kriging system is tested on the new steps before it learns from them.
                jobs += [kept.catch_up, *_in_parts(kriging.rebuild, len(kriging.xy)), kept.stack.refit]
            else:
                jobs += _in_parts(kriging.rebuild, len(kriging.xy))
        return jobs

    def predict(self, xy: Floats, sites: Ints, leads: Floats) -> tuple[Floats, Floats, Floats]:
        """Standardised mean and deviation (leads, targets), and quantiles (leads, targets, levels)."""
        mean, std = np.empty((2, len(leads), len(xy)))
        quantiles = np.empty((*mean.shape, len(LEVELS)))
        observed, elsewhere = np.flatnonzero(sites >= 0), np.flatnonzero(sites < 0)
        if not np.array_equal(xy[elsewhere], self._places):
            self._places, self._maps = xy[elsewhere], {}
            self._tiles = tiles(self._places) if len(elsewhere) else self._tiles[:0]
        self._forget_all_but(leads)
        for row, lead in enumerate(leads):
            if len(observed):
                answer = self._at_sites(lead) if lead else self._present()
                mean[row, observed], std[row, observed], quantiles[row, observed] = (
                    a[sites[observed]] for a in answer
                )
            if len(elsewhere):
                where = elsewhere[self._tiles.ravel()]
                mean[row, where], std[row, where], quantiles[row, where] = self._elsewhere(lead)
        return mean, std, quantiles

    def _forget_all_but(self, leads: Floats) -> None:
        idle = {lead: calls + 1 for lead, calls in self._idle.items() if calls < IDLE_CALLS}
        self._idle = idle | dict.fromkeys(leads, 0)
        for kept in (self._at_sensors, self._hidden, self._maps):
            for lead in kept.keys() - self._idle.keys():
                del kept[lead]

    def error_scores(self, sites: Ints, leads: Floats, waves: Waves) -> Floats:
        """Joint normal scores (leads, targets, samples) of the errors of the query just answered."""
        scores = np.zeros((len(leads), len(sites), waves.count))
        observed, elsewhere = np.flatnonzero(sites >= 0), np.flatnonzero(sites < 0)
        for row, lead in enumerate(leads):
            if len(observed):
                everyone = np.arange(len(self.process.record.xy))
                kriging = self._at_sensors[lead].kriging if lead else SensorKriging(self.process, 0, everyone)
                scores[row, observed] = waves.errors(kriging)[sites[observed]]
            if len(elsewhere):
                scores[row, elsewhere[self._tiles.ravel()]] = waves.errors(self._maps[lead])
        return scores

    def _answer(self, kriging: Kriging, stack: Stack) -> tuple[Floats, ...]:
        return tuple(
            part[0] for part in stack.predict(kriging.estimates(np.array([len(self.process.field) - 1])))
        )

    def _at_sites(self, lead: float) -> tuple[Floats, ...]:
        if lead not in self._at_sensors:
            sites = np.arange(len(self.process.record.xy))
            self._at_sensors[lead] = CrossValidation(SensorKriging(self.process, lead, sites), sites)
        return self._answer(self._at_sensors[lead].kriging, self._at_sensors[lead].stack)

    def _present(self) -> tuple[Floats, ...]:
        """A sensor's reading is its own nowcast; a missing one is kriged."""
        mean = self.process.readings[-1].copy()
        std, quantiles = np.zeros(len(mean)), np.repeat(mean[:, None], len(LEVELS), axis=1)
        missing = np.flatnonzero(np.isnan(mean))
        if len(missing):
            untrained = Stack(np.arange(2.0), 1.0, self.process.without)
            mean[missing], std[missing], quantiles[missing] = self._answer(
                SensorKriging(self.process, 0, missing), untrained
            )
        return mean, std, quantiles

    def _elsewhere(self, lead: float) -> tuple[Floats, ...]:
        process = self.process
        if lead not in self._hidden:
            live = np.flatnonzero(process.network.live)
            # Sensors take turns as places with no sensor. A short record makes up with more of them.
            count = min(len(live), int(np.clip(4000 / process.steps, HIDDEN_SITES if lead == 0 else 48, 400)))
            sites = live[np.linspace(0, len(live) - 1, count).astype(int)]
            self._hidden[lead] = CrossValidation(
                Kriging(process, lead, process.record.xy[sites, None], sites), sites
            )
        if lead not in self._maps:
            self._maps[lead] = Kriging(process, lead, self._places[self._tiles])
        return self._answer(self._maps[lead], self._hidden[lead].stack)
