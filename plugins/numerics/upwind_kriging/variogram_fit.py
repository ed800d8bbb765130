"""Fits a space-time variogram by least absolute error, from many starts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from ..descent import descend
from ..readings import Array
from .experimental_variogram import Semivariances

Values = Mapping[str, float]
Model = Callable[[Values, Semivariances], Array]
Slopes = Callable[[Values, Semivariances], Mapping[str, Array]]

# Every start takes a few steps on a sample of the entries; the best goes on, with more of them.
_TRIAL_ENTRIES, _TRIAL_STEPS = 1000, 8
_FINAL_ENTRIES, _FINAL_STEPS = 5000, 40
# The absolute value is rounded off within this share of the variance, so that it has a gradient.
_TRIAL_ROUNDING, _FINAL_ROUNDING = 0.05, 0.01
# A shorter step magnifies rounding, and the fit would then depend on the CPU.
_NUDGE = 1e-5
# For the same reason, parameters that the entries say nothing about are held, this weakly, at their start.
_HOLD = 0.003
_NEGLIGIBLE_LOSS = 1e-9


@dataclass(frozen=True)
class Range:
    """A parameter's limits and usual size. With no size, it is searched by its logarithm."""

    low: float
    high: float
    size: float | None = None

    def encode(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return value / self.size if self.size else float(np.log(value))

    def decode(self, code: float) -> float:
        return float(code * self.size if self.size else np.exp(code))


def thinned(table: Semivariances, most: int) -> Semivariances:
    """About `most` entries that stand for all: heavy ones are kept, light ones sampled and reweighted."""
    if len(table.values) <= most:
        return table
    chance = np.minimum(1, most * table.weights / table.weights.sum())
    # Multiples of the golden ratio spread evenly, yet do not fall in step with a mesh.
    kept = (np.arange(len(chance)) * 0.6180339887498949) % 1 < chance
    sample = table.select(kept)
    sample.weights[:] /= chance[kept]
    return sample


def absolute_error(fitted: Array, table: Semivariances) -> float:
    """The weighted mean of |fitted − measured|, as a share of the variance."""
    return float(np.average(np.abs(fitted - table.values), weights=table.weights) / table.variance)


def search(
    model: Model,
    table: Semivariances,
    ranges: Mapping[str, Range],
    starts: Sequence[Values],
    fixed: Values,
    penalty: Callable[[Values], float] = lambda values: 0.0,
    exact_slopes: Slopes = lambda values, table: {},
) -> dict[str, float]:
    """The best values found. `penalty` is one more error, weighing as much as an average entry.

    `exact_slopes` gives the model's derivatives by some coded parameters, which the penalty must not use.
    """
    free = {name: limits for name, limits in ranges.items() if name not in fixed}
    if not free or not len(table.values):
        return {**starts[0], **fixed}
    bounds = np.array([[limits.encode(limits.low), limits.encode(limits.high)] for limits in free.values()]).T

    def decode(codes: Array) -> dict[str, float]:
        return {name: free[name].decode(code) for name, code in zip(free, codes, strict=True)} | dict(fixed)

    def improve(start: Array, entries: Semivariances, rounding: float, steps: int) -> tuple[float, Array]:
        hold = np.full(len(start), _HOLD * len(entries.weights))
        weights = np.r_[entries.weights / entries.weights.mean(), 1, hold]

        def errors(codes: Array) -> Array:
            values = decode(codes)
            misses = (model(values, entries) - entries.values) / entries.variance
            return np.concatenate([misses, [penalty(values)], _FINAL_ROUNDING * (codes - start)])

        def loss(codes: Array) -> float:
            return float(weights @ (np.hypot(errors(codes), rounding) - rounding))

        def derivatives(codes: Array) -> tuple[Array, Array]:
            here, nudges = errors(codes), np.where(codes + _NUDGE > bounds[1], -_NUDGE, _NUDGE)
            exact = exact_slopes(decode(codes), entries)
            slopes = np.array(
                [
                    np.concatenate([exact[name] / entries.variance, [0], _FINAL_ROUNDING * unit])
                    if name in exact
                    else (errors(codes + nudge * unit) - here) / nudge
                    for name, nudge, unit in zip(free, nudges, np.eye(len(codes)), strict=True)
                ]
            )
            # Reweighted least squares takes surer steps on so flat a loss than its true curvature does.
            weighted = slopes * (weights / np.hypot(here, rounding) / size)
            return weighted @ here, weighted @ slopes.T

        size = max(loss(start), _NEGLIGIBLE_LOSS)
        best = descend(lambda codes: loss(codes) / size, derivatives, start, bounds[0], bounds[1], steps)
        return loss(best), best

    codes = [np.array([free[name].encode(start[name]) for name in free]) for start in starts]
    if len(codes) > 1:
        sample = thinned(table, _TRIAL_ENTRIES)
        trials = [improve(start, sample, _TRIAL_ROUNDING, _TRIAL_STEPS) for start in codes]
        codes = [min(trials, key=lambda trial: trial[0])[1]]
    return decode(improve(codes[0], thinned(table, _FINAL_ENTRIES), _FINAL_ROUNDING, _FINAL_STEPS)[1])


@dataclass(frozen=True)
class Dip:
    """A round dip in the variogram that moves at `gain` times the wind and fades over `lifetime` seconds."""

    gain: float
    width: float
    lifetime: float


def likely_dips(table: Semivariances, gains: Sequence[float], count: int) -> list[Dip]:
    """The best dip for each of the `count` best gains in a coarse scan, with the first refined."""
    horizon = table.lags.max(initial=table.step)
    if not len(table.values):
        return [Dip(min(gains, key=lambda gain: abs(gain - 1)), table.spacing, 10 * horizon)]
    sample = thinned(table, _TRIAL_ENTRIES)
    reach = np.hypot(*sample.offsets.T).max(initial=table.spacing)
    widths = np.geomspace(0.15 * table.spacing, reach, 12)
    lifetimes = horizon * np.geomspace(0.03, 3, 5)
    fading = np.exp(-sample.lags / lifetimes[:, None])
    correlations = 1 - sample.values / sample.variance
    found = []
    for gain in gains:
        squared = ((sample.offsets - gain * sample.winds * sample.lags[:, None]) ** 2).sum(axis=1)
        errors = (
            np.abs(np.exp(-squared / widths[:, None, None] ** 2) * fading - correlations) @ sample.weights
        )
        width, lifetime = np.unravel_index(errors.argmin(), errors.shape)
        found.append((errors.min(), Dip(float(gain), float(widths[width]), float(lifetimes[lifetime]))))
    best, *others = (dip for _, dip in sorted(found, key=lambda pair: (pair[0], abs(pair[1].gain - 1))))
    low, high = sorted([best.gain / 1.3, best.gain * 1.3])
    ranges = {
        "gain": Range(low, high, abs(best.gain)),
        "width": Range(widths[0], widths[-1]),
        "lifetime": Range(lifetimes[0], lifetimes[-1]),
    }
    fixed = {"gain": gains[0]} if len(gains) == 1 else {}
    return [Dip(**search(_round_dip, table, ranges, [asdict(best)], fixed)), *others[: count - 1]]


def _round_dip(values: Values, table: Semivariances) -> Array:
    squared = ((table.offsets - values["gain"] * table.winds * table.lags[:, None]) ** 2).sum(axis=1)
    return -table.variance * np.expm1(-squared / values["width"] ** 2 - table.lags / values["lifetime"])
