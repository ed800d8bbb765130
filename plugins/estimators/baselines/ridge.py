"""Ridge regression whose penalty is chosen on blocks of time that were left out."""

import numpy as np
from scipy.linalg import eigh

from ...numerics.readings import Array

_FOLDS = 4
# Relative to the mean variance of a feature. The last shrinks every coefficient to nothing.
_PENALTIES = np.r_[np.inf, 10.0 ** np.arange(3, -8.5, -0.5)]


def fit_ridge(features: Array, targets: Array, steps: Array) -> tuple[Array, Array]:
    """Coefficients, (features, outputs), and the residuals of left-out blocks, shaped like `targets`.

    steps: the time step of each row. Near rows are alike, so leaving out single ones would flatter.
    """
    gram, moments = features.T @ features, features.T @ targets
    distinct, rank = np.unique(steps, return_inverse=True)
    if len(distinct) < 2 * _FOLDS or not np.trace(gram) > 0:
        return np.zeros_like(moments), targets
    penalties = _PENALTIES * np.trace(gram) / len(gram)
    fold_of = rank * _FOLDS // len(distinct)

    folds, errors = [], np.zeros(len(penalties))
    for fold in range(_FOLDS):
        rows = fold_of == fold
        own_gram, own_moments = features[rows].T @ features[rows], features[rows].T @ targets[rows]
        variances, axes = eigh(gram - own_gram)
        projected = axes.T @ (moments - own_moments)
        gains = 1 / (variances + penalties[:, None])
        # Each penalty's squared error on the block, less that of predicting zero.
        quadratic = (axes.T @ own_gram @ axes) * (projected @ projected.T)
        linear = (projected * (axes.T @ own_moments)).sum(axis=1)
        errors += ((gains @ quadratic) * gains).sum(axis=1) - 2 * gains @ linear
        folds.append((rows, axes, projected, gains))

    best, residuals = errors.argmin(), targets.copy()
    if best == 0:
        return np.zeros_like(moments), residuals
    for rows, axes, projected, gains in folds:
        residuals[rows] -= features[rows] @ (axes @ (gains[best, :, None] * projected))
    return np.linalg.solve(gram + penalties[best] * np.eye(len(gram)), moments), residuals
