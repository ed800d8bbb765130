"""Ordinary kriging weights for a run of targets, tile by tile.

One reading of a tile's core is the reference, and the others enter as differences from it. That removes the
constraint on the weights' sum, and leaves a system that is positive definite exactly if the model is valid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel, outer_kernel
from .factor import eliminate_core, solve_own, substitute_core
from .lanes import WIDTH, item, load, store

# Beyond this many readings of a target's own, starting a new tile is cheaper.
MOST_OWN = 80
SOLVED, AMPLIFYING, INDEFINITE = 0, 1, 2


class Systems(NamedTuple):
    """A row per target. A row of `readings` is valid up to its `counts`, and `sides` are its covariances."""

    readings: NDArray
    counts: NDArray
    sides: NDArray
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
    own: NDArray  # by lane: its rows after the core
    own_counts: NDArray
    site: NDArray  # by row, like the next two
    age: NDArray
    to_reference: NDArray
    matrix: NDArray
    packed: NDArray
    solution: NDArray
    summary: NDArray


def scratch_for(readings: int, neighbours: int) -> Scratch:
    size = min(readings, neighbours + min(neighbours + 32, WIDTH * MOST_OWN))
    padded, own = size + WIDTH, min(neighbours, MOST_OWN) + 1

    def aligned(items: int) -> NDArray:
        block = np.zeros(items + 8)
        return block[-block.ctypes.data % 64 // 8 :]

    return Scratch(
        users=np.zeros(readings, np.int32),
        place=np.zeros(readings, np.int32),
        union=np.zeros(size + 1, np.int32),
        ordered=np.zeros(size, np.int32),
        own=np.zeros((WIDTH, own), np.int32),
        own_counts=np.zeros(WIDTH, np.int32),
        site=np.zeros(size, np.int32),
        age=np.zeros(size, np.int32),
        to_reference=np.zeros(size),
        matrix=aligned(padded * (padded + 2 * WIDTH)),
        packed=aligned(own * (own + 1) // 2 * WIDTH),
        solution=aligned(padded * WIDTH),
        summary=aligned(3 * WIDTH),
    )


@inner_kernel
def _grow_tile(
    readings: NDArray, counts: NDArray, rows: NDArray, first: int, users: NDArray, union: NDArray
) -> tuple[int, int]:
    """Take targets from `first` on while they share enough. Return how many, and their union's size."""
    lanes, size, longest = 0, 0, 0
    while lanes < WIDTH and first + lanes < len(rows):
        row = rows[first + lanes]
        start, stop = row * readings.shape[1], row * readings.shape[1] + counts[row]
        shared, fresh = 0, 0
        for at in range(start, stop):
            count = item(users, item(readings, at))
            shared += count == lanes
            fresh += count == 0
        longest = stop - start if stop - start > longest else longest
        if shared == 0 or longest - shared > MOST_OWN or size + fresh >= len(union):
            break
        for at in range(start, stop):
            reading = np.uint32(item(readings, at))
            union[np.uint32(size)] = reading
            size += users[reading] == 0
            users[reading] += 1
        lanes += 1
    return lanes, size


@inner_kernel
def _arrange(
    users: NDArray, union: NDArray, lanes: int, size: int, ordered: NDArray, place: NDArray
) -> tuple[int, bool]:
    """Give each reading its row. Return the rows in the core, and whether all rows are as they were."""
    core = -1
    for at in range(size):
        core += item(users, item(union, at)) == lanes
    next_core, next_other, unchanged = -1, core, True
    for at in range(size):
        reading = item(union, at)
        shared = item(users, reading) == lanes
        row = next_core if shared else next_other
        row = size - 1 if row < 0 else row
        next_core, next_other = next_core + shared, next_other + 1 - shared
        unchanged &= item(ordered, row) == reading
        ordered[row], place[reading], users[reading] = reading, row, 0
    return core, unchanged


@inner_kernel
def _fill_matrix(table: Table, scratch: Scratch, size: int, stride: int, noise: float) -> float:
    """Write the covariances of the differences from the reference. Return the reference's own variance."""
    values, site, age, to_reference = table.values, scratch.site, scratch.age, scratch.to_reference
    matrix, sites, lags = scratch.matrix, values.shape[0], values.shape[2]
    for row in range(size + 1):
        reading = item(scratch.ordered, row)
        site[row], age[row] = item(table.site, reading), item(table.age, reading)
    own_variance = item(values, 0) + noise
    for turn in range(size + 1):
        # The reference goes first, as every other row needs it.
        row = turn - 1 if turn else size
        first = row if turn else 0
        out = matrix[row * stride + first :] if turn else to_reference
        here, now = item(site, row), item(age, row)
        shift = own_variance - item(to_reference, row)
        for at in range(size - first):
            there, gap = item(site, first + at), item(age, first + at) - now
            if lags == 1:
                value = item(values, here * sites + there)
            else:
                pair = here * sites + there if gap >= 0 else there * sites + here
                value = item(values, pair * lags + abs(gap))
            out[at] = value + shift - item(to_reference, first + at) if turn else value
        if turn:
            out[0] += noise
    return own_variance


@inner_kernel
def _pack_own(scratch: Scratch, sides: int, stride: int) -> int:
    """Copy each lane's part of the Schur complement, padded with the identity. Return the longest's size."""
    matrix, packed, own = scratch.matrix, scratch.packed, scratch.own
    longest = 0
    for lane in range(WIDTH):
        longest = scratch.own_counts[lane] if scratch.own_counts[lane] > longest else longest
    side = longest * (longest + 1) // 2 * WIDTH
    for at in range(0, side + longest * WIDTH, WIDTH):
        store(packed, at, 0.0)
    for lane in range(WIDTH):
        at, start = lane, lane * own.shape[1]
        for row in range(scratch.own_counts[lane]):
            a = item(own, start + row)
            for column in range(row + 1):
                b = item(own, start + column)
                packed[np.uint32(at)] = item(matrix, a * stride + b if a < b else b * stride + a)
                at += WIDTH
            packed[np.uint32(side + row * WIDTH + lane)] = item(matrix, a * stride + sides + lane)
        for row in range(scratch.own_counts[lane], longest):
            packed[(row * (row + 3) // 2) * WIDTH + lane] = 1e300
    return longest


@outer_kernel
def solve_tiles(
    systems: Systems, rows: NDArray, table: Table, scratch: Scratch, noise: float, ridge: float, gain: float
) -> None:
    """Solve the listed rows, none of them empty, with `ridge` as extra noise on the readings."""
    readings, counts, width = systems.readings, systems.counts, systems.readings.shape[1]
    matrix, solution, summary, place = scratch.matrix, scratch.solution, scratch.summary, scratch.place
    own, own_counts, to_reference = scratch.own, scratch.own_counts, scratch.to_reference
    sill = item(table.values, 0) + noise
    floor = 1e-10 * abs(sill)
    first, reusable, own_variance = np.intp(0), -1, 0.0
    while first < len(rows):
        lanes, size = _grow_tile(readings, counts, rows, first, scratch.users, scratch.union)
        core, unchanged = _arrange(scratch.users, scratch.union, lanes, size, scratch.ordered, place)
        size -= 1
        sides = (size + WIDTH - 1) // WIDTH * WIDTH
        stride = sides + WIDTH + 8
        # With global kriging every tile has the same matrix.
        factored = unchanged and reusable == core and core == size
        if not factored:
            own_variance = _fill_matrix(table, scratch, size, stride, noise + ridge)
        for row in range(size + 1):
            store(solution, row * WIDTH, 0.0)
        for lane in range(WIDTH):
            count = 0
            if lane < lanes:
                target = rows[first + lane]
                for at in range(target * width, target * width + counts[target]):
                    row = item(place, item(readings, at))
                    solution[np.uint32(row * WIDTH + lane)] = item(systems.sides, at)
                    own[np.uint32(lane), np.uint32(count)] = row
                    count += (row >= core) & (row < size)
                systems.variance[target] = sill + own_variance - 2 * solution[size * WIDTH + lane]
            own_counts[lane] = count
        for row in range(size):
            shift = own_variance - item(to_reference, row)
            store(
                matrix,
                row * stride + sides,
                load(solution, row * WIDTH) - load(solution, size * WIDTH) + shift,
            )
            store(solution, row * WIDTH, 0.0)
        definite = eliminate_core(matrix, size, core, sides, stride, floor, factored)
        reusable = core if definite and core == size else -1
        if definite:
            longest = _pack_own(scratch, sides, stride)
            solve_own(scratch.packed, longest, summary)
            side = longest * (longest + 1) // 2 * WIDTH
            for lane in range(lanes):
                for at in range(own_counts[lane]):
                    weight = item(scratch.packed, side + at * WIDTH + lane)
                    solution[np.uint32(own[lane, at] * WIDTH + lane)] = weight
            substitute_core(matrix, size, core, sides, stride, solution, summary)
        for lane in range(lanes):
            target = rows[first + lane]
            variance = systems.variance[target] + summary[WIDTH + lane]
            if not (definite and summary[lane] > floor and variance > -100 * floor):
                systems.outcome[target] = INDEFINITE
                continue
            systems.outcome[target] = SOLVED if summary[2 * WIDTH + lane] <= gain * gain else AMPLIFYING
            systems.variance[target] = variance if variance > 0 else 0.0
            weights = systems.weights[target]
            for at in range(counts[target]):
                weights[at] = item(solution, item(place, item(readings, target * width + at)) * WIDTH + lane)
        first += lanes
