"""Scores of what operators act on: the plant's total output, and ramps."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from benchbed import Metric, Outcome

from .errors import root

# A ramp is a change since the issue time of more than this many training standard deviations.
_RAMP = 0.5


def _total_error(outcome: Outcome) -> NDArray:
    scored = np.isfinite(outcome.truth)
    return ((outcome.mean - outcome.truth).sum(axis=2, where=scored) / scored.sum(axis=2)) ** 2


def _ramps(outcome: Outcome) -> tuple[NDArray, NDArray]:
    true, predicted = (
        np.sign(change, where=np.abs(change) > _RAMP * outcome.spread, out=np.zeros_like(change))
        for change in (outcome.truth - outcome.start[:, None], outcome.mean - outcome.start[:, None])
    )
    return 2.0 * (true * predicted > 0), np.abs(true) + np.abs(predicted)


METRICS = {
    "total-rmse": Metric(
        _total_error, root, bounds=(0, inf), description="RMSE of the total over all targets, per target."
    ),
    "ramp-f1": Metric(
        _ramps,
        lambda means: np.where(means[1] > 0, means[0] / means[1], 1.0),
        best=inf,
        bounds=(0, 1),
        description="F1 score for calling large changes in the right direction.",
    ),
}
