"""Recursive least squares for every sensor, shrunk toward the equation that fits all of them."""

from typing import NamedTuple

import numpy as np

from ...numerics.readings import Array

# Ridge penalties to choose from, each as the number of steps that it weighs as much as.
_POOLED_PENALTIES = (1e-4, 1e-2, 0.3, 3.0, 30.0, 300.0)
_OWN_PENALTIES = (np.inf, 300.0, 30.0, 3.0, 0.3)
_FOLDS = 3
# The size of errors changes faster than the equations do.
_ERROR_MEMORY = 0.1


class Rows(NamedTuple):
    """predictors: (places, steps, predictors). changes: (places, steps), NaN where unknown."""

    predictors: Array
    changes: Array


class _Moments(NamedTuple):
    gram: Array
    cross: Array


class Regression:
    """Predicts changes. `memory` and `horizon` are in steps.

    The two penalties are chosen once, by leaving out each third of the first rows in turn.
    """

    def __init__(self, rows: Rows, horizon: int, memory: float) -> None:
        places, steps, _ = rows.predictors.shape
        self._keep, self._keep_errors = np.exp(-1 / memory), np.exp(-1 / (_ERROR_MEMORY * memory))
        known = np.isfinite(rows.changes)
        # Penalties are measured in each predictor's own mean square, floored for one that hardly varied.
        self._sizes = np.einsum("psk,psk->k", rows.predictors, rows.predictors) / max(places * steps, 1)
        self._sizes = self._sizes + 1e-3 * self._sizes.mean() + 1e-9
        self._moments = _moments(rows, self._keep ** np.arange(steps)[::-1])
        self._penalties, errors = (_POOLED_PENALTIES[-1], np.inf), rows.changes
        if known.any(axis=0).sum() >= 4 * _FOLDS:
            self._penalties, errors = self._cross_validated(rows, horizon)
        self._squares, self._counts = np.zeros((2, places))
        self._usual = float(np.mean(errors[known] ** 2)) if known.any() else 2.0
        self._note(errors)
        self._coefficients = self._solve(self._moments, *self._penalties)

    def update(self, rows: Rows) -> None:
        steps = rows.changes.shape[1]
        if not steps:
            return
        self._note(rows.changes - _applied(rows.predictors, self._coefficients))
        added = _moments(rows, self._keep ** np.arange(steps)[::-1])
        for total, new in zip(self._moments, added, strict=True):
            total *= self._keep**steps
            total += new
        self._coefficients = self._solve(self._moments, *self._penalties)

    def predict(self, predictors: Array) -> tuple[Array, Array]:
        """The change and its variance, from predictors of (places, predictors)."""
        pooled = (self._squares.sum() + self._usual) / (self._counts.sum() + 1)
        own = (self._squares + pooled) / (self._counts + 1)
        return (predictors * self._coefficients).sum(axis=1), (own + pooled) / 2

    def _note(self, errors: Array) -> None:
        weights = np.isfinite(errors) * self._keep_errors ** np.arange(errors.shape[1])[::-1]
        fade = self._keep_errors ** errors.shape[1]
        self._squares = fade * self._squares + (weights * np.nan_to_num(errors) ** 2).sum(axis=1)
        self._counts = fade * self._counts + weights.sum(axis=1)

    def _solve(self, moments: _Moments, pooled_penalty: float, own_penalty: float) -> Array:
        gram, cross = moments
        pooled = np.linalg.solve(
            gram.mean(axis=0) + np.diag(pooled_penalty * self._sizes), cross.mean(axis=0)
        )
        if own_penalty == np.inf:
            return np.broadcast_to(pooled, cross.shape)
        left = (cross - gram @ pooled)[..., None]
        return pooled + np.linalg.solve(gram + np.diag(own_penalty * self._sizes), left)[..., 0]

    def _cross_validated(self, rows: Rows, horizon: int) -> tuple[tuple[float, float], Array]:
        """The best penalties, and their errors on the rows left out."""
        steps, folds = np.arange(rows.changes.shape[1]), []
        gap = min(horizon, len(steps) // (4 * _FOLDS))
        for block in np.array_split(steps, _FOLDS):
            # Changes that overlap those of the block would give it away.
            apart = (steps < block[0] - gap) | (steps > block[-1] + gap)
            folds.append((rows.predictors[:, block[0] : block[-1] + 1], _moments(rows, 1.0 * apart)))

        def errors(penalties: tuple[float, float]) -> Array:
            fitted = [_applied(block, self._solve(moments, *penalties)) for block, moments in folds]
            return rows.changes - np.hstack(fitted)

        def loss(penalties: tuple[float, float]) -> float:
            return float(f"{np.nansum(errors(penalties) ** 2):.6g}")

        best = min(((pooled, np.inf) for pooled in _POOLED_PENALTIES[::-1]), key=loss)
        if len(rows.changes) > 1:
            best = min(((best[0], own) for own in _OWN_PENALTIES), key=loss)
        return best, errors(best)


def _moments(rows: Rows, weights: Array) -> _Moments:
    weighted = (rows.predictors * (weights * np.isfinite(rows.changes))[..., None]).swapaxes(1, 2)
    return _Moments(weighted @ rows.predictors, (weighted @ np.nan_to_num(rows.changes)[..., None])[..., 0])


def _applied(predictors: Array, coefficients: Array) -> Array:
    return (predictors @ coefficients[..., None])[..., 0]
