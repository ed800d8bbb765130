"""A covariance model bound to a network."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

import benchbed

from .covariant import OffsetFunction, highest_scoring
from .search import along_curve, nearest_sites, west_to_east
from .solver import Solver
from .threads import in_parts
from .weights import Weights


class Kriging:
    """Local ordinary kriging of a fixed network under a fixed model. Make a new one when the model changes.

    covariance: C(hx, hy, ht) on arrays that broadcast, with C(h) = C(-h). Pass a variogram as sill - γ: the
        constant changes no exact result, and only sets the scale of damping. It is called from threads.
    xy: (sites, 2), metres.
    step: seconds between the rows of a window.
    noise: variance of independent errors on the readings. It is filtered out of the mean and included in
        the variance. For exact interpolation, put a nugget into C at h = 0 instead.
    max_gain: weights with a larger Euclidean norm amplify whatever the model gets wrong, and are damped.
    """

    def __init__(
        self,
        covariance: OffsetFunction,
        xy: ArrayLike,
        *,
        step: float = 1.0,
        noise: float = 0.0,
        max_gain: float = 2.0,
    ) -> None:
        self.covariance, self.xy = covariance, np.array(xy, float, order="C")
        self.step, self.noise, self.max_gain = float(step), float(noise), float(max_gain)
        self._order = west_to_east(self.xy)
        self._twins = _shared_positions(self.xy, self._order)
        self._solver: Solver | None = None
        self._last: tuple[tuple, tuple[NDArray, ...], Weights] | None = None

    def weights(
        self,
        values: NDArray,
        targets: ArrayLike,
        leads: ArrayLike,
        count: int,
        *,
        score: OffsetFunction | None = None,
    ) -> Weights:
        """Weights on the `count` most covariant readings of the window `values` that are not missing.

        `score` ranks readings in place of the covariance; -inf rules one out. The last result is returned
        again while the arguments and the pattern of missing readings stay the same.

        Beyond 24 million pairs of target and reading per lead, only a shortlist drawn from a raster of the
        score is ranked, which can miss a reading near the cut. The weights are exact for those chosen.
        """
        present, (xy, ahead) = self._present(values), _as_query(targets, leads)

        def compute() -> Weights:
            order = along_curve(xy)
            readings = np.empty((len(ahead), len(xy), max(1, min(count, present.sum()))), np.int32)
            for lead, out in zip(ahead, readings, strict=True):
                delays = -self.step * np.arange(len(present)) - lead
                highest_scoring(score or self.covariance, self.xy, present, delays, xy[order], out)
            lags = int(readings.max(initial=0)) // len(self.xy) + 1
            return self._solve(readings, xy, ahead, order, lags)

        return self._remembered(("score", count, score), (present, xy, ahead), compute)

    def nearest(self, values: NDArray, targets: ArrayLike, count: int) -> Weights:
        """Weights at lead 0 on the `count` nearest readings in the first row of `values`. Reused likewise."""
        present, (xy, ahead) = self._present(values)[0], _as_query(targets, [0.0])

        def compute() -> Weights:
            labels = self._order[present[self._order]]
            sites, order = self.xy[labels], along_curve(xy)
            readings = np.empty((1, len(xy), max(1, min(count, len(labels)))), np.int32)

            def choose(points: NDArray, out: NDArray) -> None:
                if count < len(labels):
                    nearest_sites(sites, labels, np.ascontiguousarray(points[:, :2]), out)
                else:
                    out[:] = labels if len(labels) else -1

            return self._solve(readings, xy, ahead, order, 1, choose)

        return self._remembered(("nearest", count), (present, xy), compute)

    def solve(self, neighbours: ArrayLike, targets: ArrayLike, leads: ArrayLike) -> Weights:
        """Weights on readings of the caller's choice.

        neighbours: (leads, targets, k) of age * sites + site, with -1 anywhere for none. Leave out missing
        readings, and keep the result for as long as it holds.
        """
        (xy, ahead), chosen = _as_query(targets, leads), np.asarray(neighbours, np.int32)
        if chosen.ndim != 3 or chosen.shape[:2] != (len(ahead), len(xy)):
            raise benchbed.InputError(f"neighbours must be (leads, targets, k); got {chosen.shape}.")
        order = along_curve(xy)
        readings = np.full((*chosen.shape[:2], max(1, chosen.shape[2])), -1, np.int32)
        readings[..., : chosen.shape[2]] = np.maximum(chosen[:, order], -1)
        readings.view(np.uint32).sort(axis=2)  # Unsigned, the padding sorts last.
        if ((readings[..., 1:] == readings[..., :-1]) & (readings[..., 1:] >= 0)).any():
            raise benchbed.InputError("neighbours lists a reading twice for one target. List each once.")
        return self._solve(readings, xy, ahead, order, int(readings.max(initial=0)) // len(self.xy) + 1)

    def _present(self, values: NDArray) -> NDArray:
        if values.ndim != 2 or values.shape[1] != len(self.xy) or not len(values):
            raise benchbed.InputError(f"values must be (lags, {len(self.xy)} sites); got {values.shape}.")
        return np.isfinite(values)

    def _remembered(
        self, options: tuple, arrays: tuple[NDArray, ...], compute: Callable[[], Weights]
    ) -> Weights:
        last = self._last
        if last is None or last[0] != options or not all(map(np.array_equal, last[1], arrays)):
            self._last = last = (options, tuple(array.copy() for array in arrays), compute())
        return last[2]

    def _solve(
        self,
        readings: NDArray,
        xy: NDArray,
        leads: NDArray,
        order: NDArray,
        lags: int,
        choose: Callable[[NDArray, NDArray], None] | None = None,
    ) -> Weights:
        """`readings` follow `order`. If `choose` is given, it fills them part by part."""
        if self._solver is None or self._solver.lags < lags:
            self._solver = Solver(self.covariance, self.xy, self.step, lags, self.noise, self.max_gain)
        solver, shape = self._solver, readings.shape[:2]
        readings = readings.reshape(-1, readings.shape[2])
        targets = np.empty((*shape, 3))
        targets[..., :2], targets[..., 2] = xy.take(order, axis=0), leads[:, None]
        targets = targets.reshape(-1, 3)
        destination = (np.arange(len(leads))[:, None] * len(xy) + order).ravel()
        counts, weights = np.empty(len(readings), np.int32), np.empty(readings.shape)
        variance, status = np.empty(len(readings)), np.empty(len(readings), np.int8)

        def work(rows: slice) -> None:
            if choose is not None:
                choose(targets[rows], readings[rows])
            found = np.empty(rows.stop - rows.start)
            status[destination[rows]] = solver.solve(
                readings[rows], targets[rows], counts[rows], weights[rows], found
            )
            variance[destination[rows]] = found

        in_parts(work, len(readings), 1600)
        results = variance.reshape(shape), status.reshape(shape)
        return Weights(*results, readings, counts, weights, destination, (lags, len(self.xy)), self._twins)


def _as_query(targets: ArrayLike, leads: ArrayLike) -> tuple[NDArray, NDArray]:
    xy, ahead = np.ascontiguousarray(targets, float), np.asarray(leads, float)
    if xy.ndim != 2 or xy.shape[1] != 2 or ahead.ndim != 1 or not np.isfinite(xy).all():
        raise benchbed.InputError(
            "Give targets as finite (targets, 2) metres, and leads as a list of seconds."
        )
    return xy, ahead


def _shared_positions(xy: NDArray, order: NDArray) -> list[NDArray]:
    """The groups of sites that stand at one position."""
    repeats = (xy[order[1:]] == xy[order[:-1]]).all(axis=1)
    if not repeats.any():
        return []
    return [group for group in np.split(order, np.flatnonzero(~repeats) + 1) if len(group) > 1]
