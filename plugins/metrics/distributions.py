"""Scores of the predicted distribution at each point."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchbed import Metric, Outcome

from .marginal import Marginal, marginal_of

DECILES = np.arange(1, 10) / 10
# A truth that lies on a quantile, such as a cloud factor of 0, must not fall either way by rounding.
_TIE = 1e-9


def _if_uncertain(terms: Callable[[Marginal, NDArray, float], Any]) -> Callable[[Outcome], Any]:
    def guarded(outcome: Outcome) -> Any:
        marginal = marginal_of(outcome)
        return None if marginal is None else terms(marginal, outcome.truth, _TIE * (outcome.spread or 1.0))

    return guarded


def _covered(marginal: Marginal, truth: NDArray, tie: float) -> NDArray:
    return (marginal.quantile(0.05) - tie <= truth) & (truth <= marginal.quantile(0.95) + tie)


def _pinball(marginal: Marginal, truth: NDArray, tie: float) -> NDArray:
    total = np.zeros_like(truth)
    for level in DECILES:
        error = truth - marginal.quantile(level)
        total += np.maximum(level * error, (level - 1) * error)
    return total / len(DECILES)


def _below_deciles(marginal: Marginal, truth: NDArray, tie: float) -> list[NDArray]:
    """Where several deciles equal the truth, the PIT is spread evenly over them."""
    gaps = np.stack([marginal.quantile(level) - truth for level in DECILES])
    first, tied = (gaps < -tie).sum(axis=0), (np.abs(gaps) <= tie).sum(axis=0)
    return [np.clip((decile + 1 - first) / (tied + 1), 0, 1) for decile in range(len(DECILES))]


def _miscalibration(shares: NDArray) -> NDArray:
    return np.abs(np.moveaxis(shares, 0, -1) - DECILES).mean(axis=-1)


METRICS = {
    "crps": Metric(
        _if_uncertain(lambda marginal, truth, tie: marginal.crps(truth)),
        bounds=(0, inf),
        description="Continuous ranked probability score.",
    ),
    "coverage": Metric(
        _if_uncertain(_covered),
        best=0.9,
        bounds=(0, 1),
        description="Share of truths inside the 90 % interval.",
    ),
    "width": Metric(
        _if_uncertain(lambda marginal, truth, tie: marginal.quantile(0.95) - marginal.quantile(0.05)),
        best=None,
        bounds=(0, inf),
        description="Mean width of the 90 % interval.",
    ),
    "pinball": Metric(_if_uncertain(_pinball), bounds=(0, inf), description="Pinball loss over the deciles."),
    "pit": Metric(
        _if_uncertain(_below_deciles),
        _miscalibration,
        bounds=(0, 0.5),
        description="Calibration: mean gap between each decile and the share of truths below it.",
    ),
}
