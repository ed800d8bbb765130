"""Gives every site its turn at being held out."""

import math
from collections.abc import Sequence

import numpy as np

from .._model.arrays import Array
from .scenario import Protocol
from .splits import held_out_sites, named_sites

NO_GROUP = -1
# Leave-one-out gives every site its turn within this many episodes.
_EPISODES_FOR_ALL = 10


class Rotation:
    """The sites are dealt into groups once, so that intervals can tell how much the groups differ."""

    def __init__(self, protocol: Protocol, names: Sequence[str], periods: int, seed: int) -> None:
        self._protocol, self._names, self._seed = protocol, names, seed
        sites = len(names)
        self._groups = sites if protocol.kind == "leave-one-out" else min(protocol.hold_out_every, sites)
        self._group_of = np.random.default_rng([seed, 5]).permutation(sites) % self._groups
        self._turns = math.ceil(self._groups / min(periods, _EPISODES_FOR_ALL))

    def held_out(self, episode: int, present: Array) -> list[tuple[int, Array]]:
        """The group and the held-out sites of each fold, among the sites that have readings."""
        protocol = self._protocol
        if protocol.kind in ("rolling", "grid") or len(present) < 2:
            return [(NO_GROUP, present[:0])]
        if protocol.hold_out:
            chosen = np.intersect1d(named_sites(protocol.hold_out, self._names), present)
            return [(NO_GROUP, chosen if len(chosen) < len(present) else present[:0])]
        if protocol.kind == "random-layouts":
            seed = int(np.random.default_rng([self._seed, 7, episode]).integers(2**32))
            return [(NO_GROUP, sites) for sites in held_out_sites(protocol, present, self._names, seed)]
        turns = range(episode * self._turns, (episode + 1) * self._turns)
        return list(dict(self._turn(turn, present) for turn in turns).items())

    def _turn(self, turn: int, present: Array) -> tuple[int, Array]:
        """A group with nobody present passes its turn on."""
        lap, place = divmod(turn, self._groups)
        for group in np.roll(np.random.default_rng([self._seed, 6, lap]).permutation(self._groups), -place):
            sites = present[self._group_of[present] == group]
            if 0 < len(sites) < len(present):
                return int(group), sites
        return NO_GROUP, present[-1:]
