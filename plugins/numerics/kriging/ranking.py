"""The k smallest of a list, with ties that rounding errors cannot break."""

import numpy as np

from .compiling import inner_kernel
from .lanes import WIDTH, greater, greatest, if_at_most, least, lesser, load, spread, store, total
from .pointers import Pointer


@inner_kernel
def kth_smallest(costs: Pointer, size: int, k: int, tolerance: float) -> float:
    """The k-th smallest of costs[:size], to within `tolerance`; the largest finite one if fewer are finite.

    `costs` needs WIDTH spare items. Each pass counts the costs below a guess, which takes no branches.
    """
    store(costs, size, np.inf)
    lows, highs, counts = spread(np.inf), spread(-np.inf), spread(0.0)
    for start in range(0, size, WIDTH):
        lanes = load(costs, start)
        lows = lesser(lanes, lows)
        highs = if_at_most(lanes, 1e300, greater(lanes, highs), highs)
        counts = if_at_most(lanes, 1e300, counts + 1.0, counts)
    low, high, below, within = least(lows), greatest(highs), 0.0, total(counts)
    turn = 0
    while within > k and high - low > tolerance:
        # Interpolation suits distances; halving bounds the work on any other spread of costs.
        share = (k - below) / (within - below) if turn < 4 or turn % 2 else 0.5
        guess = low + share * (high - low)
        guess = guess if guess < high else low
        lows, highs, counts = spread(np.inf), spread(-np.inf), spread(0.0)
        for start in range(0, size, WIDTH):
            lanes = load(costs, start)
            lows = if_at_most(lanes, guess, lows, lesser(lanes, lows))
            highs = if_at_most(lanes, guess, greater(lanes, highs), highs)
            counts = if_at_most(lanes, guess, counts + 1.0, counts)
        count = total(counts)
        if count >= k:
            high, within = greatest(highs), count
        else:
            low, below = least(lows), count
        turn += 1
    return high


@inner_kernel
def keep_smallest(
    costs: Pointer, labels: Pointer, size: int, tolerance: float, kept: Pointer, out: Pointer, k: int
) -> int:
    """Fill out[:k] with the labels of the smallest finite costs, then -1, and return how many there are.

    Costs within `tolerance` of the last one taken are tied, and the first listed win. `kept` is scratch.
    """
    limit = kth_smallest(costs, size, k, tolerance)
    found = 0
    for place in range(size):
        kept[found] = place
        found += costs[place] <= limit + tolerance
    surplus = found - k
    if surplus > 0:
        for place in range(found - 1, -1, -1):
            if surplus > 0 and costs[kept[place]] >= limit - tolerance:
                kept[place] = -1
                surplus -= 1
        listed, found = found, 0
        for place in range(listed):
            kept[found] = kept[place]
            found += kept[place] >= 0
    for place in range(k):
        out[place] = labels[kept[place]] if place < found else -1
    return found
