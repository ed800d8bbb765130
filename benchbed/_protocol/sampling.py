"""Seeded samples that spread evenly, yet follow no rhythm that a day or a week could share."""

from collections.abc import Iterator

import numpy as np

from .._model.arrays import Array


def spread_fractions(base: int, generator: np.random.Generator) -> Iterator[float]:
    """A scrambled van der Corput sequence: its first base**n numbers fall one in each of base**n parts."""
    drawn = [float(generator.random())]
    yield drawn[0]
    while True:
        known = len(drawn)
        parts = known * base
        free = []
        for fraction in drawn:
            taken = int(fraction * parts)
            first = taken - taken % base
            free.append([first + at for at in generator.permutation(base) if first + at != taken])
        for turn in range(base - 1):
            for choices in free:
                drawn.append(float((choices[turn] + generator.random()) / parts))
                yield drawn[-1]


def balanced_order(cycles: Array, count: int, seed: int) -> list[int]:
    """Up to `count` of the items, which are in time order and labelled by their day or year.

    Every beginning of the list spreads over the cycles and over the place within a cycle, and a larger
    count only makes it longer. All items are about equally likely.
    """
    total = len(cycles)
    first, stop = np.searchsorted(cycles, cycles), np.searchsorted(cycles, cycles, side="right")
    across = spread_fractions(2, np.random.default_rng([seed, 2]))
    within = spread_fractions(3, np.random.default_rng([seed, 3]))
    chosen: dict[int, None] = {}
    for _ in range(20 * total):
        if len(chosen) == min(count, total):
            break
        at = int(next(across) * total)
        chosen[int(first[at] + next(within) * (stop[at] - first[at]))] = None
    return list(chosen | dict.fromkeys(range(total)))[:count]


def one_from_each_part(items: Array, count: int, generator: np.random.Generator) -> Array:
    if count >= len(items):
        return items
    edges = np.arange(count + 1) * len(items) // count
    return items[edges[:-1] + (generator.random(count) * np.diff(edges)).astype(int)]
