"""Turns a network's readings into even, gap-free records, and carries forecasts back to the targets."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

import benchbed

from ...numerics.readings import SAME_PLACE, Array, fallback_level, idw, latest_steps, match_sites, time_step
from ...numerics.series import canonical_layout, mean_of_present, on_even_steps

_MOST_READINGS = 2_000_000
# A site that has been silent for more steps than this, while others report, is interpolated from them.
_PATIENCE = 3


class Network:
    """The distinct places of a history, in an order that does not depend on how its sites were listed."""

    def __init__(self, history: benchbed.Observations) -> None:
        self.step, self._level = time_step(history.times), fallback_level(history)
        order, local = canonical_layout(history.xy, history.values)
        self.local, first, place = np.unique(local, axis=0, return_index=True, return_inverse=True)
        self.xy = history.xy[order[first]]
        self._members = sparse.csr_array((np.ones(len(order)), (order, place.ravel())))
        self.history = self.readings(history, _MOST_READINGS // len(self.xy))
        present = self.history[np.isfinite(self.history)]
        self.variance = float(present.var()) if present.size else 0.0

    def readings(self, observations: benchbed.Observations, most: int) -> Array:
        """The last `most` even steps at most, NaN where missing. Sensors at one place are averaged."""
        rows = on_even_steps(observations.times, observations.values, most, self.step)
        present = np.isfinite(rows)
        counts = present @ self._members
        return np.where(present, rows, 0.0) @ self._members / np.where(counts > 0, counts, np.nan)

    def latest(self, recent: benchbed.Observations, rows: int) -> tuple[Array, Array]:
        """The last `rows` even steps with every gap filled, and which places are reporting."""
        readings = self.readings(recent, rows)
        if len(readings) < rows or not np.isfinite(readings).all():
            readings = self.readings(recent, rows + len(recent.times))
            readings = np.vstack([np.full((rows, len(self.xy)), np.nan), readings])
        last = latest_steps(readings)
        live = last >= max(last.max() - _PATIENCE, 0)
        return self.filled(np.where(live, hold(readings)[-rows:], np.nan)), live

    def filled(self, readings: Array) -> Array:
        """Gaps hold the reading before them; places with no reading at all are interpolated."""
        values = hold(readings)
        silent = np.isnan(values[-1])
        if silent.any():
            values[:, silent] = idw(self.xy, values, self.xy[silent], self._level)
        return values

    def carry(self, mean: Array, variance: Array, live: Array, targets: Array) -> tuple[Array, Array]:
        """Forecasts of (leads, places) at the targets. Away from a sensor the map's own error is added."""
        if not live.any():
            shape = (len(mean), len(targets))
            return np.full(shape, self._level), np.full(shape, self.variance)
        xy, both = self.xy[live], np.stack([mean, variance])[..., live]
        site = match_sites(xy, targets)
        carried, away = both[..., site], site < 0
        if away.any():
            carried[..., away] = idw(xy, both, targets[away], self._level)
            distance = KDTree(xy).query(targets[away])[0]
            carried[1][:, away] += np.minimum(self._error_per_metre * distance, 2 * self.variance)
        return carried[0], carried[1]

    @cached_property
    def _error_per_metre(self) -> float:
        """The squared error of interpolating each place from the others, over the distance to the nearest."""
        heard = np.flatnonzero(np.isfinite(self.history).any(axis=0))
        if len(heard) < 2:
            return self.variance / SAME_PLACE
        xy, frames = self.xy[heard], hold(self.history[:, heard])[:: len(self.history) // 50 + 1]
        errors, distances = [], []
        for left in range(0, len(xy), len(xy) // 50 + 1):
            others = np.arange(len(xy)) != left
            errors.append(idw(xy[others], frames[:, others], xy[[left]], self._level) - frames[:, [left]])
            distances.append(np.linalg.norm(xy[others] - xy[left], axis=1).min())
        return float(np.mean(np.square(errors)) / np.mean(distances))


class Inputs:
    """The covariate "input" as (steps, inputs) with no gaps. Without it, there are no columns."""

    def __init__(self, history: benchbed.Observations, step: float, rows: int) -> None:
        self._step = step
        self._usual = np.zeros(0)
        if "input" in history.covariates:
            self._usual = np.nan_to_num(mean_of_present(history.covariates["input"])).ravel()
        self.history = self.past(history, rows)

    def _columns(self, given: Array) -> Array:
        if given.ndim == 0 or given.size != len(given) * len(self._usual):
            raise benchbed.InputError(
                f"The input has shape {given.shape}. Give rows of {len(self._usual)}, as in the history."
            )
        return given.reshape(len(given), len(self._usual))

    def past(self, observations: benchbed.Observations, rows: int) -> Array:
        past = np.full((rows, len(self._usual)), np.nan)
        if len(self._usual) and "input" in observations.covariates:
            given = self._columns(observations.covariates["input"])
            known = on_even_steps(observations.times, given, rows, self._step)
            past[rows - len(known) :] = known
        held = hold(past)
        return np.where(np.isnan(held), self._usual, held)

    def planned(self, query: benchbed.Query, latest: Array, rows: int) -> Array:
        """The next `rows` steps: straight lines from `latest` through what the query knows, then level."""
        planned = np.tile(latest, (rows, 1))
        name = "input_path" if "input_path" in query.covariates else "input"
        if not len(latest) or name not in query.covariates:
            return planned
        given = self._columns(query.covariates[name])
        ahead: Array = np.arange(1, len(given) + 1) if name == "input_path" else query.leads / self._step
        if len(ahead) != len(given):
            raise benchbed.InputError(f"The query has {len(ahead)} leads but {len(given)} rows of input.")
        ahead, first = np.unique(ahead, return_index=True)
        for column, values in enumerate(given[first].T):
            known = np.isfinite(values) & (ahead > 0)
            knots = np.append(0, ahead[known]), np.append(latest[column], values[known])
            planned[:, column] = np.interp(np.arange(1, rows + 1), *knots)
        return planned


def hold(rows: Array) -> Array:
    """Each gap takes the value before it, or at the start the first one. An empty column is NaN."""
    present = np.isfinite(rows)
    if present.all():
        return rows
    source = np.maximum.accumulate(np.where(present, np.arange(len(rows))[:, None], present.argmax(axis=0)))
    return np.take_along_axis(np.where(present, rows, np.nan), source, axis=0)
