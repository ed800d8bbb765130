"""Numbers that loggers write in place of a reading."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....numerics.readings import Array
from ..notes import Notes
from .findings import WARNING

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_GAP_MARKS = np.array([*(-code for code in _NINES), *_NINES[3:], -6999, 6999, -7999, 7999], np.float32)
# The ends of 16- and 32-bit registers, as they come out after a scale factor.
_ENDS = (2**15 - 1, 2**15, 1 - 2**15, -(2**15), 2**16 - 1, 2**31 - 1, 2**31, -(2**31), 2**32 - 1)
_REGISTERS = np.array([end * 10.0**power for end in _ENDS for power in range(-3, 3)], np.float32)
# Compared in single precision, so that codes which went through it count too.
_CODES = np.unique([*_GAP_MARKS, *_REGISTERS])
_LOW_BITS = np.zeros(2**16, bool)
_LOW_BITS[_CODES.view(np.uint32).astype(np.uint16)] = True
_FILL_VALUES_FROM = 1e30


def blank_sentinels(
    columns: Sequence[Array], given: Sequence[float], notes: Notes, *, usual_codes: bool = True
) -> None:
    """Set codes to NaN in place. A usual code counts only if it does not pass for a reading."""
    for values in columns:
        stated = np.isin(values, [*given, *np.array(given, np.float32)]) | (
            np.abs(values) >= _FILL_VALUES_FROM
        )
        notes.count("Readings that are a --missing code or a fill value, left out", stated.sum())
        values[stated] = np.nan
    if not usual_codes:
        return
    places = [_places_of_codes(values) for values in columns]
    found: Counter[float] = Counter()
    for values, at in zip(columns, places, strict=True):
        found.update(dict(zip(*np.unique(values[at], return_counts=True), strict=True)))
    if not found:
        return
    others, weight = _other_readings(columns, places)
    for code, count in sorted(found.items()):
        where = [at[values[at] == code] for values, at in zip(columns, places, strict=True)]
        name, register = f"{code:.10g}", np.float32(code) in _REGISTERS
        # Far more often than the values round it, which a reading would not be.
        nearby = others[np.abs(others / code - 1) < 0.05]
        frequent = count >= 3 and count > 2.5 * weight * len(nearby) / max(len(np.unique(nearby)), 1)
        if _is_far(code, count, others, weight, register) or (frequent and _leaps(columns, where)):
            what = f"Readings of {name}, taken as missing"
            notes.count(f"{WARNING}{what} (a register's error code)" if register else what, count)
            for values, at in zip(columns, where, strict=True):
                values[at] = np.nan
        elif frequent and (register or count > 0.005 * weight * len(others)):
            notes.say(
                f"{WARNING}{name} occurs {count:,} times and was kept. "
                f"If it marks a gap, give --missing {name}."
            )


def _places_of_codes(values: Array) -> Array:
    single = values.astype(np.float32)
    # A table look-up passes over most readings many times faster than a search would.
    likely = np.flatnonzero(_LOW_BITS[single.view(np.uint32).astype(np.uint16)] & (np.abs(single) > 30))
    return likely[np.isin(single[likely], _CODES)]


def _other_readings(columns: Sequence[Array], places: Sequence[Array]) -> tuple[Array, int]:
    """A sample of the readings that are no code, and how many readings each of them stands for."""
    stride = (sum(map(len, columns)) // 500_000) | 1
    kept = [
        np.delete(values[::stride], at[at % stride == 0] // stride)
        for values, at in zip(columns, places, strict=True)
    ]
    others = np.concatenate(kept)
    return others[np.isfinite(others)], stride


def _is_far(code: float, count: int, others: Array, weight: int, register: bool) -> bool:
    near = int((others / code > (0.8 if register else 0.5)).sum())
    if register and abs(code) < 10_000:
        # An ordinary number, unless hardly anything comes near it. A column of nothing else stays.
        return len(others) > 0 and weight * near < count / 2
    return near <= 0.001 * len(others) or (code < -900 and weight * near < count)


def _leaps(columns: Sequence[Array], where: Sequence[Array]) -> bool:
    """Whether the series jump to the code, by far more than they usually move in a step."""
    jumps, moves = [], []
    for values, at in zip(columns, where, strict=True):
        if len(at):
            jumps.append(np.abs(values[at] - values[np.maximum(at - 1, 0)]))
            moves.append(np.abs(np.diff(values[:100_000])))
    jump, move = (joined[joined > 0] for joined in map(np.concatenate, (jumps, moves)))
    return len(jump) >= 3 and bool(np.median(jump) > 3 * np.quantile(move, 0.9) if len(move) else False)
