"""The small simulated networks that estimators are checked on."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._model.arrays import Array, Observations, Query

STEP = 10.0
LEVEL = 0.55
SPREAD = 0.1
SPACING = 150.0
# Steps that follow the history.
LATER_STEPS = 24
_START = 1_700_000_000.0
_VELOCITY = np.array([7.0, 3.0])
_NOISE = 0.01


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The kind of job that an estimator takes. Every check varies one thing in it."""

    sites: int = 12
    history_steps: int = 80
    leads: tuple[float, ...] = (0.0, STEP, 3 * STEP)
    observed_only: bool = False
    needs: tuple[str, ...] = ()
    training_field: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A record, of which `fit` receives the first `history_steps`, and where to predict."""

    setting: Setting
    record: Observations
    history_steps: int
    targets: Array
    leads: Array

    def changed(self, **fields: Any) -> "Case":
        """The same case, with these fields of the record replaced."""
        return replace(self, record=replace(self.record, **fields))

    def observations(self, stop: int, start: int = 0) -> Observations:
        """A copy of some steps, as the runner would give it."""
        record = self.record
        return Observations(
            record.xy.copy(),
            record.times[start:stop].copy(),
            record.values[start:stop].copy(),
            {name: rows[start:stop].copy() for name, rows in record.covariates.items()},
            bounds=record.bounds,
            training_field=_dense_record() if self.setting.training_field else None,
        )

    def query(self, stop: int) -> Query:
        """The query issued after `stop` steps."""
        ahead: dict[str, Array] = {}
        if "clear_sky" in self.record.covariates:
            ahead["clear_sky"] = np.full(len(self.leads), self.record.covariates["clear_sky"][0])
        if "input" in self.record.covariates:
            now = self.record.times[stop - 1]
            ahead["input"] = _signal(now + self.leads)
            ahead["input_path"] = _signal(now + STEP * np.arange(1, round(self.leads.max() / STEP) + 1))
        return Query(self.targets.copy(), self.leads.copy(), ahead)


def sky(xy: Array, times: Array) -> Array:
    """A smooth pattern that drifts with the wind, (steps, sites), with mean LEVEL and deviation SPREAD."""
    random = np.random.default_rng(0)
    waves = 24
    heading, phase = random.uniform(0, 2 * np.pi, (2, waves))
    wavenumber = 2 * np.pi / random.uniform(400, 2500, waves)
    vectors = wavenumber * np.stack([np.cos(heading), np.sin(heading)])
    frequency = _VELOCITY @ vectors + random.normal(0, 0.004, waves)
    angles = xy @ vectors - (times - _START)[:, None, None] * frequency + phase
    return LEVEL + SPREAD * math.sqrt(2 / waves) * np.cos(angles).sum(axis=-1)


def lattice(sites: int) -> Array:
    columns = math.ceil(math.sqrt(sites))
    return SPACING * np.column_stack([np.arange(sites) % columns, np.arange(sites) // columns])


def scattered(sites: int) -> Array:
    return lattice(sites) + np.random.default_rng(1).uniform(-0.35, 0.35, (sites, 2)) * SPACING


def case(setting: Setting, xy: Array | None = None, history_steps: int | None = None) -> Case:
    """Noisy readings of `sky`. The targets are the sensors, then a few places among them."""
    xy = scattered(setting.sites) if xy is None else xy
    history_steps = history_steps or setting.history_steps
    times = _START + STEP * np.arange(history_steps + LATER_STEPS)
    values = sky(xy, times) + np.random.default_rng(2).normal(0, _NOISE, (len(times), len(xy)))
    covariates = {name: _signal(times) for name in setting.needs}
    covariates |= {"wind": np.tile(_VELOCITY, (len(times), 1)), "clear_sky": np.ones(len(times))}
    between = np.random.default_rng(3).uniform(xy.min(axis=0) - 20, xy.max(axis=0) + 20, (6, 2))
    return Case(
        setting=setting,
        record=Observations(xy, times, values, covariates),
        history_steps=history_steps,
        targets=xy if setting.observed_only else np.vstack([xy, between]),
        leads=np.array(setting.leads),
    )


def _signal(times: Array) -> Array:
    return np.sin((times - _START) / 37) + np.sin((times - _START) / 11)


def _dense_record() -> Observations:
    xy, times = lattice(144) / 3, _START - 1e5 + STEP * np.arange(80)
    return Observations(xy, times, sky(xy, times), {"wind": np.tile(_VELOCITY, (len(times), 1))})
