"""From chosen readings to weights: the covariance tables, and the retries of systems that fail."""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import outer_kernel
from .covariant import BATCH, OffsetFunction, evaluate
from .lanes import WIDTH, greater
from .pointers import address, addresses
from .radial import Radial
from .threads import in_parts
from .tiles import INDEFINITE, SOLVED, Scratch, Systems, Table, scratch_for, solve_tiles
from .weights import Status

# Extra noise, as shares of the sill, tried in turn. The first cures any system that is merely singular.
RIDGES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
LARGEST_TABLE = 16_000_000
# A table of readings holds about this many, and costs about this many times the pairs that its rows need.
MOST_READINGS, PAIRS_OVERHEAD = 128, 4
# For fewer covariances than this at a time, a kernel would not repay its compilation.
WORTH_A_KERNEL = 30_000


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
            systems = Systems(readings[rows], counts[rows], weights[rows], variance[rows], status[rows])
            self._fill_sides(readings[rows], targets[rows], counts[rows], weights[rows])
            self._solve_damping(systems, table, scratch)
            start += length
        return status

    def _compiled(self, out: NDArray) -> Radial | None:
        """The covariance, if it is to fill `out` with its own kernel."""
        large = out.size >= WORTH_A_KERNEL and out.shape[1] >= WIDTH
        return self.covariance if large and isinstance(self.covariance, Radial) else None

    def _tabulate(self, later: NDArray, earlier: NDArray, out: NDArray) -> None:
        if self.lags == 1 and (radial := self._compiled(out)):
            places, points = (np.column_stack([xy, np.zeros(len(xy))]) for xy in (earlier, later))
            radial.fill(places, self.numbers[None, : len(earlier)], points, out.reshape(len(later), -1))
            return
        x, y = earlier.T.copy()
        batch = max(1, BATCH // out[0].size)
        for start in range(0, len(later), batch):
            here = later[start : start + batch]
            hx, hy = x - here[:, :1], y - here[:, 1:]
            out[start : start + batch] = self.covariance(hx[..., None], hy[..., None], self.delays)

    def _local_table(self, readings: NDArray) -> tuple[Table, int]:
        """The table for as many of the first rows as a modest number of sites serves, and their number."""
        used = np.zeros(len(self.xy), np.uint8)
        length = _mark_sites(readings, self.site, self.most_sites, used)
        used[0] |= not used.any()
        xy = self.xy[np.flatnonzero(used)]
        if self.lags > 1 and len(xy) ** 2 * self.lags > PAIRS_OVERHEAD * length * readings.shape[1] ** 2:
            return self._table_of_readings(readings)
        values = np.empty((len(xy), len(xy), self.lags))
        self._tabulate(xy, xy, values)
        return Table(values, (np.cumsum(used, dtype=np.int32) - 1)[self.site], self.age), length

    def _table_of_readings(self, readings: NDArray) -> tuple[Table, int]:
        """For rows that share few sites, and so need few of their lags: each reading counts as a site."""
        used = np.zeros(len(self.site), np.uint8)
        length = _mark_sites(readings, self.numbers, MOST_READINGS, used)
        used[0] |= not used.any()
        chosen, row_of = np.flatnonzero(used), np.empty_like(self.numbers)
        row_of[chosen] = np.arange(len(chosen))
        values, (first, second) = np.empty((len(chosen), len(chosen))), np.triu_indices(len(chosen))
        offsets = (axis[second] - axis[first] for axis in self.places[chosen].T.copy())
        values[first, second] = values[second, first] = evaluate(self.covariance, *offsets)
        return Table(values[..., None], row_of, np.zeros_like(row_of)), length

    def _fill_sides(self, readings: NDArray, targets: NDArray, counts: NDArray, sides: NDArray) -> None:
        """Each reading's covariance with its target, and the number of each target's readings."""
        counts[:] = readings.shape[1]
        short = np.flatnonzero(readings[:, -1] < 0)
        counts[short] = (readings[short] >= 0).sum(axis=1)
        if radial := self._compiled(sides):
            radial.fill(self.places, readings, targets, sides)
            return
        batch = max(1, BATCH // readings.shape[1])
        offsets = np.empty((3, min(batch, len(readings)), readings.shape[1]))
        for start in range(0, len(readings), batch):
            rows = slice(start, start + batch)
            _offsets(readings[rows], self.places, targets[rows], offsets)
            sides[rows] = evaluate(self.covariance, *offsets[:, : len(sides[rows])])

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
    site_of, marks = addresses((site, used))
    marked, width = 0, readings.shape[1]
    for row in range(len(readings)):
        listed = address(readings, row * width)
        for at in range(width):
            if listed[at] >= 0 and not marks[site_of[listed[at]]]:
                marks[site_of[listed[at]]] = 1
                marked += 1
        if row == 0 and 5 * marked > 2 * most:
            most = 5 * marked // 2
        if marked > most:
            return row + 1
    return len(readings)


@outer_kernel
def _offsets(readings: NDArray, places: NDArray, targets: NDArray, out: NDArray) -> None:
    """Write reading minus target along x, y and time."""
    (rows, width), axis = readings.shape, out.shape[1] * out.shape[2]
    for row in range(rows):
        target, listed = address(targets, 3 * row), address(readings, row * width)
        x, y, lead, offsets = target[0], target[1], target[2], address(out, row * width)
        for at in range(width):
            place = address(places, 3 * greater(listed[at], 0))
            offsets[at], offsets[axis + at], offsets[2 * axis + at] = (
                place[0] - x,
                place[1] - y,
                place[2] - lead,
            )
