"""Ordinary kriging weights for a run of targets, tile by tile.

One reading of a tile's core is the reference, and the others enter as differences from it. That removes the
constraint on the weights' sum, and leaves a system that is positive definite exactly if the model is valid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel, outer_kernel
from .factor import BLOCK, column_starts, eliminate, solve_own, substitute_core
from .lanes import WIDTH, greater, lesser, load, store
from .pointers import Pointer, address, addresses

# Beyond this many readings of a target's own, starting a new tile is cheaper.
MOST_OWN = 80
SOLVED, AMPLIFYING, INDEFINITE = 0, 1, 2


class Systems(NamedTuple):
    """A row per target. A row of `readings` is valid up to its `counts`.

    A row of `weights` holds the covariances with the target until it is solved.
    """

    readings: NDArray
    counts: NDArray
    weights: NDArray
    variance: NDArray
    outcome: NDArray


class Table(NamedTuple):
    """values[i, j, d] is the covariance of site i with site j, d steps earlier.

    `site` gives each reading's row in `values`, and `age` its steps into the past.
    """

    values: NDArray
    site: NDArray
    age: NDArray


class Scratch(NamedTuple):
    users: NDArray  # by reading: how many of the tile's targets use it
    place: NDArray  # by reading: its row in the matrix
    union: NDArray  # the tile's readings, as they were met
    ordered: NDArray  # the same by row of the matrix; the reference is last
    own: NDArray  # a column for each lane: its rows after the core
    own_counts: NDArray
    as_later: NDArray  # by row: its share of an index into the table, as the later of two readings
    as_earlier: NDArray
    age: NDArray
    to_reference: NDArray
    columns: NDArray  # the rest is explained in `factor`
    matrix: NDArray
    corners: NDArray
    panel: NDArray
    packed: NDArray
    summary: NDArray


def scratch_for(readings: int, neighbours: int) -> Scratch:
    size = min(readings, neighbours + min(neighbours + 32, WIDTH * MOST_OWN))
    padded, own = size + 2 * WIDTH, min(neighbours, MOST_OWN + BLOCK) + 1
    columns = column_starts(padded)

    def aligned(items: int) -> NDArray:
        block = np.zeros(items + 8)
        return block[-block.ctypes.data % 64 // 8 :]

    return Scratch(
        users=np.zeros(readings, np.int32),
        place=np.zeros(readings, np.int32),
        union=np.zeros(size + 1, np.intp),
        ordered=np.zeros(size, np.intp),
        own=np.zeros((own, WIDTH), np.intp),
        own_counts=np.zeros(WIDTH, np.intp),
        as_later=np.zeros(padded, np.intp),
        as_earlier=np.zeros(padded, np.intp),
        age=np.zeros(padded, np.intp),
        to_reference=np.zeros(padded),
        columns=columns,
        matrix=aligned(int(columns[-1])),
        corners=aligned(padded * BLOCK),
        panel=aligned(padded * WIDTH),
        packed=aligned(own * (own + 1) // 2 * WIDTH),
        summary=aligned(3 * WIDTH),
    )


@inner_kernel
def _grow_tile(
    systems: Systems, width: int, rows: Pointer, left: int, users: Pointer, union: Pointer, room: int
) -> tuple[int, int]:
    """Take up to `left` of the rows while they share enough. Return how many, and their union's size."""
    targets, size, longest = 0, 0, 0
    while targets < left:
        readings, count = address(systems.readings, rows[targets] * width), systems.counts[rows[targets]]
        shared, fresh = 0, 0
        for at in range(count):
            shared += users[readings[at]] == targets
            fresh += users[readings[at]] == 0
        longest = greater(count, longest)
        # Further sets of lanes spread the cost of the core, but leave each target more of its own.
        most = lesser((3 + longest // 6) * (1 + (targets % WIDTH > 0)), MOST_OWN)
        if shared == 0 or longest - shared > (MOST_OWN if targets < WIDTH else most) or size + fresh >= room:
            break
        for at in range(count):
            reading = readings[at]
            union[size] = reading
            size += users[reading] == 0
            users[reading] += 1
        targets += 1
    return targets, size


@inner_kernel
def _arrange(
    users: Pointer, union: Pointer, targets: int, size: int, ordered: Pointer, place: Pointer
) -> int:
    """Give each reading its row, and return the number of rows in the core."""
    core = -1
    for at in range(size):
        core += users[union[at]] == targets
    next_core, next_other = -1, core
    for at in range(size):
        reading = union[at]
        shared = users[reading] == targets
        row = next_core if shared else next_other
        row += size * (row < 0)
        next_core, next_other = next_core + shared, next_other + 1 - shared
        ordered[row], place[reading], users[reading] = reading, row, 0
    return core & -BLOCK


@inner_kernel
def _factor(
    table: Table, sites: int, lags: int, scratch: Scratch, size: int, core: int, noise: float
) -> float:
    """Write the covariances of differences from the reference, and factor. Return the core's least pivot."""
    values, age, later, earlier = table.values, scratch.age, scratch.as_later, scratch.as_earlier
    matrix, columns, to_reference = scratch.matrix, scratch.columns, scratch.to_reference
    # Backward, as every row needs the reference, which also pads the last panel.
    for row in range(size + WIDTH, -1, -1):
        reading = scratch.ordered[lesser(row, size)]
        site, age[row] = table.site[reading] * lags, table.age[reading]
        later[row], earlier[row] = site * sites - age[row], site + age[row]
        last = size + WIDTH
        to_reference[row] = values[
            later[row] + earlier[last] if age[last] >= age[row] else later[last] + earlier[row]
        ]
    smallest, own_variance = np.inf, values[0] + noise
    for first in range(0, size, WIDTH):
        panel, rows = address(matrix, columns[first]), first + WIDTH
        for row in range(rows):
            out, line, now, back = address(panel, row * WIDTH - first), later[row], age[row], earlier[row]
            if lags == 1:
                for lane in range(WIDTH):
                    out[first + lane] = values[line + earlier[first + lane]]
            else:
                for at in range(first, rows):
                    out[at] = values[line + earlier[at] if age[at] >= now else later[at] + back]
        for row in range(first, rows):
            panel[row * WIDTH + row - first] += noise
        shifts = own_variance - load(to_reference, first)
        for row in range(rows):
            store(panel, row * WIDTH, load(panel, row * WIDTH) + shifts - to_reference[row])
        pivot = eliminate(matrix, columns, scratch.corners, panel, lesser(rows, size), core, first)
        smallest = lesser(pivot, smallest)
    return smallest


@inner_kernel
def _solve_own_rows(scratch: Scratch, size: int, core: int) -> None:
    """Put the weights after the core into the panel, from each lane's part of the Schur complement."""
    matrix, columns, panel, own = scratch.matrix, scratch.columns, scratch.panel, scratch.own
    counts, out, longest = scratch.own_counts, scratch.packed, np.intp(0)
    for lane in range(WIDTH):
        longest = greater(counts[lane], longest)
    side = address(out, longest * (longest + 1) // 2 * WIDTH)
    for row in range(longest):
        # A lane with fewer rows is padded with any reading, under so much noise that it gets no weight.
        rows = address(own, row * WIDTH)
        for lane in range(WIDTH):
            rows[lane] = rows[lane] if row < counts[lane] else core
            side[row * WIDTH + lane] = panel[rows[lane] * WIDTH + lane] if row < counts[lane] else 0.0
        for column in range(row + 1):
            for lane in range(WIDTH):
                a, b = rows[lane], own[column * WIDTH + lane]
                out[lane] = matrix[columns[greater(a, b)] + lesser(a, b) * WIDTH]
            out = address(out, WIDTH)
        for lane in range(WIDTH):
            out[lane - WIDTH] = out[lane - WIDTH] if row < counts[lane] else 1e100
    solve_own(scratch.packed, longest, scratch.summary)
    for row in range(core, size):
        store(panel, row * WIDTH, 0.0)
    for at in range(longest * WIDTH):
        panel[own[at] * WIDTH + (at & (WIDTH - 1))] += side[at]


@outer_kernel
def solve_tiles(
    arrays: Systems, listed: NDArray, lookup: Table, space: Scratch, noise: float, ridge: float, gain: float
) -> None:
    """Solve the listed rows, none of them empty, with `ridge` as extra noise on the readings."""
    systems, table, scratch = addresses(arrays), addresses(lookup), addresses(space)
    width, room = arrays.readings.shape[1], len(space.union)
    sites, _, lags = lookup.values.shape
    matrix, columns, corners, panel = scratch.matrix, scratch.columns, scratch.corners, scratch.panel
    users, union, place, summary = scratch.users, scratch.union, scratch.place, scratch.summary
    sill = table.values[0] + noise
    floor, own_variance = 1e-10 * abs(sill), sill + ridge
    rows, left = address(listed, 0), len(listed)
    while left:
        targets, size = _grow_tile(systems, width, rows, left, users, union, room)
        core = _arrange(users, union, targets, size, scratch.ordered, place)
        size -= 1
        definite = _factor(table, sites, lags, scratch, size, core, noise + ridge) > floor
        for first in range(0, targets, WIDTH):
            for lane in range(WIDTH):
                target = rows[lesser(first + lane, targets - 1)]
                readings = address(systems.readings, target * width)
                sides = address(systems.weights, target * width)
                own, count = address(scratch.own, lane), 0
                for at in range(systems.counts[target]):
                    row = place[readings[at]]
                    panel[row * WIDTH + lane], own[count * WIDTH] = sides[at], row
                    count += (row >= core) & (row < size)
                scratch.own_counts[lane] = count
            shifts = own_variance - load(panel, size * WIDTH)
            store(summary, 0, 2.0 * shifts - ridge)
            for row in range(size):
                store(panel, row * WIDTH, load(panel, row * WIDTH) + shifts - scratch.to_reference[row])
            if definite:
                eliminate(matrix, columns, corners, panel, size, core, size)
                _solve_own_rows(scratch, size, core)
                substitute_core(matrix, columns, corners, panel, size, core, summary)
            for lane in range(lesser(WIDTH, targets - first)):
                target, variance = rows[first + lane], summary[lane]
                if not (definite & (summary[WIDTH + lane] > floor) & (variance > -100 * floor)):
                    systems.outcome[target] = INDEFINITE
                elif not summary[2 * WIDTH + lane] <= gain * gain:
                    systems.outcome[target] = AMPLIFYING
                else:
                    systems.outcome[target], systems.variance[target] = SOLVED, greater(variance, 0.0)
                    readings = address(systems.readings, target * width)
                    weights = address(systems.weights, target * width)
                    for at in range(systems.counts[target]):
                        weights[at] = panel[place[readings[at]] * WIDTH + lane]
        rows, left = address(rows, targets), left - targets
