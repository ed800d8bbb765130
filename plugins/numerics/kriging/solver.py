"""From chosen readings to weights: the covariance tables, and the retries of systems that fail."""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import outer_kernel
from .covariant import BATCH, OffsetFunction, evaluate
from .lanes import item
from .threads import in_parts
from .tiles import INDEFINITE, SOLVED, Scratch, Systems, Table, scratch_for, solve_tiles
from .weights import Status

# Extra noise, as shares of the sill, tried in turn. The first cures any system that is merely singular.
RIDGES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
LARGEST_TABLE = 16_000_000
# A table of readings holds about this many, and costs about this many times the pairs that its rows need.
MOST_READINGS, PAIRS_OVERHEAD = 128, 4


class Solver:
    """Solves for readings up to `lags` steps old. One table serves a small network; a large one is cut up."""

    def __init__(
        self, covariance: OffsetFunction, xy: NDArray, step: float, lags: int, noise: float, max_gain: float
    ) -> None:
        self.covariance, self.xy, self.lags, self.noise, self.max_gain = covariance, xy, lags, noise, max_gain
        self.delays = -step * np.arange(lags)
        self.numbers = np.arange(lags * len(xy), dtype=np.int32)
        self.age, self.site = np.divmod(self.numbers, np.int32(len(xy)))
        self.places = np.column_stack([xy[self.site], self.delays[self.age]])
        self.most_sites = 256 if lags == 1 else math.isqrt(LARGEST_TABLE // lags)
        self.whole: Table | None = None
        if len(xy) <= self.most_sites:
            values = np.empty((len(xy), len(xy), lags))
            in_parts(
                lambda rows: self._tabulate(xy[rows], xy, values[rows]), len(xy), 2**20 // values[0].size
            )
            self.whole = Table(values, self.site, self.age)

    def solve(
        self, readings: NDArray, targets: NDArray, counts: NDArray, weights: NDArray, variance: NDArray
    ) -> NDArray:
        """Fill `counts`, `weights` and `variance` for `targets` (x, y, lead), and return their status."""
        width = readings.shape[1]
        scratch = scratch_for(len(self.site), width)
        status = np.empty(len(targets), np.int8)
        start = 0
        while start < len(targets):
            table, length = (self.whole, len(targets)) if self.whole else self._local_table(readings[start:])
            rows = slice(start, start + length)
            sides = self._sides(readings[rows], targets[rows], counts[rows])
            systems = Systems(
                readings[rows], counts[rows], sides, weights[rows], variance[rows], status[rows]
            )
            self._solve_damping(systems, table, scratch)
            start += length
        return status

    def _tabulate(self, later: NDArray, earlier: NDArray, out: NDArray) -> None:
        x, y = earlier.T.copy()
        batch = max(1, BATCH // out[0].size)
        for start in range(0, len(later), batch):
            here = later[start : start + batch]
            hx, hy = x - here[:, :1], y - here[:, 1:]
            out[start : start + batch] = self.covariance(hx[..., None], hy[..., None], self.delays)

    def _local_table(self, readings: NDArray) -> tuple[Table, int]:
        """The table for as many of the first rows as a modest number of sites serves, and their number."""
        used = np.zeros(len(self.xy), np.bool_)
        length = _mark_sites(readings, self.site, self.most_sites, used)
        used[0] |= not used.any()
        xy = self.xy[used]
        if self.lags > 1 and len(xy) ** 2 * self.lags > PAIRS_OVERHEAD * length * readings.shape[1] ** 2:
            return self._table_of_readings(readings)
        values = np.empty((len(xy), len(xy), self.lags))
        self._tabulate(xy, xy, values)
        return Table(values, (np.cumsum(used, dtype=np.int32) - 1)[self.site], self.age), length

    def _table_of_readings(self, readings: NDArray) -> tuple[Table, int]:
        """For rows that share few sites, and so need few of their lags: each reading counts as a site."""
        used = np.zeros(len(self.site), np.bool_)
        length = _mark_sites(readings, self.numbers, MOST_READINGS, used)
        used[0] |= not used.any()
        chosen, row_of = np.flatnonzero(used), np.empty_like(self.numbers)
        row_of[chosen] = np.arange(len(chosen))
        values, (first, second) = np.empty((len(chosen), len(chosen))), np.triu_indices(len(chosen))
        offsets = (axis[second] - axis[first] for axis in self.places[chosen].T.copy())
        values[first, second] = values[second, first] = evaluate(self.covariance, *offsets)
        return Table(values[..., None], row_of, np.zeros_like(row_of)), length

    def _sides(self, readings: NDArray, targets: NDArray, counts: NDArray) -> NDArray:
        sides = np.empty(readings.shape)
        batch = max(1, BATCH // readings.shape[1])
        offsets = np.empty((3, min(batch, len(readings)), readings.shape[1]))
        for start in range(0, len(readings), batch):
            rows = slice(start, start + batch)
            _offsets(readings[rows], self.places, targets[rows], counts[rows], offsets)
            sides[rows] = evaluate(self.covariance, *offsets[:, : len(counts[rows])])
        return sides

    def _solve_damping(self, systems: Systems, table: Table, scratch: Scratch) -> None:
        """Solve exactly if that works, else with the least ridge that does. Leave a Status in `outcome`."""
        sill = abs(table.values[0, 0, 0] + self.noise)
        status = np.where(systems.counts > 0, np.int8(Status.EXACT), np.int8(Status.EMPTY))
        systems.variance[:] = np.nan
        rows = np.flatnonzero(systems.counts)
        for ridge in (0.0, *RIDGES):
            solve_tiles(systems, rows, table, scratch, self.noise, ridge * sill, self.max_gain)
            rows = rows[systems.outcome[rows] != SOLVED]
            if not len(rows):
                break
            invalid = (systems.outcome[rows] == INDEFINITE) & (ridge > 0)
            status[rows] = np.maximum(status[rows], np.where(invalid, Status.INVALID, Status.DAMPED))
        else:
            systems.weights[rows] = 1 / systems.counts[rows, None]
            systems.variance[rows] = sill
        systems.outcome[:] = status


@outer_kernel
def _mark_sites(readings: NDArray, site: NDArray, most: int, used: NDArray) -> int:
    """Mark the sites of one row after another until there are enough, and return the number of rows."""
    marked = 0
    for row in range(len(readings)):
        for at in range(row * readings.shape[1], (row + 1) * readings.shape[1]):
            if item(readings, at) >= 0 and not used[item(site, item(readings, at))]:
                used[item(site, item(readings, at))] = True
                marked += 1
        if row == 0 and 5 * marked > 2 * most:
            most = 5 * marked // 2
        if marked > most:
            return row + 1
    return len(readings)


@outer_kernel
def _offsets(readings: NDArray, places: NDArray, targets: NDArray, counts: NDArray, out: NDArray) -> None:
    """Write reading minus target along x, y and time, and count each row's readings."""
    for row in range(len(readings)):
        x, y, lead = targets[row, 0], targets[row, 1], targets[row, 2]
        count = 0
        for at in range(readings.shape[1]):
            reading = readings[row, at]
            count += reading >= 0
            place = 3 * reading if reading >= 0 else 0
            out[0, row, at] = item(places, place) - x
            out[1, row, at] = item(places, place + 1) - y
            out[2, row, at] = item(places, place + 2) - lead
        counts[row] = count
