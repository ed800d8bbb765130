"""Fitting the covariance by the conditional likelihood of small prediction tasks.

A task predicts one sensor at one lead from its conditioning set, with or without the sensor's own past.
Sensors stand still, so one solve serves every time step, and the data enter only through a scatter matrix.
"""

from dataclasses import dataclass, replace

import numpy as np

from .conditioning_sets import Anomalies, ConditioningSets, Network, choose, target_points
from .covariance import Covariance
from .kernels import Floats, Ints, inverse

# Degrees of freedom of each task's error variance: one bad sensor cannot steer the fit.
TAILS = 4.0
# Tasks overlap and their errors last, so a sample counts for less than one against the prior.
SAMPLE_WORTH = 0.15
# Errors at a longer lead overlap more, so its samples count for less by this power of the lead.
LEAD_DISCOUNT = 0.3
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Tasks:
    """Which site each task predicts, how far ahead, and whether that site is hidden from it."""

    sites: Ints
    leads: Ints
    hidden: Ints

    @classmethod
    def spread(cls, network: Network, leads: Ints, count: int, turn: int = 0) -> "Tasks":
        """Up to `count` tasks over the live sites; lead 0 hides the site. Each `turn` takes other sites."""
        live = np.flatnonzero(network.live)
        each = min(len(live), max(1, count // len(leads)))
        shifts = (turn * len(leads) + np.arange(len(leads))) * GOLDEN % 1
        sites = live[((np.arange(each) + shifts[:, None]) * len(live) / each).astype(int).ravel()]
        lead = np.repeat(leads, each)
        return cls(sites, lead, np.where(lead == 0, sites, -1))

    def __getitem__(self, part: slice) -> "Tasks":
        return Tasks(self.sites[part], self.leads[part], self.hidden[part])


class Likelihood:
    """The tasks' loss as a function of the model, with conditioning sets chosen once by the given model.

    rows, weights: the steps to be predicted, and how much each counts.
    """

    def __init__(
        self,
        model: Covariance,
        network: Network,
        tasks: Tasks,
        size: int,
        anomalies: Anomalies,
        rows: Ints,
        weights: Floats,
    ) -> None:
        targets = target_points(network.xy[tasks.sites, None], tasks.leads[:, None], tasks.sites[:, None])
        sites, lags = choose(model, network, targets, tasks.hidden, size)
        sets = ConditioningSets.solve(model, network, targets, sites, lags)
        readings, variance = replace(sets, lags=lags + tasks.leads[:, None]).read(anomalies, rows)
        truth = anomalies.at(rows, tasks.sites).T
        weights = np.where(np.isnan(truth), 0.0, weights)
        # A sample whose best readings are missing says little about their weights.
        trust = sets.variance / variance[..., 0]
        totals = (weights * trust).sum(axis=1)
        samples = np.concatenate([readings, np.nan_to_num(truth)[..., None]], axis=2)
        samples *= (trust * np.sqrt(weights / np.maximum(totals, 1e-12)[:, None]))[..., None]
        self._scatter = samples.transpose(0, 2, 1) @ samples
        self._points = np.concatenate([network.points(sites, lags), targets], axis=2)
        self._worth = SAMPLE_WORTH * weights.sum(axis=1) / np.maximum(tasks.leads, 1) ** LEAD_DISCOUNT
        self.worth, self.cost = float(self._worth.sum()), 0.015 * size**2 * len(sites)

    def _errors(self, model: Covariance) -> tuple[Floats, Floats, Floats, Floats]:
        """Covariances, the contrasts that give each error, its variance, and its mean square over that."""
        joint = model.between(self._points, self._points)
        contrast = np.ones(joint.shape[:2])
        contrast[:, :-1] = -(inverse(joint[:, :-1, :-1]) @ joint[:, :-1, -1:])[..., 0]
        variance = np.maximum(np.einsum("gi,gi->g", joint[:, -1], contrast), 1e-9)
        square = np.einsum("gi,gi->g", (self._scatter @ contrast[..., None])[..., 0], contrast)
        return joint, contrast, variance, np.maximum(square, 0) / variance

    def _total(self, variance: Floats, ratio: Floats) -> float:
        losses = np.log(variance) + (TAILS + 1) * np.log1p(ratio / TAILS)
        return 0.5 * float(self._worth @ losses)

    def loss(self, model: Covariance) -> float:
        return self._total(*self._errors(model)[2:])

    def derivatives(self, model: Covariance) -> tuple[float, Floats, Floats]:
        """The loss, its gradient, and its Gauss-Newton curvature."""
        joint, contrast, variance, ratio = self._errors(model)
        slopes = model.slopes(self._points, contrast)
        by_variance = (contrast[:, None] @ slopes)[:, 0] / variance[:, None]
        by_weights = inverse(joint[:, :-1, :-1]) @ slopes[:, :-1]
        pull = (TAILS + 1) / (TAILS + ratio)
        scale = self._worth * pull / variance
        missed = (self._scatter[:, :-1] @ contrast[..., None])[..., 0]
        flat = by_weights.reshape(-1, len(model.free))
        gradient = 0.5 * (self._worth * (1 - pull * ratio)) @ by_variance
        gradient -= (scale[:, None] * missed).ravel() @ flat
        curvature = 0.5 * (by_variance.T * self._worth) @ by_variance
        moved = (self._scatter[:, :-1, :-1] @ by_weights) * scale[:, None, None]
        curvature += flat.T @ moved.reshape(flat.shape)
        return self._total(variance, ratio), gradient, curvature
