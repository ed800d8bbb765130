"""Fits the coupled SDE by the likelihood of the filter's forecasts, at a cost that no size changes.

The likelihood of the next step alone says little about the reversion, and can choose one that ruins longer
forecasts. So that of forecasts 2, 4, 8 … steps ahead is added: a composite likelihood.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...numerics.descent import descend
from ...numerics.readings import Array
from ...numerics.series import filled_forward, mean_of_present, thinned
from .dynamics import Dynamics, Scaling
from .kalman import Filter
from .upwind import upwind

# Start, lower and upper bound. theta = 1 carries a change at the speed of the clouds.
_RANGES = {
    "theta": (1.0, 0.02, 20.0),
    "mu": (0.5, 0.01, 50.0),
    "ratio": (0.2, 1e-3, 20.0),
    "reversion": (0.05, 1e-4, 3.0),
    "network_reversion": (0.02, 1e-4, 3.0),
}
_MOST_SITES = 48
# Forecasts start from about this many pairs of time and site, each after filtering a window of rows.
_FORECASTS, _MOST_WINDOWS, _WINDOW = 4800, 1000, 16
# A site's forecast counts if it gave this many last readings of the window.
_HEARD = 3
_MOST_DOUBLINGS = 6
_FEWEST_CHANGES = 8
_MOST_STEPS = 10
_NUDGE = 1e-4
# Holds parameters that the readings say nothing about at their start, so that every CPU finds the same.
_PULL = 2e-4
# `descend` wants a loss of order one, and this one is flatter.
_STEEPENING = 5.0


@dataclass(frozen=True)
class Parameters:
    """With time in steps. `ratio` is noise / sigma, which is all that the filter's means depend on."""

    theta: float
    mu: float
    ratio: float
    reversion: float
    network_reversion: float
    sigma: float = 1.0
    note: str = ""


class Coupling:
    """The dynamics as a function of the parameters, for a velocity in metres per step."""

    def __init__(self, xy: Array, velocity: Array) -> None:
        self.moving = bool(velocity.any()) and len(xy) > 1
        if self.moving:
            speed, flow = np.linalg.norm(velocity), upwind(xy, velocity)
            self.exchange = speed * (flow.weights - np.diag(flow.weights.sum(axis=1)))
            self.loss = speed * flow.edge
        else:
            # Nothing is upwind: every site is an edge, and mu is its rate of decay per step.
            self.exchange, self.loss = np.zeros((len(xy), len(xy))), np.ones(len(xy))

    def dynamics(self, values: Parameters) -> Dynamics:
        drift = values.theta * self.exchange - np.diag(values.mu * self.loss)
        return Dynamics(drift, Scaling(values.reversion, values.network_reversion))


def usual_levels(readings: Array, otherwise: float) -> Array:
    """What each site reverts to: the network's mean, plus as much of its own offset as lasts.

    That share is told by how well the offsets of the two halves of the history agree.
    """
    if not np.isfinite(readings).any():
        return np.full(readings.shape[1], otherwise)
    departures = readings - mean_of_present(readings, axis=1)[:, None]
    offsets, early, late = (
        np.nan_to_num(mean_of_present(part)) for part in (departures, *np.array_split(departures, 2))
    )
    lasting = np.clip(early @ late / (offsets @ offsets), 0, 1) if offsets.any() else 0.0
    return np.nanmean(readings) + lasting * offsets


def fit_parameters(xy: Array, velocity: Array, readings: Array, given: dict[str, float]) -> Parameters:
    """Fit the parameters that are not given. `readings` are on even steps, less their usual levels."""
    patch = _central_patch(xy, readings)
    coupling, readings = Coupling(xy[patch], velocity), readings[:, patch]
    fixed = {name: value for name, value in given.items() if name in _RANGES}
    if not coupling.moving:
        fixed.setdefault("theta", _RANGES["theta"][0])
    if len(patch) == 1:
        fixed.setdefault("reversion", _RANGES["reversion"][0])
    if "noise" in given and ("sigma" in given or not given["noise"]):
        fixed["ratio"] = given["noise"] / given.get("sigma", 1.0)
    free = [name for name in _RANGES if name not in fixed]
    start, lower, upper = np.log([_RANGES[name] for name in free]).reshape(-1, 3).T

    def named(logs: Array) -> dict[str, float]:
        return fixed | dict(zip(free, np.exp(logs).tolist(), strict=True))

    def given_sigma(logs: Array) -> float | None:
        return given.get("sigma", given["noise"] / named(logs)["ratio"] if given.get("noise") else None)

    trial = _Trial(readings)
    if not trial.informative:
        present = readings[np.isfinite(readings)]
        sigma = given_sigma(start) or (float(present.std()) if present.size else 0.0)
        idle = {name: 0.0 for name in free if name.endswith("reversion")}
        note = "the history is too short or too steady to fit" if free else ""
        return Parameters(**named(start) | idle, sigma=sigma, note=note)

    @functools.lru_cache(maxsize=2)
    def evaluate(logs: tuple[float, ...]) -> tuple[Array, Array, float]:
        """Errors, their variances, and sigma.

        Each lead has a scale of its own, or the fit would give up good means to get their spreads right.
        """
        values = Parameters(**named(np.array(logs)), note="")
        errors, variances = trial.errors(coupling.dynamics(values), values.ratio)
        scales, sigma = trial.mean_by_lead(errors**2 / variances).clip(1e-300), given_sigma(np.array(logs))
        if sigma:
            scales[trial.lead_numbers == 0] = sigma**2
        return errors, scales * variances, sigma or math.exp(trial.weights @ np.log(scales) / 2)

    def cost(logs: Array) -> float:
        errors, variances, _ = evaluate(tuple(logs))
        deviance = trial.weights @ (np.log(variances) + errors**2 / variances)
        return _STEEPENING * float(deviance + _PULL * np.sum((logs - start) ** 2))

    def derivatives(logs: Array) -> tuple[Array, Array]:
        """The gradient, and Fisher's information as the curvature."""
        errors, variances, _ = evaluate(tuple(logs))
        nudged = [evaluate(tuple(each)) for each in logs + _NUDGE * np.eye(len(logs))]
        of_errors = np.array([each[0] - errors for each in nudged]) / _NUDGE
        of_logs = np.log([each[1] / variances for each in nudged]) / _NUDGE
        by_error, by_log = of_errors * (2 * trial.weights / variances), of_logs * trial.weights
        gradient = by_error @ errors + by_log @ (1 - errors**2 / variances) + 2 * _PULL * (logs - start)
        curvature = by_error @ of_errors.T + by_log @ of_logs.T + 2 * _PULL * np.eye(len(logs))
        return _STEEPENING * gradient, _STEEPENING * curvature

    best = descend(cost, derivatives, start, lower, upper, _MOST_STEPS) if free else start
    return Parameters(**named(best), sigma=evaluate(tuple(best))[2], note="")


def _central_patch(xy: Array, readings: Array) -> Array:
    """The sites nearest the middle, of those that report at least half as often as the best."""
    counts = np.isfinite(readings).sum(axis=0)
    sites = np.flatnonzero(2 * counts >= counts.max())
    distances = np.hypot(*(xy[sites] - xy[sites].mean(axis=0)).T)
    return np.sort(sites[np.argsort(distances.round(4), kind="stable")[:_MOST_SITES]])


class _Trial:
    """Forecasts from windows spread over the history, which are filtered side by side.

    They share the gains of a window with no gap; a missing reading corrects nothing.
    """

    def __init__(self, readings: Array) -> None:
        rows, sites = readings.shape
        length = int(np.clip(rows // 3, _HEARD, _WINDOW))
        self._leads = 2 ** np.arange(1 + int(np.clip(np.log2(max(rows, 8) / 8), 0, _MOST_DOUBLINGS)))
        present = np.isfinite(readings)
        ends = np.arange(length - 1, rows - 1)
        heard = np.logical_and.reduce([present[ends - back] for back in range(_HEARD)])
        chosen = np.flatnonzero((heard & present[ends + 1]).any(axis=1))
        chosen = thinned(chosen, min(_FORECASTS // sites, _MOST_WINDOWS))
        ends, heard = ends[chosen], heard[chosen]
        # Arrays are (rows or leads, sites, windows).
        self._windows = readings[ends + np.arange(1 - length, 1)[:, None]].transpose(0, 2, 1).copy()
        self._first = np.nan_to_num(filled_forward(readings)[ends + 1 - length]).T if len(ends) else ends
        padded = np.vstack([readings, np.full((self._leads[-1], sites), np.nan)])
        self._truth = np.where(heard, padded[ends + self._leads[:, None]], np.nan).transpose(0, 2, 1)
        self._scored = np.isfinite(self._truth)
        changes = (self._truth[0] - self._windows[-1])[self._scored[0]]
        self.informative = len(changes) >= _FEWEST_CHANGES and bool(changes.any())
        self.lead_numbers = np.nonzero(self._scored)[0]
        # Neighbouring long forecasts tell nearly the same, so together they weigh as much as the next step.
        shares = np.where(self._leads == 1, 1.0, 1 / max(len(self._leads) - 1, 1))
        # They also overlap, so among few sites they are few independent cases, and weigh less.
        weights = (shares * np.minimum(1, sites / self._leads))[self.lead_numbers]
        self.weights = weights / (weights.sum() or 1.0)

    def mean_by_lead(self, values: Array) -> Array:
        """For each forecast, the mean over those of its lead."""
        numbers = self.lead_numbers
        return (np.bincount(numbers, values) / np.bincount(numbers).clip(1))[numbers]

    def errors(self, dynamics: Dynamics, ratio: float) -> tuple[Array, Array]:
        """The error of every forecast, and its variance at sigma = 1."""
        sites, transition = len(self._first), dynamics.over(1.0)
        kalman, states = Filter(dynamics, ratio, 0.0), np.vstack([self._first, 0 * self._first])
        kalman.gain_of_a_full_row()
        for row in self._windows[1:]:
            states = transition.move(states)
            innovations = row - states[:sites]
            states += kalman.gain_of_a_full_row().T @ np.where(np.isnan(innovations), 0.0, innovations)
        errors, variances = np.empty((2, *self._truth.shape))
        for number, lead in enumerate(self._leads):
            transition = transition.twice() if lead > 1 else transition
            errors[number] = transition.move(states)[:sites] - self._truth[number]
            variances[number] = transition.spread(kalman.covariance).diagonal()[:sites, None] + ratio**2
        return errors[self._scored], variances[self._scored]
