"""Maximum-likelihood fitting of the coupled SDE, at bounded cost."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ...numerics.readings import Array
from .dynamics import Dynamics
from .kalman import Filter, run_starts
from .upwind import upwind

# Start, lower and upper bound. theta = 1 carries a change at the speed of the clouds.
_RANGES = {"theta": (1.0, 0.02, 20.0), "mu": (0.5, 0.01, 50.0), "ratio": (0.2, 1e-3, 20.0)}
_MOST_EVALUATIONS = 150
# The likelihood is flat to first order in the gain, so the fit can settle sooner than a forecast.
_TOLERANCE = 3e-3
_FEWEST_CHANGES = 8
_MOST_ROWS = 600
# Sites that are not coupled are independent, and so many of them tell the parameters well.
_MOST_UNCOUPLED = 24
# About what a gain needs to settle, and what a new interval costs, in updates of the covariance.
_SETTLING = 8


@dataclass(frozen=True)
class Parameters:
    """With time in steps. `ratio` is noise / sigma, which is all that the filter's means depend on."""

    theta: float
    mu: float
    sigma: float
    ratio: float
    note: str = ""


class Coupling:
    """The drift matrix as a function of theta and mu, for a velocity in metres per step."""

    def __init__(self, xy: Array, velocity: Array) -> None:
        self.moving = bool(velocity.any()) and len(xy) > 1
        if self.moving:
            speed, flow = np.linalg.norm(velocity), upwind(xy, velocity)
            self.exchange = speed * (flow.weights - np.diag(flow.weights.sum(axis=1)))
            self.loss = speed * flow.edge
        else:
            # Nothing is upwind: every site is an edge, and mu is its rate of decay per step.
            self.exchange, self.loss = np.zeros((len(xy), len(xy))), np.ones(len(xy))

    def dynamics(self, theta: float, mu: float) -> Dynamics:
        return Dynamics(theta * self.exchange - np.diag(mu * self.loss))


def maximum_likelihood(
    coupling: Coupling, intervals: Array, readings: Array, given: dict[str, float]
) -> Parameters:
    """Fit those of theta, mu, sigma and noise that are not given. Every row must have a reading."""
    if not coupling.moving:
        readings = readings[:, np.isfinite(readings).any(axis=0)]
        readings = readings[:, :: max(1, math.ceil(readings.shape[1] / _MOST_UNCOUPLED))]
        coupling = Coupling(np.zeros((readings.shape[1], 2)), np.zeros(2))
    fixed: dict[str, float] = {name: given[name] for name in ("theta", "mu") if name in given}
    if not coupling.moving:
        fixed.setdefault("theta", _RANGES["theta"][0])
    if "noise" in given and ("sigma" in given or not given["noise"]):
        fixed["ratio"] = given["noise"] / given.get("sigma", 1.0)
    free = [name for name in _RANGES if name not in fixed]
    start, lower, upper = np.log([_RANGES[name] for name in free]).reshape(-1, 3).T
    stretches = [(intervals[rows], readings[rows]) for rows in _stretches(intervals, readings)]

    def named(logs: Array) -> dict[str, float]:
        return fixed | dict(zip(free, np.exp(logs).tolist(), strict=True))

    def sigma_at(ratio: float, otherwise: float) -> float:
        return given.get("sigma", given["noise"] / ratio if given.get("noise") else otherwise)

    def evaluate(logs: Array) -> tuple[float, float]:
        """The deviance per reading, less a constant, and sigma, whose best value has a closed form."""
        values = named(logs)
        dynamics = coupling.dynamics(values["theta"], values["mu"])
        sums = np.zeros(3)
        for stretch in stretches:
            kalman = Filter(dynamics, values["ratio"], _TOLERANCE)
            kalman.update(*stretch)
            sums += kalman.count, kalman.squares, kalman.log_determinant
        _, squares, log_determinant = sums / sums[0]
        sigma = sigma_at(values["ratio"], math.sqrt(squares))
        return 2 * math.log(sigma) + squares / sigma**2 + log_determinant, sigma

    changes = np.concatenate([np.diff(rows, axis=0).ravel() for _, rows in stretches])
    changes = changes[np.isfinite(changes)]
    if len(changes) < _FEWEST_CHANGES or not changes.any():
        values, present = named(start), readings[np.isfinite(readings)]
        sigma = sigma_at(values["ratio"], float(present.std()) if present.size else 0.0)
        note = "the history is too short or too steady to fit" if free else ""
        return Parameters(**values, sigma=sigma, note=note)
    best, note = start, ""
    if free:
        search = minimize(
            lambda logs: evaluate(logs)[0],
            start,
            method="Nelder-Mead",
            bounds=list(zip(lower, upper, strict=True)),
            options={
                "initial_simplex": start + 0.7 * np.eye(len(free) + 1, len(free), -1),
                "xatol": 0.1,
                "fatol": 2e-4,
                "maxfev": _MOST_EVALUATIONS,
            },
        )
        best, note = search.x, "" if search.success else "the likelihood search did not converge"
    return Parameters(**named(best), sigma=evaluate(best)[1], note=note)


def _stretches(intervals: Array, readings: Array) -> list[slice]:
    """All rows, or as much as the budget allows in stretches spread over the history."""
    rows, sites = readings.shape
    # An update of the covariance costs sites³. Rows that share a settled gain are nearly free.
    budget = int(np.clip(36 * (220 / max(sites, 1)) ** 3, 24, 120))
    starts = run_starts(intervals, readings)
    age = np.arange(rows) - np.repeat(starts, np.diff(starts, append=rows))
    costs = (age < _SETTLING) + _SETTLING * ((age == 0) & (intervals != 1))
    if rows <= _MOST_ROWS and costs.sum() <= budget:
        return [slice(0, rows)]
    count = min(4, budget // 12)
    stretches = []
    for part in np.array_split(np.arange(rows), count):
        spent = np.cumsum(np.maximum(costs[part], np.arange(len(part)) < _SETTLING))
        length = min(max(_SETTLING, int((spent <= budget / count).sum())), len(part), _MOST_ROWS // count)
        stretches += [slice(part[0], part[0] + length)] if length else []
    return stretches
