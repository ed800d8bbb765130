"""Checks on the records and networks that break estimators in practice."""

import tracemalloc
from dataclasses import replace
from typing import Any

import numpy as np

from .._model.arrays import Array
from .cases import LEVEL, SPACING, SPREAD, STEP, Case, case, scattered
from .findings import Failure
from .trial import Trial

_DECLINE = "Fall back to something simpler, or raise benchbed.NotApplicable with the reason."
_SKIP_NAN = (
    "Leave NaN readings out and use the rest; when nothing is left, fall back to a level kept from fit."
)
# An estimate this many standard deviations from the mean of the readings is wild.
_WILD = 10.0


def missing_readings(trial: Trial) -> None:
    usual = case(trial.setting)
    steps, sites = usual.record.values.shape
    estimator = trial.fitted(usual, "an ordinary network", _SKIP_NAN)
    situation = "one NaN among the latest readings"
    mean = trial.ask(estimator, _without(usual, np.s_[-1, sites // 2]), steps, situation, _SKIP_NAN).mean
    _expect_tame(mean, situation, _SKIP_NAN)
    shift = np.median(np.abs(mean - trial.usual.mean))
    if sites >= 8 and shift > 0.25 * SPREAD:
        raise Failure(f"With {situation}, most estimates move by {shift:.2g} or more. {_SKIP_NAN}")
    holes = np.random.default_rng(5).random((steps, sites)) < 0.15
    holes[:, 1:2] = True
    _expect_sane(trial, _without(usual, holes), "scattered NaN and a sensor that is always empty", _SKIP_NAN)


def empty_steps(trial: Trial) -> None:
    usual = case(trial.setting)
    _expect_sane(trial, _without(usual, np.s_[[0, 20, 21, -1]]), "steps that have no readings", _SKIP_NAN)
    trial.answer(_without(usual, np.s_[:]), "no readings at all", _SKIP_NAN)


def missing_covariates(trial: Trial) -> None:
    usual = case(trial.setting)
    holed = {name: rows.copy() for name, rows in usual.record.covariates.items()}
    for rows in holed.values():
        rows[[5, -1]] = np.nan
    advice = "Skip NaN in covariates, as in readings."
    _expect_sane(trial, usual.changed(covariates=holed), "NaN in the covariates", advice)
    needed = {name: usual.record.covariates[name] for name in trial.setting.needs}
    advice = "Cope without them, or declare them: traits = benchbed.Traits(needs=(...,))."
    _expect_sane(trial, usual.changed(covariates=needed), "no undeclared covariates", advice)


def equal_readings(trial: Trial) -> None:
    advice = "Return that value; look for a division by a variance of 0, and for NaN that is read as 0."
    usual = case(trial.setting)
    for situation, level in {"a clear sky": 0.8, "night": 0.0}.items():
        values = np.full_like(usual.record.values, level)
        values[-1, 1:2] = np.nan
        covariates = {**usual.record.covariates, "clear_sky": np.full(len(values), level)}
        situation = f"every reading {level:g} ({situation})"
        mean = trial.answer(usual.changed(values=values, covariates=covariates), situation, advice).mean
        if np.abs(mean - level).max() > 1e-3:
            raise Failure(f"With {situation}, it estimates {_furthest(mean, level):.4g}. {advice}")


def other_units(trial: Trial) -> None:
    advice = "Assume no scale or range: centre and scale by the history, and clip only to `bounds`."
    usual = case(trial.setting)
    for situation, (level, spread) in {"W/m²": (550.0, 100.0), "Hz": (50.0, 0.02)}.items():
        values = level + (usual.record.values - LEVEL) * spread / SPREAD
        clear_sky = np.full(len(values), level + (1 - LEVEL) * spread / SPREAD)
        scaled = usual.changed(values=values, covariates={**usual.record.covariates, "clear_sky": clear_sky})
        situation = f"readings of {level:g} ± {spread:g} {situation}"
        mean = trial.answer(scaled, situation, advice).mean
        if np.abs(mean - level).max() > _WILD * spread or abs(mean.mean() - level) > 4 * spread:
            raise Failure(f"With {situation}, it estimates {_furthest(mean, level):.4g}. {advice}")


def coincident_sensors(trial: Trial) -> None:
    advice = "Average readings that share a position, or add a nugget; guard divisions by a distance of 0."
    situation = "two sensors at one position"
    xy = scattered(max(trial.setting.sites, 2))
    xy[-1] = xy[0]
    twins = case(trial.setting, xy)
    values = twins.record.values.copy()
    values[:, 0] -= 3 * SPREAD
    values[:, -1] += 3 * SPREAD
    mean = _expect_sane(trial, twins.changed(values=values), situation, advice)
    low, high = values[-1, [0, -1]]
    if twins.leads[0] == 0 and not low - 1e-6 <= mean[0, 0] <= high + 1e-6:
        raise Failure(
            f"With {situation} that read {low:.2f} and {high:.2f}, it estimates {mean[0, 0]:.2f} there, "
            f"which is not between them. {advice}"
        )


def close_sensors(trial: Trial) -> None:
    advice = "The system is nearly singular: add a nugget or a ridge, or merge such sensors."
    xy = scattered(max(trial.setting.sites, 2))
    pairs = max(1, len(xy) // 4)
    xy[-pairs:] = xy[:pairs] + np.geomspace(0.01, 1, pairs)[:, None]
    _expect_sane(trial, case(trial.setting, xy), "noisy sensors that are centimetres apart", advice)


def one_sensor(trial: Trial) -> None:
    _expect_sane(trial, case(trial.setting, scattered(1)), "one sensor", _DECLINE)


def two_sensors(trial: Trial) -> None:
    _expect_sane(trial, case(trial.setting, scattered(2)), "two sensors", _DECLINE)


def sensors_on_a_line(trial: Trial) -> None:
    xy = np.arange(trial.setting.sites)[:, None] * np.array([0.4, 0.2]) * SPACING
    _expect_sane(trial, case(trial.setting, xy), "sensors on a line", _DECLINE)


def far_target(trial: Trial) -> None:
    if not trial.setting.observed_only:
        usual = case(trial.setting)
        far = replace(usual, targets=np.vstack([usual.targets, [[3e5, -2e5]]]))
        trial.answer(far, "a target far outside the network", _DECLINE)


def short_history(trial: Trial) -> None:
    _expect_sane(trial, case(trial.setting, history_steps=1), "a history of one step", _DECLINE)


def uneven_times(trial: Trial) -> None:
    usual = case(trial.setting)
    steps = len(usual.record.times)
    jitter = np.random.default_rng(6).uniform(-0.2, 0.2, steps)
    gaps = 7 * (np.arange(steps) > 30) + 2 * (np.arange(steps) > steps - 4)
    uneven = usual.changed(times=usual.record.times + STEP * (jitter + gaps))
    _expect_sane(trial, uneven, "jitter and gaps in the times", f"Work from `times`. {_DECLINE}")


def long_record(trial: Trial) -> None:
    advice = "Never build one system over all readings: use a window, neighbours or a subsample."
    sites = 50 if trial.setting.sites > 1 else 1
    # The short record comes first, to catch a dense system while it still fits in memory.
    for steps, limit in ((120, 280e6), (3600, 1e9)):
        long = case(trial.setting, scattered(max(sites, trial.setting.sites)), steps)
        situation = f"{len(long.record.xy)} sensors and {steps} steps"
        peak = _peak_memory(trial, long, situation, advice)
        if peak > limit:
            raise Failure(f"With {situation}, it allocates {peak / 1e6:.0f} MB. {advice}")


def _peak_memory(trial: Trial, case: Case, situation: str, advice: str) -> int:
    already_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        _expect_sane(trial, case, situation, advice)
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not already_tracing:
            tracemalloc.stop()


def _without(case: Case, readings: Any) -> Case:
    values = case.record.values.copy()
    values[readings] = np.nan
    return case.changed(values=values)


def _expect_sane(trial: Trial, case: Case, situation: str, advice: str) -> Array:
    mean = trial.answer(case, situation, advice).mean
    _expect_tame(mean, situation, advice)
    return mean


def _expect_tame(mean: Array, situation: str, advice: str) -> None:
    if np.abs(mean - LEVEL).max() > _WILD * SPREAD:
        raise Failure(
            f"With {situation}, it estimates {_furthest(mean, LEVEL):.3g} from readings of about "
            f"{LEVEL:g} ± {SPREAD:g}. {advice}"
        )


def _furthest(mean: Array, level: float) -> float:
    return float(mean.flat[np.abs(mean - level).argmax()])
