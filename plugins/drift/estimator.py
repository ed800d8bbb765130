"""The `drift` estimator."""

from collections.abc import Sequence

import numpy as np

import benchbed

from ..numerics.readings import fallback_level
from .forecaster import Forecaster
from .kernels import Floats
from .record import Record
from .sky import Sky
from .stack import LEVELS

INGREDIENTS = ("motion", "scales", "tracking", "sensors", "regression", "stacking", "calibration")
# A fit to fewer steps than this is redone whenever the record has doubled.
SETTLED_STEPS = 64


class Drift:
    """Kriging under a moving, multi-scale covariance that is tracked and corrected online.

    without: ingredients to switch off, for ablation.
    """

    traits = benchbed.Traits(label="ours")

    def __init__(self, without: Sequence[str] = ()) -> None:
        names = [without] if isinstance(without, str) else without
        if not isinstance(names, Sequence) or any(name not in INGREDIENTS for name in names):
            raise benchbed.InputError(
                f"'without' takes a list of: {', '.join(INGREDIENTS)}; got {without!r}."
            )
        self.without = tuple(names)

    def fit(self, history: benchbed.Observations) -> "Drift":
        self.record_, self.fallback_ = Record(history), fallback_level(history)
        self._restart()
        return self

    def _restart(self) -> None:
        self.forecaster_ = Forecaster(Sky(self.record_, frozenset(self.without))) if self._spread() else None

    def _spread(self, steps: int | None = None) -> float:
        """The standard deviation of the latest steps; 0 if they differ only by rounding."""
        values = self.record_.values[-steps:] if steps else self.record_.values
        values = values[np.isfinite(values)]
        return float(values.std()) if values.size and np.ptp(values) > 1e-12 * np.abs(values).max() else 0.0

    @property
    def velocity_(self) -> Floats:
        """The latest cloud motion, m/s toward east and north."""
        if self.forecaster_ is None or not self.forecaster_.sky.moving:
            return np.zeros(2)
        return self.forecaster_.sky.model.velocity * self.record_.spacing / self.record_.step

    def _outgrown(self, moved: int) -> bool:
        """Whether the record has changed too much for small steps to follow."""
        if self.forecaster_ is None or moved < 0:
            return True
        sky = self.forecaster_.sky
        filled = np.count_nonzero(~np.isnan(self.record_.values).all(axis=1))
        if not filled or (sky.steps < SETTLED_STEPS and filled >= 2 * sky.steps):
            return True
        return self._spread(max(moved, 30)) > 5 * sky.scale and self._spread() > 2 * sky.scale

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        record = self.record_
        moved = record.extend(recent)
        if self._outgrown(moved):
            self._restart()
        elif self.forecaster_ is not None:
            self.forecaster_.advance(moved)
        sunlight, (low, high) = record.sunlight(query), recent.bounds
        if self.forecaster_ is None:
            known = record.values[np.isfinite(record.values)]
            level = known[-1] * sunlight if known.size else self.fallback_
            flat = np.clip(np.broadcast_to(level, (len(query.leads), len(query.xy))), low, high)
            return benchbed.Prediction(flat, np.zeros_like(flat))
        sky = self.forecaster_.sky
        mean, std, quantiles = self.forecaster_.predict(
            *record.locate(query.xy), np.round(query.leads / record.step, 3)
        )

        def restored(values: Floats) -> Floats:
            return np.clip((sky.centre + sky.scale * values) * sunlight, low, high)

        bands = dict(zip(LEVELS.tolist(), restored(np.moveaxis(quantiles, -1, 0)), strict=True))
        return benchbed.Prediction(restored(mean), std * sky.scale * sunlight, bands)
