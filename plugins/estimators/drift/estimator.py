"""The `drift` estimator."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import ThreadpoolController

import benchbed

from ...numerics.parameters import check_integer
from ...numerics.readings import fallback_level
from .calibration import LEVELS
from .cycles import DAY
from .field import Field
from .forecaster import Forecaster
from .kernels import Floats, Ints
from .process import Process
from .record import Record
from .single_map import SingleMap
from .trajectories import Copula, Waves

INGREDIENTS = (
    "cycles",
    "standing",
    "motion",
    "scales",
    "tracking",
    "sensors",
    "regression",
    "autoregression",
    "stacking",
    "calibration",
)
SHAPED_BY = (
    "melpitz",
    "pv-plant",
    "sarah",
    "nsrdb-block",
    "mains",
    "pvod",
    "molene",
    "irish-wind",
    "sic97",
    "heaton",
)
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

    traits = benchbed.Traits(label="ours", shaped_by=SHAPED_BY)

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
        record = self.record_
        self._fitted_at, self._calls = record.now, 0
        self._copula: tuple[tuple[bytes, bytes, int], Copula] | None = None
        self.forecaster_: Forecaster | None = None
        self.map_: SingleMap | None = None
        present = ~np.isnan(record.values)
        values, filled = record.values[present], np.flatnonzero(present.any(axis=1))
        # Readings that differ only by rounding are one constant.
        if not values.size or np.ptp(values) <= 1e-12 * np.abs(values).max():
            return
        if len(filled) == 1:
            self.map_ = SingleMap(record.xy[present[filled[0]]], values)
        else:
            self.forecaster_ = Forecaster(Process(Field(record, frozenset(self.without))))

    @property
    def velocity_(self) -> Floats:
        """The latest cloud motion, m/s toward east and north."""
        if self.forecaster_ is None or not self.forecaster_.process.moving:
            return np.zeros(2)
        return self.forecaster_.process.current.velocity * self.record_.spacing / self.record_.step

    def _outgrown(self, field: Field, moved: int) -> bool:
        """Whether the record has changed too much for small steps to follow."""
        record, filled = self.record_, len(field.filled)
        if not filled or (field.steps < SETTLED_STEPS and filled >= 2 * field.steps):
            return True
        # Cycles are fitted only here, and they change with the seasons.
        span, since = len(record.values) * record.step, (record.now - self._fitted_at) * record.step
        due = min(span / 4, 7 * DAY) if field.cycles.daily else span / 4
        if span >= 2 * DAY and since > max(due, DAY, 2 * SETTLED_STEPS * record.step):
            return True
        return field.size(max(moved, 30)) > 5 and field.size(filled) > 2

    def _catch_up(self, recent: benchbed.Observations) -> None:
        moved = self.record_.extend(recent)
        if not moved and not self.record_.fresh:
            return
        if self.forecaster_ is None or moved < 0:
            self._restart()
            return
        self.forecaster_.field.read(moved, self.record_.fresh)
        if self._outgrown(self.forecaster_.field, moved):
            self._restart()
        else:
            self.forecaster_.advance(moved)

    @_POOLS.wrap(limits=1, user_api="blas")
    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        self._catch_up(recent)
        record = self.record_
        sunlight, (low, high) = record.sunlight(query), recent.bounds
        shape = (len(query.leads), len(query.xy))
        (xy, sites), leads = record.locate(query.xy), np.round(query.leads / record.step, 3)
        if self.forecaster_ is not None:
            mean, std, quantiles = self.forecaster_.predict(xy, sites, leads, record.planned_inputs(query))
            times = (record.now + leads) * record.step
            centre, scale = (part[:, None] for part in self.forecaster_.field.cycles.at(times))
            mean, std = centre + scale * mean, scale * std
            quantiles = centre[..., None] + scale[..., None] * quantiles
        elif self.map_ is not None:
            mean, std, quantiles = self.map_.forecast(xy, leads + record.steps_since_a_reading())
        else:
            known = record.values[np.isfinite(record.values)]
            mean = np.full(shape, known[-1] if known.size else self.fallback_)
            sunlight = sunlight if known.size else np.ones(1)
            std, quantiles = np.zeros(shape), np.repeat(mean[..., None], len(LEVELS), axis=-1)
        sampled = 0 < self.samples * shape[0] * shape[1] <= MOST_SAMPLED_VALUES
        samples = self._copula_for(xy, sites, leads).samples(quantiles) if sampled else None

        def restored(values: Floats) -> Floats:
            return np.clip(values * sunlight, low, high)

        bands = dict(zip(LEVELS.tolist(), restored(np.moveaxis(quantiles, -1, 0)), strict=True))
        return benchbed.Prediction(
            restored(mean) if self.point == "mean" else bands[0.5].copy(),
            std * sunlight,
            bands,
            None if samples is None else restored(np.moveaxis(samples, -1, 0)),
        )

    def _copula_for(self, xy: Floats, sites: Ints, leads: Floats) -> Copula:
        """The errors' joint shape changes slowly, so one draw of it serves a query for many calls."""
        self._calls += 1
        key = (xy.tobytes(), leads.tobytes(), self._calls // CALLS_PER_COPULA)
        if self._copula is None or self._copula[0] != key:
            random = np.random.default_rng([self.seed or 0, key[-1]])
            if self.forecaster_ is not None:
                waves = Waves(self.forecaster_.process.current, self.samples, random)
                scores = np.array([self.forecaster_.error_scores(sites, lead, waves) for lead in leads])
            elif self.map_ is not None:
                scores = np.repeat(self.map_.error_scores(xy, self.samples, random)[None], len(leads), axis=0)
            else:
                scores = np.zeros((len(leads), len(xy), self.samples))
            self._copula = key, Copula(scores)
        return self._copula[1]
