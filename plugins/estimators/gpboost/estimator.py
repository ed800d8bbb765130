"""The estimator: one process, in the frame that moves with the clouds."""

from dataclasses import replace

import numpy as np

import benchbed

from ...numerics.learning.interpolation import Climate, nearest
from ...numerics.learning.network import Network
from ...numerics.parameters import check_integer, check_velocity
from ...numerics.readings import Array
from ...numerics.series import mean_of_present, thinned
from .process import Process

_MOST_STEPS = 20_000
_FEWEST_POINTS = 10
# The covariance is fitted to a few patches, each of neighbouring places over consecutive steps.
_FIT_POINTS, _PATCHES, _PATCH_PLACES = 1_000, 4, 20
_MAP_POINTS, _MAP_PATCHES = 3_000, 30
# So many gaps are cut into a map, each of one in so many places, to choose among these longer ranges.
_GAPS, _GAP_SHARE, _STRETCHES = 30, 100, (1, 4, 16)
_WINDOW_POINTS, _FEWEST_AGES, _MOST_LAGS = 1_000, 3, 128


class VecchiaProcess:
    """A Gaussian process in space and time with the Vecchia approximation, by GPBoost.

    smoothness: of the Matérn covariance: 0.5 (exponential), 1.5 or 2.5.
    neighbours: how many readings enter each estimate. By default 24, and 40 on a single map.
    velocity: of the clouds, m/s toward east and north. By default it is fitted.
    """

    traits = benchbed.Traits(min_sites=2, shaped_by=("melpitz", "pv-plant", "irish-wind", "sic97", "heaton"))

    def __init__(
        self,
        *,
        smoothness: float = 0.5,
        neighbours: int | None = None,
        velocity: list[float] | None = None,
        seed: int = 0,
    ) -> None:
        if smoothness not in (0.5, 1.5, 2.5):
            raise benchbed.InputError(f"'smoothness' must be 0.5, 1.5 or 2.5; got {smoothness!r}.")
        check_integer(1, neighbours=neighbours)
        check_integer(0, seed=seed)
        check_velocity(velocity)
        self.smoothness, self.neighbours, self.velocity, self.seed = smoothness, neighbours, velocity, seed

    def fit(self, history: benchbed.Observations) -> None:
        benchbed.require("gpboost", "boosting")
        self._network = network = Network(history, _MOST_STEPS)
        self._climate = Climate(network)
        self.velocity_ = (
            network.velocity(history) if self.velocity is None else np.array(self.velocity, float)
        )
        rows = network.history - self._climate.offsets
        self._timed = np.isfinite(rows).any(axis=1).sum() > 1
        self._count = self.neighbours or (24 if self._timed else 40)
        points, values = self._sample(rows)
        self._varies = not len(values) or bool(np.abs(values).max() > 1e-6)
        self.process_ = self._first_guess(rows)
        if self._varies and len(values) >= _FEWEST_POINTS:
            self.process_ = self.process_.refitted(points, values)
        if self._varies and not self._timed and np.isfinite(rows).sum() >= _GAPS * _GAP_SHARE:
            self.process_ = self._best_across_gaps(mean_of_present(rows))
        self._ages = self._window_ages()

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        network, targets = self._network, self._network.local(query.xy)
        shape = (len(query.leads), len(targets))
        rows = network.anomalies(recent, _MOST_LAGS)[::-1] - self._climate.offsets
        # After an outage, the window starts at the latest step that has a reading.
        ages = self._ages + np.isfinite(rows).any(axis=1).argmax()
        ages = ages[ages < len(rows)]
        steps, places = np.nonzero(np.isfinite(rows[ages]))
        points = self._moving(network.xy[places], -network.step * ages[steps])
        wanted = self._moving(np.tile(targets, (shape[0], 1)), np.repeat(query.leads, shape[1]))
        # The process filters noise out, but what a sensor reads now is known.
        readings = np.append(rows[0], np.nan)[network.place_at(targets)]
        unknown = (query.leads > 0)[:, None] | np.isnan(readings)
        mean, variance = np.tile(readings, (shape[0], 1)), np.zeros(shape)
        offsets, doubt = self._climate.offsets_at(targets)
        if unknown.any():
            values = rows[ages[steps], places]
            found = self.process_.predict(points, values, wanted[unknown.ravel()], self._count)
            mean[unknown], variance[unknown] = found
        if not self._timed:
            # One map tells nothing of change, so it is held, with the error of an unrelated map.
            variance += 2 * self._varies * (query.leads > 0)[:, None]
        std = np.sqrt(variance + doubt * unknown)
        return network.prediction(recent, query, mean + offsets, std)

    def _first_guess(self, rows: Array) -> Process:
        """From how much readings differ between neighbours and between steps, seen from the ground."""
        network = self._network
        places = thinned(np.arange(len(network.xy)), _MAP_POINTS)
        others = nearest(network.xy, network.xy[places], 4)[:, -1]
        sill = float(np.nan_to_num(mean_of_present(rows.ravel() ** 2), nan=1)) + 1e-12

        def reach(differences: Array) -> float:
            lost = np.nan_to_num(mean_of_present(differences.ravel() ** 2) / (2 * sill), nan=0.2)
            return float(f"{-1 / np.log1p(-np.clip(lost, 1e-3, 0.9)):.2g}")

        length = network.spacing * reach(rows[:, places] - rows[:, others])
        ranges = np.array([length, length, network.step * reach(np.diff(rows[:, places], axis=0))])
        return Process(self.smoothness, 0.02 * sill, sill, ranges[: 2 + self._timed])

    def _best_across_gaps(self, values: Array) -> Process:
        """On one map the likelihood tells sill over range, but hardly either. So cut gaps, and fill them."""
        points, values = self._network.xy[np.isfinite(values)], values[np.isfinite(values)]
        centres = np.random.default_rng(self.seed).choice(points, _GAPS)
        hidden = np.unique(nearest(points, centres, len(points) // _GAP_SHARE))
        shown, tested = np.setdiff1d(np.arange(len(points)), hidden), thinned(hidden, _MAP_POINTS // 3)

        def error(process: Process) -> float:
            mean, _ = process.predict(points[shown], values[shown], points[tested], self._count)
            return float(f"{np.mean((mean - values[tested]) ** 2):.4g}")

        fitted = self.process_
        return min(
            (replace(fitted, sill=n * fitted.sill, ranges=n * fitted.ranges) for n in _STRETCHES), key=error
        )

    def _moving(self, xy: Array, times: Array) -> Array:
        return np.column_stack([xy - np.outer(times, self.velocity_), times]) if self._timed else xy

    def _sample(self, rows: Array) -> tuple[Array, Array]:
        """Points and values to fit on, in a random order, which suits the Vecchia approximation."""
        network, known = self._network, np.isfinite(rows)
        live, busy = np.flatnonzero(known.any(axis=0)), np.flatnonzero(known.any(axis=1))
        random, chosen = np.random.default_rng(self.seed), np.zeros(rows.shape, bool)
        if known.sum() <= (_FIT_POINTS if self._timed else _MAP_POINTS):
            chosen[:] = True
        elif self._timed:
            share = _FIT_POINTS // _PATCHES
            centres = network.xy[random.choice(live, _PATCHES)]
            patches = live[nearest(network.xy[live], centres, max(_PATCH_PLACES, share // len(busy)))]
            # Steps so far apart that the clouds move a useful share of the way between sensors.
            travel = float(np.hypot(*self.velocity_)) * network.step
            stride = int(np.clip(network.spacing / (2 * travel), 1, 4)) if travel else 1
            for places, period in zip(patches, np.array_split(busy, _PATCHES), strict=True):
                length = stride * (share // len(places))
                steps = period[max(len(period) - length, 0) // 2 :][:length:stride]
                chosen[np.ix_(steps, places)] = True
        else:
            # Patches tell the short range, and scattered places the long.
            centres = network.xy[random.choice(live, _MAP_PATCHES)]
            chosen[:, live[nearest(network.xy[live], centres, _MAP_POINTS // _MAP_PATCHES // 2)]] = True
            chosen[:, random.choice(live, _MAP_POINTS // 2)] = True
        steps, places = random.permutation(np.argwhere(chosen & known)).T
        return self._moving(network.xy[places], network.step * steps), rows[steps, places]

    def _window_ages(self) -> Array:
        """The ages of the steps that enter a prediction: the newest, then ever fewer of the older."""
        network = self._network
        if not self._timed:
            return np.zeros(1, int)
        travel = float(np.hypot(*self.velocity_)) * network.step
        crossing = min(network.extent, 16 * network.spacing) / travel if travel else 0
        oldest = int(min(8 + crossing, _MOST_LAGS - 1))
        count = max(_FEWEST_AGES, _WINDOW_POINTS // len(network.xy))
        ages = np.unique(np.geomspace(2, oldest + 2, 4 * count).round().astype(int) - 2)
        return thinned(ages, count) if count > _FEWEST_AGES else ages[:count]
