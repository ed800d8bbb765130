"""Answers queries from a process, and spreads the upkeep of both over the steps that pass."""

import numpy as np

from .calibration import LEVELS, widened
from .conditioning_sets import tiles
from .cross_validation import CrossValidation
from .field import LEAST_TIME_SCALE, Frames
from .interpolation import Interpolation
from .kernels import Floats, Ints
from .kriging import Kriging, MapKriging, SensorKriging
from .process import TRACKED_TASKS, Process
from .stack import Stack
from .trajectories import Waves
from .work import Routine, Schedule, Work, finish

# Sensors take turns as places with no sensor: so many for the nowcast, and so many for other leads.
HIDDEN_SITES = (256, 48)
# A lead is kept up for this many calls that do not ask for it, so that queries can alternate.
IDLE_CALLS = 3
# Up to this many targets get a conditioning set each; more share them in tiles of up to LARGEST_TILE.
LONE_TARGETS, LARGEST_TILE = 400, 32
# A step's budget for upkeep: a fixed part, and a part for each conditioning set in use.
BUDGET, BUDGET_PER_SET = 500.0, 0.75
# A call that skips steps gets their budget to this power.
SKIPPING = 0.9
SMALLEST_PIECE = 500.0
# The budget grows with the unrest beyond STEADY, up to this many times.
STEADY, MOST_EFFORT = 0.07, 10.0
# In novel weather, the latest readings count for half at this lead, in steps.
PERSISTENCE = 4.0


class Forecaster:
    """Keeps the kriging systems and stacks that the latest queries needed."""

    def __init__(self, process: Process) -> None:
        self.process, self.field = process, process.field
        self._at_sensors: dict[float, CrossValidation] = {}
        self._hidden: dict[float, CrossValidation] = {}
        self._maps: dict[float, MapKriging] = {}
        self._places, self._tiles = np.empty((0, 2)), np.empty((0, 1), dtype=np.int64)
        self._interpolation: Interpolation | None = None
        # For each lead that is kept up, how many calls ago it was last asked for.
        self._idle: dict[float, int] = {}
        self._maps_fitted, self._effort = False, 1.0
        finish(self._gauge())
        # Each job, its share of the budget, and the fewest time scales between its starts.
        jobs = [
            (self._gauge, 2, 0.5),
            (self._follow, 1.5, 1),
            (self._track, 1.5, 1),
            (process.review, 1, 1),
            (self._learn, 1, 1),
            (self._relearn, 1, 1),
            (self._rebuild, 1, 2),
            (self._learn_maps, 0.7, 1),
            (self._renew_levels, 0.5, 3),
        ]
        scale, now = self.field.time_scale, self.field.record.now
        self._schedule = Schedule(
            [
                Routine(job, share, period * scale, now - (period - 0.25) * scale)
                for job, share, period in jobs
            ]
        )

    def _served(self) -> list[Kriging]:
        return [*(kept.kriging for kept in self._at_sensors.values()), *self._maps.values()]

    def advance(self, steps: int) -> None:
        """Do the share of the upkeep that falls to so many new steps."""
        if steps:
            budget = BUDGET + BUDGET_PER_SET * sum(len(kriging.xy) for kriging in self._served())
            budget *= self._effort * steps**SKIPPING * np.sqrt(LEAST_TIME_SCALE / self.field.time_scale)
            self.process.piece = max(budget, SMALLEST_PIECE)
            self._schedule.run(self.field.record.now, budget)

    def _gauge(self) -> Work[None]:
        self._effort = float(np.clip(self.process.unrest() / STEADY, 1, MOST_EFFORT))
        yield 0
        if "tracking" not in self.field.without:
            yield from self.process.follow_velocity()

    def _follow(self) -> Work[None]:
        for kriging in self._served():
            yield from kriging.reweigh()

    def _track(self) -> Work[None]:
        if "tracking" not in self.field.without:
            yield from self.process.track(1, TRACKED_TASKS)
            yield from self.process.renew_probes()
            yield from self.process.try_new_velocities()

    def _learn(self) -> Work[None]:
        for kept in list(self._at_sensors.values()):
            yield from kept.learn()

    def _relearn(self) -> Work[None]:
        for kriging in self._served():
            if isinstance(kriging, SensorKriging):
                yield from kriging.relearn()

    def _rebuild(self) -> Work[None]:
        for kriging in self._served()[::-1]:
            yield from kriging.rebuild()

    def _learn_maps(self) -> Work[None]:
        for kept in list(self._hidden.values()):
            yield from kept.kriging.reweigh()
            yield from kept.learn()

    def _renew_levels(self) -> Work[None]:
        field, piece = self.field, self.process.piece
        field.measure_levels()
        maps = [*self._maps.values(), *(kept.kriging for kept in self._hidden.values())]
        places = list(dict.fromkeys(kriging.places for kriging in maps if isinstance(kriging, MapKriging)))
        for interpolation in places:
            interpolation.carry_levels()
        yield 600 + 3 * len(field.record.xy)
        yield from field.fit_autoregression()
        if places:
            yield from field.fit_maps(1, piece)
            yield from field.standing.fit_levels(1, piece)
        for interpolation in places:
            yield from interpolation.solve(piece)
        for kept in list(self._hidden.values()):
            yield from kept.kriging.rebuild()

    def predict(
        self, xy: Floats, sites: Ints, leads: Floats, planned: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Standardised mean and deviation (leads, targets), and quantiles (leads, targets, levels)."""
        mean, std = np.empty((2, len(leads), len(xy)))
        quantiles = np.empty((*mean.shape, len(LEVELS)))
        observed, elsewhere = np.flatnonzero(sites >= 0), np.flatnonzero(sites < 0)
        if len(elsewhere) and not np.array_equal(xy[elsewhere], self._places):
            self._places, self._maps, self._interpolation = xy[elsewhere], {}, None
            self._tiles = tiles(self._places, min(LARGEST_TILE, -(-len(elsewhere) // LONE_TARGETS)))
        self._forget_all_but(leads)
        frames = Frames(self.field, np.array([len(self.field.readings) - 1]), planned=planned)
        for row, lead in enumerate(leads.tolist()):
            if len(observed):
                answer = self._at_sites(lead, frames) if lead else self._present(frames)
                mean[row, observed], std[row, observed], quantiles[row, observed] = (
                    part[sites[observed]] for part in answer
                )
            if len(elsewhere):
                where = elsewhere[self._tiles.ravel()]
                mean[row, where], std[row, where], quantiles[row, where] = self._elsewhere(lead, frames)
        if "stacking" not in self.field.without and (novelty := self.field.novelty()):
            pull = novelty * np.nan_to_num(self._latest(sites) - mean)
            shift = pull * PERSISTENCE / (PERSISTENCE + leads[:, None])
            errors = widened(quantiles - mean[..., None], np.abs(pull))
            return mean + shift, np.hypot(std, pull), (mean + shift)[..., None] + errors
        return mean, std, quantiles

    def _latest(self, sites: Ints) -> Floats:
        """The answer that needs no history: each sensor's reading, and inverse distance between them."""
        readings = self.field.readings[-1:]
        latest, elsewhere = readings[0, sites], np.flatnonzero(sites < 0)
        if len(elsewhere) and self._interpolation is not None:
            latest[elsewhere[self._tiles.ravel()]] = self._interpolation(readings)[1][0]
        return latest

    def _forget_all_but(self, leads: Floats) -> None:
        idle = {lead: calls + 1 for lead, calls in self._idle.items() if calls < IDLE_CALLS}
        self._idle = idle | dict.fromkeys(leads.tolist(), 0)
        for kept in (self._at_sensors, self._hidden, self._maps):
            for lead in kept.keys() - self._idle.keys():
                del kept[lead]

    def error_scores(self, sites: Ints, lead: float, waves: Waves) -> Floats:
        """Joint normal scores (targets, samples) of the errors at one lead of the query just answered."""
        scores = np.zeros((len(sites), waves.count))
        observed, elsewhere = np.flatnonzero(sites >= 0), np.flatnonzero(sites < 0)
        if len(observed) and lead:
            scores[observed] = waves.errors(self._at_sensors[lead].kriging)[sites[observed]]
        elif len(observed):
            scores[observed] = waves.independent(len(observed))
        if len(elsewhere):
            scores[elsewhere[self._tiles.ravel()]] = waves.errors(self._maps[lead])
        return scores

    def _at_sites(self, lead: float, frames: Frames) -> tuple[Floats, ...]:
        if lead not in self._at_sensors:
            sites = np.arange(len(self.field.record.xy))
            self._at_sensors[lead] = CrossValidation(SensorKriging(self.process, lead, sites), sites)
        kept = self._at_sensors[lead]
        return _answer(kept.kriging, kept.stack, frames)

    def _present(self, frames: Frames) -> tuple[Floats, ...]:
        """A sensor's reading is its own nowcast; a missing one is kriged."""
        mean = self.field.readings[-1].copy()
        std, quantiles = np.zeros(len(mean)), np.repeat(mean[:, None], len(LEVELS), axis=1)
        if len(missing := np.flatnonzero(np.isnan(mean))):
            kriging = SensorKriging(self.process, 0, missing)
            mean[missing], std[missing], quantiles[missing] = _answer(kriging, Stack.untrained(), frames)
        return mean, std, quantiles

    def _elsewhere(self, lead: float, frames: Frames) -> tuple[Floats, ...]:
        process, field = self.process, self.field
        if not self._maps_fitted:
            self._maps_fitted = True
            finish(field.fit_maps(6, np.inf))
            finish(field.standing.fit_levels(6, np.inf))
        if lead not in self._maps:
            if self._interpolation is None:
                self._interpolation = Interpolation(field.standing, self._places[self._tiles], hidden=False)
            self._maps[lead] = MapKriging(process, lead, self._interpolation, None)
        if len(field.standing.seen) < 2:
            return _answer(self._maps[lead], Stack.untrained(), frames)
        if lead not in self._hidden:
            seen = field.standing.seen
            count = min(len(seen), HIDDEN_SITES[lead > 0])
            sites = seen[np.linspace(0, len(seen) - 1, count).astype(int)]
            xy = field.record.xy[sites, None]
            others = (kept.kriging for kept in self._hidden.values())
            same = (
                one.places for one in others if isinstance(one, MapKriging) and np.array_equal(one.xy, xy)
            )
            places = next(same, None) or Interpolation(field.standing, xy, hidden=True)
            self._hidden[lead] = CrossValidation(MapKriging(process, lead, places, sites), sites)
        return _answer(self._maps[lead], self._hidden[lead].stack, frames)


def _answer(kriging: Kriging, stack: Stack, frames: Frames) -> tuple[Floats, ...]:
    return tuple(part[0] for part in stack.predict(kriging.estimates(frames)))
