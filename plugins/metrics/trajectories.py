"""Scores of joint samples over space and time."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from benchbed import Metric, Outcome

# The variogram score takes all pairs, so it uses this many targets, evenly spaced in the site list.
_VARIOGRAM_TARGETS = 16


def _energy(outcome: Outcome) -> NDArray | None:
    """At each lead, of the trajectory up to that lead; scaled per point, to the units of the data."""
    if outcome.samples is None:
        return None
    scored = np.isfinite(outcome.truth)
    points = scored.sum(axis=2).cumsum(axis=1)

    def mean_distance(difference: NDArray) -> NDArray:
        return np.sqrt((difference**2).sum(axis=-1, where=scored).cumsum(axis=-1) / points).mean(axis=0)

    # Each sample against the next is an unbiased estimate of the distance between two draws.
    between = outcome.samples - np.roll(outcome.samples, 1, axis=0)
    return mean_distance(outcome.samples - outcome.truth) - mean_distance(between) / 2


def _variogram(outcome: Outcome) -> tuple[NDArray, NDArray] | None:
    """Order 0.5, over pairs among the targets at each lead and at the lead before it."""
    if outcome.samples is None:
        return None
    issues, leads, targets = outcome.truth.shape
    chosen = np.linspace(0, targets - 1, min(targets, _VARIOGRAM_TARGETS)).round().astype(int)
    errors, pairs = np.zeros((2, issues, leads))
    for lead in range(leads):
        span = slice(max(lead - 1, 0), lead + 1)
        truth = outcome.truth[:, span][..., chosen].reshape(issues, -1)
        samples = outcome.samples[:, :, span][..., chosen].reshape(-1, *truth.shape)
        one, other = np.triu_indices(truth.shape[1], 1)
        expected = np.sqrt(np.abs(samples[..., one] - samples[..., other])).mean(axis=0)
        error = (np.sqrt(np.abs(truth[:, one] - truth[:, other])) - expected) ** 2
        errors[:, lead], pairs[:, lead] = np.nansum(error, axis=1), np.isfinite(error).sum(axis=1)
    return errors, pairs


METRICS = {
    "energy": Metric(_energy, description="Energy score of the trajectories up to each lead."),
    "variogram": Metric(
        _variogram,
        lambda means: means[0] / means[1],
        bounds=(0, inf),
        description="Variogram score: are the differences between sites and leads right?",
    ),
}
