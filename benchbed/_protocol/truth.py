"""The values that predictions are scored against."""

import numpy as np

from .._model.arrays import Array
from .._model.dataset import Dataset
from .conditioning import Conditioning
from .quality import stuck_readings
from .scenario import Protocol
from .splits import lead_steps
from .task import Targets
from .views import nearest_sites, span_of


class Truth:
    """Of these issue times. Nothing outside the steps of `span` is scored or looked at."""

    def __init__(
        self,
        dataset: Dataset,
        conditioning: Conditioning,
        protocol: Protocol,
        span: slice,
        issues: Array,
        usable: Array,
        seed: int,
    ) -> None:
        self._dataset, self._conditioning, self._protocol, self._seed = dataset, conditioning, protocol, seed
        self._raw, self._first = dataset.observations, span.start
        ahead = lead_steps(self._raw.times[span], issues - span.start, np.array(protocol.leads))
        # The issue step itself comes first, then one step for each lead.
        self._absent = np.c_[np.zeros(len(issues), bool), ahead < 0]
        self._steps = np.c_[issues, np.maximum(ahead, 0) + span.start]
        part = span_of(self._raw, span)
        self._stuck = np.zeros(part.values.shape, bool)
        self._stuck[:, usable] = stuck_readings(part, usable, protocol.stuck_steps, hindsight=True)

    def stuck_sites(self) -> Array:
        return np.flatnonzero(self._stuck.any(axis=0))

    def targets(self, observed: Array, held_out: Array) -> dict[str, Targets]:
        targets = {}
        for name in self._protocol.target_sets():
            sites = observed if name == "observed" else held_out
            xy = self._raw.xy[sites]
            if self._protocol.kind == "grid":
                if name != "observed":
                    xy = self._map_points(name)
                    sites = nearest_sites(self._raw.xy, xy)
                values = self._field(xy, sites)
            else:
                values = self._readings(sites)
            values[self._absent] = np.nan
            scale = self._conditioning.score_scale(self._steps, sites)
            if scale is not None:
                values *= scale
                scale = np.nan_to_num(scale[:, 1:])
            truth = values[:, 1:].copy()
            truth[:, ~np.isin(self._protocol.leads, self._protocol.scored_leads(name))] = np.nan
            targets[name] = Targets(xy, sites, truth, values[:, 0].copy(), scale)
        return targets

    def _readings(self, sites: Array) -> Array:
        steps = self._steps[..., None]
        values = self._conditioning.apply(self._raw.values[steps, sites], self._steps, sites)
        values[self._stuck[steps - self._first, sites]] = np.nan
        return values

    def _field(self, xy: Array, sites: Array) -> Array:
        assert self._dataset.truth is not None
        steps, position = np.unique(self._steps, return_inverse=True)
        frames = np.array([self._dataset.truth(xy, float(self._raw.times[step])) for step in steps])
        return self._conditioning.apply(frames, steps, sites)[position]

    def _map_points(self, name: str) -> Array:
        grid = np.asarray(self._dataset.grid, dtype=float)
        if name == "held-out":
            generator = np.random.default_rng(self._seed)
            return generator.uniform(grid.min(axis=0), grid.max(axis=0), (self._protocol.points, 2))
        columns, rows = (np.unique(axis, return_inverse=True)[1] for axis in grid.T)
        stride = self._protocol.grid_stride
        return grid[(columns % stride == 0) & (rows % stride == 0)]
