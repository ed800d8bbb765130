"""The first map's arithmetic and memory traffic, beside what one core reaches with BLAS and with a copy.

pytest tests/benchmarks/test_map_limits.py -s
"""

import time

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchbed_plugins.numerics.kriging import Kriging, Radial, solver, tiles
from benchbed_plugins.numerics.kriging.compiling import outer_kernel
from benchbed_plugins.numerics.kriging.pointers import address, addresses
from support.dense_kriging import cell_centres

CELLS = cell_centres(250, 50)
SITES = np.random.default_rng(0).uniform(0, (5000, 1000), (1000, 2))
FRAME = np.random.default_rng(1).random((1, len(SITES)))


def least_seconds(call, rounds=9):
    seconds = []
    for _ in range(rounds):
        start = time.process_time()
        call()
        seconds.append(time.process_time() - start)
    return min(seconds)


def first_map(neighbours):
    return Kriging(Radial("exponential", 300.0, 0.02), SITES).nearest(FRAME, CELLS, neighbours).apply(FRAME)


@outer_kernel
def list_tiles(arrays, listed, space, out):
    """Each tile's targets, rows and core rows, by the engine's own rule."""
    systems, scratch, width = addresses(arrays), addresses(space), arrays.readings.shape[1]
    done, count = np.intp(0), np.intp(0)
    while done < len(listed):
        rows, left = address(listed, done), len(listed) - done
        targets, size = tiles._grow_tile(
            systems, width, rows, left, scratch.users, scratch.union, len(space.union)
        )
        core = tiles._arrange(scratch.users, scratch.union, targets, size, scratch.ordered, scratch.place)
        out[count, 0], out[count, 1], out[count, 2] = targets, size - 1, core
        done, count = done + targets, count + 1
    return count


def operations(neighbours, monkeypatch):
    """Multiplications and additions in the factorisations and substitutions. Padding is not counted."""
    found = []

    def counting(systems, listed, table, scratch, *rest):
        out = np.empty((len(listed), 3))
        found.append(out[: list_tiles(systems, listed, scratch, out)])
        tiles.solve_tiles(systems, listed, table, scratch, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(solver, "solve_tiles", counting)
        first_map(neighbours)
    targets, rows, core = np.concatenate(found).T
    assert targets.sum() == len(CELLS)
    rest, own = rows - core, neighbours - 1 - core
    shared = core**3 / 3 + core**2 * rest + core * rest**2
    return (shared + targets * (2 * core**2 + 4 * core * rest + own**3 / 3 + 2 * own**2)).sum()


@pytest.mark.parametrize("neighbours", [40, 200])
def test_share_of_the_peak(neighbours, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    matrix, (source, copy) = np.ones((600, 600)), np.ones((2, 2**23))
    with threadpool_limits(1):
        peak = 2 * len(matrix) ** 3 / least_seconds(lambda: matrix @ matrix)
    bandwidth = 2 * source.nbytes / least_seconds(lambda: np.copyto(copy, source))
    flops, seconds = operations(neighbours, monkeypatch), least_seconds(lambda: first_map(neighbours))

    inside = []

    def timed_tiles(*arguments):
        inside.append(least_seconds(lambda: tiles.solve_tiles(*arguments), rounds=1))

    monkeypatch.setattr(solver, "solve_tiles", timed_tiles)
    solving = least_seconds(lambda: first_map(neighbours), rounds=1)
    one_by_one = len(CELLS) * (neighbours**3 / 3 + 2 * neighbours**2)
    # A 4-byte index and an 8-byte weight for each neighbour are written once and read once.
    traffic = 2 * 12 * neighbours * len(CELLS)
    print(
        f"\n{neighbours} neighbours: {1e3 * seconds:.1f} ms, {sum(inside) / solving:.0%} of it in the tiles."
        f"\n  {flops / 1e9:.3f} GFLOP ({one_by_one / 1e9:.2f} with a Cholesky factor for each cell): "
        f"{flops / seconds / peak:.0%} of {peak / 1e9:.1f} GFLOP/s."
        f"\n  {traffic / 1e6:.0f} MB: {traffic / seconds / bandwidth:.0%} of {bandwidth / 1e9:.1f} GB/s."
    )
    assert flops < one_by_one / 2
