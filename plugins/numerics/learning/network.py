"""A record in a form that hides its units, its origin and the order of its sites."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

import benchbed

from ..daylight import Daylight
from ..motion import estimate_motion
from ..readings import SAME_PLACE, Array, time_step
from ..series import filled_forward, local_positions, mean_of_present, on_even_steps

# Anomalies and velocities are rounded, so that the last digits, which differ between CPUs, steer no fit.
_DECIMALS = 7
_STAND_INS = 4


class Network:
    """Sensors at one position become one place. Places are sorted, and measured from their corner.

    An *anomaly* is the clear-sky index (or the reading, with no clear sky), less the history's mean and over
    its standard deviation.

    xy: (places, 2), metres.
    spacing: the usual distance in metres from a place to its third nearest.
    extent: the network's diagonal, in metres.
    history: the anomalies of the latest `most_steps` even steps, (steps, places), NaN where missing.
    offsets: (places,), as much of each place's mean anomaly as held through the history.
    """

    def __init__(self, history: benchbed.Observations, most_steps: int) -> None:
        self._sites, self._daylight = history.xy.copy(), Daylight(history)
        self.step = time_step(history.times)
        self.xy, place_of = np.unique(local_positions(history.xy, history.xy), axis=0, return_inverse=True)
        self._place_of = place_of.ravel()
        self._site_of = np.argsort(self._place_of, kind="stable")
        self.tree = KDTree(self.xy)
        third = self.tree.query(self.xy, k=[min(4, len(self.xy))])[0]
        self.spacing = float(np.median(third)) or 1.0
        self.extent = float(np.hypot(*self.xy.max(axis=0)))
        index = self._daylight.index(history)
        self._level = self._daylight.level
        spread = float(np.sqrt(np.nan_to_num(mean_of_present((index.ravel() - self._level) ** 2))))
        self._spread = spread if spread > 1e-12 * abs(self._level) else abs(self._level) or 1.0
        self.history = self.anomalies(history, most_steps)
        self.offsets = lasting_part(self.history)

    def anomalies(self, observations: benchbed.Observations, most: int) -> Array:
        """The latest `most` even steps, oldest first, or as many as there are."""
        if not len(observations.times):
            return np.full((1, len(self.xy)), np.nan)
        index = on_even_steps(observations.times, self._daylight.index(observations), most, self.step)
        if len(self.xy) == len(self._sites):
            index = index[:, self._site_of]
        else:
            members = sparse.csr_array((np.ones(len(self._sites)), (self._place_of, range(len(self._sites)))))
            counts = np.isfinite(index) @ members.T
            index = np.nan_to_num(index) @ members.T / np.where(counts > 0, counts, np.nan)
        return ((index - self._level) / self._spread).round(_DECIMALS)

    def local(self, points: Array) -> Array:
        return local_positions(points, self._sites)

    def place_at(self, points: Array) -> Array:
        """For each local position, the place there, or -1."""
        distance, nearest = self.tree.query(points, distance_upper_bound=SAME_PLACE)
        return np.where(np.isfinite(distance), nearest, -1)

    def filled(self, rows: Array) -> Array:
        """In a gap, a place keeps its distance from the network's mean. An empty one copies those near it."""
        present = np.isfinite(rows)
        if present.all() or not present.any():
            return np.nan_to_num(rows)
        common = filled_forward(mean_of_present(rows, axis=1)[:, None])
        rows, live = common + filled_forward(rows - common), present.any(axis=0)
        if not live.all():
            count = list(range(1, min(_STAND_INS, live.sum()) + 1))
            nearest = KDTree(self.xy[live]).query(self.xy[~live], k=count)[1]
            rows[:, ~live] = rows[:, np.flatnonzero(live)[nearest]].mean(axis=2)
        return rows

    def velocity(self, history: benchbed.Observations) -> Array:
        """In m/s: that of the clouds if it is clear, else the anemometer's mean, else zero."""
        motion = estimate_motion(history)
        velocity = motion.velocity
        if not motion.clear and "wind" in history.covariates and len(self.xy) > 1:
            velocity = np.nan_to_num(mean_of_present(history.covariates["wind"]))
        return np.array([float(f"{part:.4g}") for part in velocity.round(9)])

    def prediction(
        self,
        recent: benchbed.Observations,
        query: benchbed.Query,
        mean: Array,
        std: Array | None = None,
        quantiles: dict[float, Array] | None = None,
    ) -> benchbed.Prediction:
        """From anomalies of (leads, targets) back to readings, within the physical range."""
        ahead = np.maximum(self._daylight.ahead(recent, query), 0)

        def reading(anomaly: Array) -> Array:
            return np.clip((self._level + self._spread * anomaly) * ahead, *recent.bounds)

        return benchbed.Prediction(
            mean=reading(mean),
            std=None if std is None else self._spread * std * ahead,
            quantiles=quantiles and {level: reading(rows) for level, rows in quantiles.items()},
        )


def require_series(history: benchbed.Observations) -> None:
    """On a single map, a forecaster's score would be that of the kriging that carries its forecasts."""
    if len(history.times) < 2:
        raise benchbed.NotApplicable("forecasts a series, and this record is one map")


def lasting_part(rows: Array) -> Array:
    """Each column's mean, shrunk as far as the two halves of the rows disagree on it.

    A short record's means are mostly passing weather, and a long one's are the sites' own.
    """
    rows = rows[np.isfinite(rows).any(axis=1)]
    if len(rows) < 2:
        return np.zeros(rows.shape[1])
    # Without what all places share, a sensor that started late is not credited with its season.
    rows = rows - mean_of_present(rows, axis=1)[:, None]
    first, second = (mean_of_present(half) for half in np.array_split(rows, 2))
    agreement, size = np.nansum(first * second), np.nansum(((first + second) / 2) ** 2)
    share = np.clip(agreement / size, 0, 1) if size > 0 else 0.0
    return (share * np.nan_to_num(mean_of_present(rows))).round(_DECIMALS)
