"""Kriging tried on the history, to refine a variogram that was fitted to pairs of sensors.

Pairs hardly show the shortest distances, on which kriging leans most, so a model can fit them well and
still predict badly. A trial predicts one sensor from the same neighbours at many times.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array

import benchbed

from ..descent import descend
from ..kriging.covariant import OffsetFunction
from ..readings import Array, time_step
from ..series import canonical_layout, on_even_steps, thinned
from .estimator import Candidate
from .neighbourhood import Selection
from .variogram_fit import Range, Values

_TRIALS = 96
_MOST_NEIGHBOURS = 64
_MOST_STEPS, _MOST_TIMES = 2048, 256
_FEWEST_SAMPLES = 100
# Half of the trials map a sensor from the others. The rest forecast it, this share of the window ahead.
_LEADS = (0.0, 0.05, 0.0, 0.15, 0.0, 0.3)
# Holds parameters that the trials say nothing about at their start.
_PULL = 0.002
_NUDGE = 1e-5
_JITTER = 1e-7


@dataclass(frozen=True)
class Trials:
    """Each trial has k + 1 readings, the target last.

    numbers: which of the planned trials these are. At an edge, some lack readings.
    offsets: (3, n), every distinct east, north and lag between two readings of a trial.
    entries: (trials, k + 1, k + 1), indices into those.
    moments: (trials, k + 1, k + 1), mean products of the readings' differences from the target.
    variance: of all readings. It is the unit of the moments.
    """

    numbers: Array
    offsets: Array
    entries: Array
    moments: Array
    variance: float

    def squared_errors(self, *candidates: Candidate) -> Array:
        """The mean for each planned trial, under the first candidate that is positive definite; else NaN."""
        errors = np.full(_TRIALS, np.nan)
        for candidate in reversed(candidates):
            matrices = self._matrices(self._table(candidate))
            valid = np.array([_is_positive_definite(matrix) for matrix in matrices])
            weights = _error_weights(_bordered(matrices[valid]), matrices[valid])
            errors[self.numbers[valid]] = _quadratic(self.moments[valid], weights)
        return errors

    def refine(
        self,
        build: Callable[[Values], Candidate],
        ranges: Mapping[str, Range],
        start: Values,
        fixed: Values,
        penalty: Callable[[Values], float] = lambda values: 0.0,
    ) -> dict[str, float]:
        """The values near `start` under which the errors are most likely. `build` must give valid models."""
        free = {name: limits for name, limits in ranges.items() if name not in fixed}
        if not free:
            return dict(start)
        first = np.array([limits.encode(start[name]) for name, limits in free.items()])

        def decode(codes: Array) -> dict[str, float]:
            return {
                **start,
                **{name: free[name].decode(code) for name, code in zip(free, codes, strict=True)},
            }

        def table_and_penalty(codes: Array) -> Array:
            values = decode(codes)
            return np.append(self._table(build(values)), penalty(values))

        def cost(codes: Array) -> float:
            here = table_and_penalty(codes)
            return self._loss(here[:-1]) + here[-1] ** 2 + _PULL * np.sum((codes - first) ** 2)

        def derivatives(codes: Array) -> tuple[Array, Array]:
            here, unit = table_and_penalty(codes), np.eye(len(codes))
            slopes = (
                np.transpose([table_and_penalty(nudged) - here for nudged in codes + _NUDGE * unit]) / _NUDGE
            )
            gradient, curvature = self._derivatives(here[:-1], slopes[:-1])
            return (
                gradient + 2 * (here[-1] * slopes[-1] + _PULL * (codes - first)),
                curvature + 2 * (np.outer(slopes[-1], slopes[-1]) + _PULL * unit),
            )

        bounds = np.array(
            [[limits.encode(limits.low), limits.encode(limits.high)] for limits in free.values()]
        )
        return decode(descend(cost, derivatives, first, bounds[:, 0], bounds[:, 1]))

    def _table(self, candidate: Candidate) -> Array:
        """The covariance at every offset, then the noise."""
        covariance, noise = candidate
        return np.append(covariance(*self.offsets), noise) / self.variance

    def _matrices(self, table: Array) -> Array:
        return table[self.entries] + (table[-1] + _JITTER) * np.eye(self.entries.shape[1])

    def _errors(self, matrices: Array) -> tuple[Array, Array, Array]:
        """Each trial's weights, its mean squared error, and the one that the model expects."""
        weights = _error_weights(_bordered(matrices), matrices)
        return weights, _quadratic(self.moments, weights), np.maximum(_quadratic(matrices, weights), _JITTER)

    def _loss(self, table: Array) -> float:
        """Twice the mean negative log-likelihood of the errors."""
        _, squared, expected = self._errors(self._matrices(table))
        return float(np.mean(squared / expected + np.log(expected)))

    def _derivatives(self, table: Array, slopes: Array) -> tuple[Array, Array]:
        """The loss's gradient and Gauss-Newton curvature, from the table's slopes (items, parameters)."""
        matrices = self._matrices(table)
        weights, squared, expected = self._errors(matrices)
        count, size = weights.shape
        by_item = csr_array(
            (
                np.repeat(weights, size, axis=0).ravel(),
                self.entries.ravel(),
                size * np.arange(weights.size + 1),
            ),
            shape=(weights.size, len(table)),
        )
        pushes = (by_item @ slopes).reshape(count, size, -1) + weights[..., None] * slopes[-1]
        of_variance = (weights[:, None] @ pushes)[:, 0] / expected[:, None]
        pushes[:, -1] = 0
        of_weights = -np.linalg.solve(_bordered(matrices), pushes)
        of_weights[:, -1] = 0
        moved = self.moments @ of_weights / expected[:, None, None]
        ratio = squared / expected
        gradient = (1 - ratio) @ of_variance + 2 * np.tensordot(weights, moved, 2)
        curvature = (of_variance.T * ratio) @ of_variance + 2 * np.tensordot(
            of_weights, moved, ([0, 1], [0, 1])
        )
        return gradient / count, curvature / count


def trials(history: benchbed.Observations, selection: Selection, score: OffsetFunction) -> Trials | None:
    """Trials on the neighbours that `score` ranks highest; None if the history holds too few."""
    step = time_step(history.times)
    order, xy = canonical_layout(history.xy, history.values)
    values = on_even_steps(history.times, history.values[:, order], _MOST_STEPS, step)
    present = np.isfinite(values)
    ages = max(1, round(selection.step / step)) * np.arange(selection.rows)
    found = []
    for number, reading in enumerate(_spread(present)):
        time, site = divmod(int(reading), len(xy))
        share = _LEADS[number % len(_LEADS)]
        back = ages + (max(1, round(share * ages[-1])) if share else 0)
        back = back[back <= time]
        east, north = (xy - xy[site]).T
        scores = np.where(present[time - back], score(east, north, -step * back[:, None]), -np.inf)
        if not share:
            scores[:, site] = -np.inf
        finite = np.flatnonzero(np.isfinite(scores))
        # Rounded, so that ties fall the same way in any unit.
        shares = np.round(scores.flat[finite] / np.abs(scores.flat[finite]).max(initial=1e-300), 9)
        ranks = np.argsort(-shares, kind="stable")
        rows, sites = np.divmod(finite[ranks], len(xy))
        found.append((time, np.append(site, sites), np.append(0, back[rows])))
    # One size for all lets them be solved together. Trials at an edge may have too few readings.
    sizes = [len(sites) for _, sites, _ in found] or [0]
    size = int(min(selection.neighbours + 1, _MOST_NEIGHBOURS + 1, np.quantile(sizes, 0.25)))
    numbers = np.flatnonzero(np.array(sizes) >= size)
    if size < 3:
        return None
    kept = [
        (time, sites[:size][::-1], back[:size][::-1]) for time, sites, back in (found[n] for n in numbers)
    ]
    samples = [_differences(values, *trial) for trial in kept]
    variance = float(values[present].var())
    if sum(map(len, samples)) < _FEWEST_SAMPLES or not variance:
        return None
    moments = np.array([rows.T @ rows / (len(rows) * variance) for rows in samples])
    sites, back = (np.array([trial[part] for trial in kept]) for part in (1, 2))
    return Trials(numbers, *_distinct_offsets(xy, sites, back, step), moments, variance)


def _spread(present: Array) -> Array:
    """Flat indices of some readings, spread over sites and over the later two thirds of the record."""
    readings = np.flatnonzero(present)
    readings = readings[len(readings) // 3 :]
    fractions = (np.arange(min(_TRIALS, len(readings))) * 0.6180339887498949) % 1
    return readings[(fractions * len(readings)).astype(int)]


def _differences(values: Array, time: int, sites: Array, back: Array) -> Array:
    """(times, k + 1): the readings less the target, when all are present, as they are at `time`."""
    times = np.union1d(thinned(np.arange(back.max(), len(values)), _MOST_TIMES), [time])
    readings = values[times[:, None] - back, sites]
    readings = readings[np.isfinite(readings).all(axis=1)]
    return readings - readings[:, -1:]


def _distinct_offsets(xy: Array, sites: Array, back: Array, step: float) -> tuple[Array, Array]:
    """As C(h) = C(−h), the later reading of each pair is put second."""
    first, second, lags = sites[:, :, None], sites[:, None], back[:, :, None] - back[:, None]
    swapped = (lags < 0) | ((lags == 0) & (first > second))
    shape = (int(back.max()) + 1, len(xy), len(xy))
    keys = np.ravel_multi_index(
        (np.abs(lags), np.where(swapped, second, first), np.where(swapped, first, second)), shape
    )
    distinct, entries = np.unique(keys, return_inverse=True)
    lag, start, end = np.unravel_index(distinct, shape)
    return np.vstack([(xy[end] - xy[start]).T, step * lag]), entries.reshape(keys.shape)


def _is_positive_definite(matrix: Array) -> bool:
    return not dpotrf(matrix)[1]


def _bordered(matrices: Array) -> Array:
    """Ordinary kriging's systems: the target's row and column give way to the constraint."""
    systems = matrices.copy()
    systems[:, -1], systems[:, :, -1], systems[:, -1, -1] = 1, 1, 0
    return systems


def _error_weights(systems: Array, matrices: Array) -> Array:
    """The kriging weights, then −1 for the target."""
    sides = matrices[:, :, -1:].copy()
    sides[:, -1] = 1
    weights = np.linalg.solve(systems, sides)[..., 0]
    weights[:, -1] = -1
    return weights


def _quadratic(matrices: Array, vectors: Array) -> Array:
    return ((matrices @ vectors[..., None])[..., 0] * vectors).sum(axis=1)
