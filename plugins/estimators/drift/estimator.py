"""The `drift` estimator."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import ThreadpoolController

import benchbed

from ...numerics.parameters import check_integer
from ...numerics.readings import fallback_level
from .forecaster import Forecaster
from .kernels import Floats, Ints
from .process import Process
from .record import Record
from .stack import LEVELS
from .trajectories import Copula, Waves

INGREDIENTS = ("motion", "scales", "tracking", "sensors", "regression", "stacking", "calibration")
# A fit to fewer steps than this is redone whenever the record has doubled.
SETTLED_STEPS = 64
# A query whose trajectories would hold more numbers than this gets quantiles only.
MOST_SAMPLED_VALUES = 200_000
CALLS_PER_COPULA = 100
# Its matrices are small, so more BLAS threads would only spin.
_POOLS = ThreadpoolController()


class Drift:
    """Kriging under a moving, multi-scale covariance that is tracked and corrected online.

    point: "mean" for the least squared error, or "median" for the least absolute error.
    samples, seed: how many trajectories to draw, 0 for none, and their seed.
    without: ingredients to switch off, for ablation.
    """

    traits = benchbed.Traits(label="ours")

    def __init__(
        self, point: str = "mean", samples: int = 32, seed: int = 0, without: Sequence[str] = ()
    ) -> None:
        if point not in ("mean", "median"):
            raise benchbed.InputError(f'\'point\' must be "mean" or "median"; got {point!r}.')
        check_integer(0, samples=samples, seed=seed)
        if samples in (1, None):
            raise benchbed.InputError(f"'samples' must be 0 for none, or at least 2; got {samples}.")
        names = [without] if isinstance(without, str) else without
        if not isinstance(names, Sequence) or any(name not in INGREDIENTS for name in names):
            raise benchbed.InputError(f"'without' takes any of {', '.join(INGREDIENTS)}; got {without!r}.")
        self.point, self.samples, self.seed, self.without = point, samples, seed, tuple(names)

    @_POOLS.wrap(limits=1, user_api="blas")
    def fit(self, history: benchbed.Observations) -> "Drift":
        self.record_, self.fallback_ = Record(history), fallback_level(history)
        self._restart()
        return self

    def _restart(self) -> None:
        self._calls = 0
        self._copula: tuple[tuple[bytes, bytes, int], Copula] | None = None
        self.forecaster_ = (
            Forecaster(Process(self.record_, frozenset(self.without))) if self._spread() else None
        )

    def _spread(self, steps: int | None = None) -> float:
        """The standard deviation of the latest steps; 0 if they differ only by rounding."""
        values = self.record_.values[-steps:] if steps else self.record_.values
        values = values[np.isfinite(values)]
        return float(values.std()) if values.size and np.ptp(values) > 1e-12 * np.abs(values).max() else 0.0

    @property
    def velocity_(self) -> Floats:
        """The latest cloud motion, m/s toward east and north."""
        if self.forecaster_ is None or not self.forecaster_.process.moving:
            return np.zeros(2)
        return self.forecaster_.process.current.velocity * self.record_.spacing / self.record_.step

    def _outgrown(self, moved: int) -> bool:
        """Whether the record has changed too much for small steps to follow."""
        if self.forecaster_ is None or moved < 0:
            return True
        process = self.forecaster_.process
        filled = np.count_nonzero(~np.isnan(self.record_.values).all(axis=1))
        if not filled or (process.steps < SETTLED_STEPS and filled >= 2 * process.steps):
            return True
        return self._spread(max(moved, 30)) > 5 * process.scale and self._spread() > 2 * process.scale

    @_POOLS.wrap(limits=1, user_api="blas")
    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        record = self.record_
        moved = record.extend(recent)
        if self._outgrown(moved):
            self._restart()
        elif self.forecaster_ is not None:
            self.forecaster_.advance(moved)
        sunlight, (low, high) = record.sunlight(query), recent.bounds
        shape = (len(query.leads), len(query.xy))
        sampled = 0 < self.samples * shape[0] * shape[1] <= MOST_SAMPLED_VALUES

        samples = None
        if self.forecaster_ is None:
            known = record.values[np.isfinite(record.values)]
            mean = np.full(shape, known[-1] if known.size else self.fallback_)
            sunlight = sunlight if known.size else np.ones(1)
            std, quantiles = np.zeros(shape), np.repeat(mean[..., None], len(LEVELS), axis=-1)
            samples = np.repeat(mean[..., None], self.samples, axis=-1) if sampled else None
        else:
            process, (xy, sites) = self.forecaster_.process, record.locate(query.xy)
            leads = np.round(query.leads / record.step, 3)
            mean, std, quantiles = self.forecaster_.predict(xy, sites, leads)
            mean, quantiles = (
                process.centre + process.scale * mean,
                process.centre + process.scale * quantiles,
            )
            std *= process.scale
            if sampled:
                samples = self._copula_for(self.forecaster_, xy, sites, leads).samples(quantiles)

        def restored(values: Floats) -> Floats:
            return np.clip(values * sunlight, low, high)

        bands = dict(zip(LEVELS.tolist(), restored(np.moveaxis(quantiles, -1, 0)), strict=True))
        return benchbed.Prediction(
            restored(mean) if self.point == "mean" else bands[0.5].copy(),
            std * sunlight,
            bands,
            None if samples is None else restored(np.moveaxis(samples, -1, 0)),
        )

    def _copula_for(self, forecaster: Forecaster, xy: Floats, sites: Ints, leads: Floats) -> Copula:
        """The errors' joint shape changes slowly, so one draw of it serves a query for many calls."""
        self._calls += 1
        key = (xy.tobytes(), leads.tobytes(), self._calls // CALLS_PER_COPULA)
        if self._copula is None or self._copula[0] != key:
            waves = Waves(
                forecaster.process.current, self.samples, np.random.default_rng([self.seed or 0, key[-1]])
            )
            self._copula = key, Copula(forecaster.error_scores(sites, leads, waves))
        return self._copula[1]
