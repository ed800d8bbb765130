"""Interpolators. Each maps the latest step that has a reading, and forecasts by holding that map."""

import functools

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.spatial import KDTree, QhullError
from threadpoolctl import ThreadpoolController

import benchbed

from ...numerics.parameters import check_number
from ...numerics.readings import SAME_PLACE, Array, fallback_level, idw, latest_frame
from ...numerics.series import local_positions

# A cubic surface may leave the range of the readings by this share of that range.
_OVERSHOOT = 0.1
# Finding the libraries takes longer than a small map.
_thread_pools = functools.cache(ThreadpoolController)


class _HeldMap:
    def fit(self, history: benchbed.Observations) -> None:
        self.fallback_ = fallback_level(history)

    def predict(self, recent: benchbed.Observations, query: benchbed.Query) -> benchbed.Prediction:
        frame = latest_frame(recent.values)
        present = np.isfinite(frame)
        estimate = np.full(len(query.xy), self.fallback_)
        if present.any():
            estimate = self._map(recent.xy[present], frame[present], query.xy)
        return benchbed.Prediction(mean=np.tile(np.clip(estimate, *recent.bounds), (len(query.leads), 1)))

    def _map(self, sites: Array, readings: Array, targets: Array) -> Array:
        raise NotImplementedError


class Nearest(_HeldMap):
    """The reading of the nearest sensor; the mean where several are equally near."""

    def _map(self, sites: Array, readings: Array, targets: Array) -> Array:
        tree = KDTree(sites)
        distance, nearest = tree.query(targets, k=2)
        estimate = readings[nearest[:, 0]]
        tied = np.flatnonzero(distance[:, 1] <= distance[:, 0] + SAME_PLACE)
        groups = tree.query_ball_point(targets[tied], distance[tied, 0] + SAME_PLACE)
        estimate[tied] = [readings[group].mean() for group in groups]
        return estimate


class Idw(_HeldMap):
    """Inverse-distance weighting of all sensors, by default with the square of the distance."""

    def __init__(self, power: float = 2.0) -> None:
        check_number("positive", power=power)
        self.power = power

    def _map(self, sites: Array, readings: Array, targets: Array) -> Array:
        return idw(sites, readings, targets, self.fallback_, self.power)


class Cubic(_HeldMap):
    """Piecewise cubic (Clough-Tocher) interpolation; inverse-distance weighting outside the network."""

    def fit(self, history: benchbed.Observations) -> None:
        super().fit(history)
        self.diagnostics_: dict[str, int] = {}

    def _map(self, sites: Array, readings: Array, targets: Array) -> Array:
        lowest, span = readings.min(), np.ptp(readings)
        if span == 0:
            return np.full(len(targets), lowest)
        # Sorted, distinct positions: a lattice has many triangulations, and site order must not pick one.
        nodes, node_of = np.unique(local_positions(sites, sites), axis=0, return_inverse=True)
        node_of = node_of.ravel()
        heights = np.bincount(node_of, (readings - lowest) / span) / np.bincount(node_of)
        try:
            # SciPy calls LAPACK for every triangle, and on a busy machine its threads wait for each other.
            with _thread_pools().limit(limits=1, user_api="blas"):
                surface = CloughTocher2DInterpolator(nodes, heights)(local_positions(targets, sites))
        except QhullError:
            # Fewer than three positions, or all on a line.
            surface = np.full(len(targets), np.nan)
        # Close sensors that disagree give steep slopes, and so wild values between the others.
        estimate = lowest + span * np.clip(surface, -_OVERSHOOT, 1 + _OVERSHOOT)
        outside = np.isnan(estimate)
        if outside.any():
            estimate[outside] = idw(sites, readings, targets[outside], self.fallback_)
            name = "targets outside the triangulation, given IDW"
            self.diagnostics_[name] = self.diagnostics_.get(name, 0) + int(outside.sum())
        return estimate
