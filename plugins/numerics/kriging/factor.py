"""The linear algebra of one tile: up to WIDTH targets, one to a lane, that share a core of readings.

The tile's matrix is flat, with `stride` items to a row. Its rows and columns are the core, then the readings
that only some targets use. The upper triangle is filled, and the WIDTH columns from `sides` on hold each
target's right-hand side.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel
from .lanes import WIDTH, item, less_product, lesser, load, root, spread, store


@inner_kernel
def eliminate_core(
    matrix: NDArray, size: int, core: int, sides: int, stride: int, floor: float, factored: bool
) -> bool:
    """Cholesky-factor the core, leaving the Schur complement below it. False if a pivot is under `floor`.

    The diagonal receives the reciprocals of the factor's. If `factored`, only the right-hand sides are new.
    """
    for top in range(0, size, 4):
        first = sides if factored else top // WIDTH * WIDTH
        for column in range(first, sides + WIDTH, WIDTH):
            at = top * stride + column
            a, b = load(matrix, at), load(matrix, at + stride)
            c, d = load(matrix, at + 2 * stride), load(matrix, at + 3 * stride)
            for above in range(0, min(top, core) * stride, stride):
                lanes = load(matrix, above + column)
                a = less_product(a, item(matrix, above + top), lanes)
                b = less_product(b, item(matrix, above + top + 1), lanes)
                c = less_product(c, item(matrix, above + top + 2), lanes)
                d = less_product(d, item(matrix, above + top + 3), lanes)
            store(matrix, at, a)
            store(matrix, at + stride, b)
            store(matrix, at + 2 * stride, c)
            store(matrix, at + 3 * stride, d)
        for row in range(top, min(top + 4, core)):
            start = row * stride
            scale = item(matrix, start + row)
            if not factored:
                if not scale > floor:
                    return False
                scale = 1 / math.sqrt(scale)
            for column in range(first, sides + WIDTH, WIDTH):
                store(matrix, start + column, load(matrix, start + column) * scale)
            for below in range(row + 1, top + 4):
                factor = item(matrix, start + below)
                for column in range(first, sides + WIDTH, WIDTH):
                    at = below * stride + column
                    store(matrix, at, less_product(load(matrix, at), factor, load(matrix, start + column)))
            matrix[start + row] = scale
    return True


@inner_kernel
def solve_own(packed: NDArray, own: int, summary: NDArray) -> None:
    """Solve each lane's own small system in place.

    `packed` holds a lower triangle of lanes, row by row; row `own` is the right-hand side, and receives the
    solution. `summary` receives the lanes' least pivots, then minus the variance that they explain.
    """
    pivots = spread(np.inf)
    for column in range(own):
        head = column * (column + 1) // 2 * WIDTH
        length = column * WIDTH
        pivot = load(packed, head + length)
        for at in range(head, head + length, WIDTH):
            pivot = less_product(pivot, load(packed, at), load(packed, at))
        pivots = lesser(pivot, pivots)
        scale = 1.0 / root(pivot)
        store(packed, head + length, scale)
        for row in range(column + 1, own + 1, 2):
            # Two rows at a time; an odd one out is paired with itself.
            upper = row * (row + 1) // 2 * WIDTH
            lower = upper + (row + 1) * WIDTH if row < own else upper
            a, b = load(packed, upper + length), load(packed, lower + length)
            for at in range(0, length, WIDTH):
                lanes = load(packed, head + at)
                a = less_product(a, load(packed, upper + at), lanes)
                b = less_product(b, load(packed, lower + at), lanes)
            store(packed, upper + length, a * scale)
            store(packed, lower + length, b * scale)
    side = own * (own + 1) // 2 * WIDTH
    explained = spread(0.0)
    for at in range(side, side + own * WIDTH, WIDTH):
        explained = less_product(explained, load(packed, at), load(packed, at))
    store(summary, 0, pivots)
    store(summary, WIDTH, explained)
    for row in range(own - 1, -1, -1):
        head = row * (row + 1) // 2 * WIDTH
        weight = load(packed, side + row * WIDTH) * load(packed, head + row * WIDTH)
        store(packed, side + row * WIDTH, weight)
        for at in range(0, row * WIDTH, WIDTH):
            store(packed, side + at, less_product(load(packed, side + at), load(packed, head + at), weight))


@inner_kernel
def substitute_core(
    matrix: NDArray, size: int, core: int, sides: int, stride: int, solution: NDArray, summary: NDArray
) -> None:
    """Complete `solution`, a row of lanes per reading, given the rows after the core.

    Row `size` receives the reference reading's weight, which brings the sum to one. `summary` has the core's
    part of the explained variance taken off, and receives the sum of squared weights as its third row.
    """
    explained = load(summary, WIDTH)
    for row in range(core - 1, -1, -1):
        start = row * stride
        a, b = load(matrix, start + sides), spread(0.0)
        explained = less_product(explained, a, a)
        for column in range(size - 1, row + 1, -2):
            a = less_product(a, item(matrix, start + column), load(solution, column * WIDTH))
            b = less_product(b, item(matrix, start + column - 1), load(solution, (column - 1) * WIDTH))
        if (size - row) % 2 == 0:
            a = less_product(a, item(matrix, start + row + 1), load(solution, (row + 1) * WIDTH))
        store(solution, row * WIDTH, (a + b) * item(matrix, start + row))
    rest, squares = spread(1.0), spread(0.0)
    for at in range(0, size * WIDTH, WIDTH):
        weight = load(solution, at)
        rest, squares = rest - weight, squares + weight * weight
    store(solution, size * WIDTH, rest)
    store(summary, WIDTH, explained)
    store(summary, 2 * WIDTH, squares + rest * rest)
