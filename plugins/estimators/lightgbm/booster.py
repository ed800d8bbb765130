"""One learner: a ridge regression, trees on what it leaves, and trees for the size of the error."""

from typing import Any

import numpy as np

import benchbed

from ...numerics.readings import Array

LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
FEWEST_ROWS = 24
_PENALTIES = (3.0, 0.3, 0.03, 3e-3, 1e-4)
_PATIENCE = 8
_SPREAD_TREES = 20
# No error is taken to be narrower than this share of the usual one.
_NARROWEST = 0.02
# Trees see rounded numbers, so that the last digits, which differ between CPUs, move no split.
_DECIMALS = 4
_SETTINGS = {
    "objective": "l2",
    "learning_rate": 0.15,
    "num_leaves": 15,
    "max_bin": 63,
    "feature_fraction": 0.5,
    "lambda_l2": 10.0,
    "feature_pre_filter": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbosity": -1,
}


class Booster:
    """Learns `changes` (rows,) from `predictors` (rows, k); the trees also see `context` (rows, m).

    Each of the two `folds` (rows,) trains one set of trees, and stops the other's when it no longer gains.
    Their errors on each other's rows give the quantiles.
    """

    def __init__(
        self, predictors: Array, context: Array, changes: Array, folds: Array, trees: int, seed: int
    ) -> None:
        self._lightgbm = benchbed.require("lightgbm", "boosting")
        self._settings = {
            **_SETTINGS,
            "seed": seed,
            "min_data_in_leaf": int(np.clip(len(folds) // 150, 5, 50)),
        }
        self._coefficients, errors = _ridge(predictors, changes, folds)
        line, features = self._features(predictors, context)
        table = self._lightgbm.Dataset(features, (changes - line).round(_DECIMALS), params=self._settings)
        self._sets = []
        for side in (folds, ~folds):
            grown, count = self._grow(table, np.flatnonzero(side), np.flatnonzero(~side), trees)
            if count:
                self._sets.append((grown, count))
                errors[~side] -= _predict(grown, features[~side], count)
        roots = np.sqrt(np.abs(errors)).round(_DECIMALS)
        table.set_label(roots)
        settings = {**self._settings, "num_leaves": 7, "learning_rate": 0.2}
        settings["min_data_in_leaf"] = max(40, len(folds) // 40)
        self._spread = self._lightgbm.train(settings, table, _SPREAD_TREES)
        self._narrowest = max(_NARROWEST * float(roots.mean()) ** 2, 1e-9)
        self._shape = np.quantile(errors / self._width(features), LEVELS)

    def predict(self, predictors: Array, context: Array) -> tuple[Array, Array]:
        """The change, (rows,), and the quantiles of its error, (levels, rows)."""
        line, features = self._features(predictors, context)
        change = line + sum(_predict(grown, features, count) for grown, count in self._sets) / 2
        return change, np.outer(self._shape, self._width(features))

    def _features(self, predictors: Array, context: Array) -> tuple[Array, Array]:
        line = predictors @ self._coefficients
        return line, np.column_stack([predictors, context, line]).round(_DECIMALS).astype(np.float32)

    def _width(self, features: Array) -> Array:
        return np.maximum(np.maximum(_predict(self._spread, features, None), 0) ** 2, self._narrowest)

    def _grow(self, table: Any, taught: Array, tested: Array, trees: int) -> tuple[Any, int]:
        """Trees, and how many of them do best on the tested rows. That may be none."""
        grown = self._lightgbm.Booster(self._settings, table.subset(taught.tolist()))
        grown.add_valid(table.subset(tested.tolist()), "tested")
        least, best = float(np.mean(table.get_label()[tested].astype(float) ** 2)), 0
        for count in range(1, trees + 1):
            if grown.update() or count > best + _PATIENCE:
                break
            if (loss := grown.eval_valid()[0][2]) < least * (1 - 1e-4):
                least, best = loss, count
        return grown.free_dataset(), best


def _predict(trees: Any, features: Array, count: int | None) -> Array:
    return np.asarray(trees.predict(features, num_iteration=count, num_threads=1))


def _ridge(predictors: Array, changes: Array, folds: Array) -> tuple[Array, Array]:
    """Coefficients under the penalty that carries best from each fold to the other, and those errors."""
    sizes = (predictors**2).mean(axis=0)
    sizes = np.diag(sizes + 1e-3 * sizes.mean() + 1e-9)
    moments = [
        (predictors[s].T @ predictors[s], predictors[s].T @ changes[s], s.sum()) for s in (folds, ~folds)
    ]
    trials = []
    for penalty in _PENALTIES:
        first, second = (np.linalg.solve(gram + penalty * n * sizes, cross) for gram, cross, n in moments)
        errors = changes - np.where(folds, predictors @ second, predictors @ first)
        trials.append((float(f"{errors @ errors:.6g}"), penalty, errors))
    _, penalty, errors = min(trials, key=lambda trial: trial[0])
    gram, cross, count = (one + other for one, other in zip(*moments, strict=True))
    return np.linalg.solve(gram + penalty * count * sizes, cross), errors
