"""The linear algebra of one tile: targets that share a core of readings, solved WIDTH at a time.

The rows and columns of the tile's matrix are the core, then the readings that only some targets use. Its
upper triangle is stored in panels of WIDTH columns, each one contiguous, so that it streams through the
cache: the item (row, column) lies at columns[column] + row * WIDTH. Right-hand sides form one more panel.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import inner_kernel
from .lanes import WIDTH, less_product, lesser, load, root, spread, store
from .pointers import Pointer, address

# Rows that are worked on together, in eight of AVX2's sixteen registers. A core has a multiple of them.
BLOCK = 4


def column_starts(count: int) -> NDArray:
    panel, lane = np.divmod(np.arange(count), WIDTH)
    return panel * (panel + 1) // 2 * WIDTH**2 + lane


@inner_kernel
def _factor_corner(block: Pointer, corner: Pointer) -> float:
    """Cholesky-factor a block on the diagonal, with reciprocals on the diagonal. Return the least pivot."""
    smallest, scale = np.inf, 0.0
    for row in range(BLOCK):
        for column in range(row, BLOCK):
            value = block[row * WIDTH + column]
            for above in range(row):
                value -= corner[above * BLOCK + row] * corner[above * BLOCK + column]
            if column == row:
                smallest, scale, value = lesser(value, smallest), 1 / math.sqrt(value), 1.0
            corner[row * BLOCK + column] = value * scale
    return smallest


@inner_kernel
def eliminate(
    matrix: Pointer, columns: Pointer, corners: Pointer, panel: Pointer, rows: int, core: int, factored: int
) -> float:
    """Solve a panel against the core's Cholesky factor, leaving the Schur complement below the core.

    Rows from `factored` on meet the diagonal in this panel, and extend the factor. Returns their least pivot.
    """
    smallest = np.inf
    for top in range(0, rows, BLOCK):
        left, block = address(matrix, columns[top]), address(panel, top * WIDTH)
        a, b, c, d = load(block, 0), load(block, WIDTH), load(block, 2 * WIDTH), load(block, 3 * WIDTH)
        for row in range(lesser(top, core)):
            lanes, factors = load(panel, row * WIDTH), address(left, row * WIDTH)
            a, b = less_product(a, factors[0], lanes), less_product(b, factors[1], lanes)
            c, d = less_product(c, factors[2], lanes), less_product(d, factors[3], lanes)
        if top < core:
            corner = address(corners, top * BLOCK)
            if top >= factored:
                store(block, 0, a, b, c, d)
                smallest = lesser(_factor_corner(address(left, top * WIDTH), corner), smallest)
            a = a * corner[0]
            b = (b - corner[1] * a) * corner[5]
            c = (c - corner[2] * a - corner[6] * b) * corner[10]
            d = (d - corner[3] * a - corner[7] * b - corner[11] * c) * corner[15]
        store(block, 0, a, b, c, d)
    return smallest


@inner_kernel
def solve_own(packed: Pointer, own: int, summary: Pointer) -> None:
    """Solve each lane's own small system in place.

    `packed` holds a lower triangle of lanes, row by row; row `own` is the right-hand side, and receives the
    solution. `summary` has the explained variance taken off its first row, and gets the least pivots next.
    """
    pivots, variance, head = spread(np.inf), load(summary, 0), packed
    side = address(packed, own * (own + 1) // 2 * WIDTH)
    for column in range(own):
        length = column * WIDTH
        pivot, upper = load(head, length), address(head, length + WIDTH)
        for at in range(0, length, WIDTH):
            pivot = less_product(pivot, load(head, at), load(head, at))
        pivots = lesser(pivot, pivots)
        scale = 1.0 / root(pivot)
        store(head, length, scale)
        for row in range(column + 1, own + 1, 2):
            # Two rows at a time; an odd one out is paired with itself.
            lower = address(upper, (row + 1) * WIDTH * (row < own))
            a, b = load(upper, length), load(lower, length)
            for at in range(0, length, WIDTH):
                lanes = load(head, at)
                a, b = less_product(a, load(upper, at), lanes), less_product(b, load(lower, at), lanes)
            store(upper, length, a * scale)
            store(lower, length, b * scale)
            upper = address(lower, (row + 2) * WIDTH)
        variance = less_product(variance, load(side, length), load(side, length))
        head = address(head, length + WIDTH)
    store(summary, 0, variance, pivots)
    for length in range((own - 1) * WIDTH, -1, -WIDTH):
        head = address(head, -length - WIDTH)
        weight = load(side, length) * load(head, length)
        store(side, length, weight)
        for at in range(0, length, WIDTH):
            store(side, at, less_product(load(side, at), load(head, at), weight))


@inner_kernel
def substitute_core(
    matrix: Pointer,
    columns: Pointer,
    corners: Pointer,
    panel: Pointer,
    rows: int,
    core: int,
    summary: Pointer,
) -> None:
    """Turn the core's rows of the panel into weights, given the weights in the rows after them.

    Row `rows` receives the reference reading's weight, which brings the sum to one. `summary` has the core's
    part of the explained variance taken off, and receives the sum of squared weights as its third row.
    """
    variance = load(summary, 0)
    for top in range(core - BLOCK, -1, -BLOCK):
        block, corner = address(panel, top * WIDTH), address(corners, top * BLOCK)
        a, b, c, d = load(block, 0), load(block, WIDTH), load(block, 2 * WIDTH), load(block, 3 * WIDTH)
        variance = variance - (a * a + b * b + c * c + d * d)
        for later in range(rows - top - BLOCK):
            # From the far end, so that the work starts before the block above is finished.
            column = rows - 1 - later
            lanes, factors = load(panel, column * WIDTH), address(matrix, columns[column] + top * WIDTH)
            a, b = less_product(a, factors[0], lanes), less_product(b, factors[WIDTH], lanes)
            c, d = less_product(c, factors[2 * WIDTH], lanes), less_product(d, factors[3 * WIDTH], lanes)
        d = d * corner[15]
        c = (c - corner[11] * d) * corner[10]
        b = (b - corner[7] * d - corner[6] * c) * corner[5]
        a = (a - corner[3] * d - corner[2] * c - corner[1] * b) * corner[0]
        store(block, 0, a, b, c, d)
    rest, squares = spread(1.0), spread(0.0)
    for row in range(rows):
        weight = load(panel, row * WIDTH)
        rest, squares = rest - weight, squares + weight * weight
    store(panel, rows * WIDTH, rest)
    store(summary, 0, variance, load(summary, WIDTH), squares + rest * rest)
