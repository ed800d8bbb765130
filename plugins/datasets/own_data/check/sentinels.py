"""Numbers that loggers write in place of a reading."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....numerics.readings import Array
from ..notes import Notes

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_CODES = np.array(
    [*(-code for code in _NINES), *_NINES[3:], -6999, 6999, -7999, 7999, -32768, -32767, 32767, 65535]
)
# Codes that went through single precision count too.
_CODES = np.unique([_CODES, _CODES.astype(np.float32)])
_FILL_VALUES_FROM = 1e30


def blank_sentinels(columns: Sequence[Array], given: Sequence[float], notes: Notes) -> None:
    """Set codes to NaN in place. A usual code counts only if it lies far outside the other readings."""
    found: Counter[float] = Counter()
    for values in columns:
        stated = np.isin(values, [*given, *np.array(given, np.float32)]) | (
            np.abs(values) >= _FILL_VALUES_FROM
        )
        notes.count("Readings that are a --missing code or a fill value, left out", stated.sum())
        values[stated] = np.nan
        large = values[(values <= -99) | (values >= 999)]
        found.update(dict(zip(*np.unique(large[np.isin(large, _CODES)], return_counts=True), strict=True)))
    others = sum(int(np.isfinite(values).sum()) for values in columns) - found.total() if found else 0
    for code, count in sorted(found.items()):
        near = sum(int((values / code > 0.5).sum()) for values in columns)
        near -= sum(number for other, number in found.items() if other / code > 0.5)
        if near <= 0.001 * others or (code < -900 and near < count):
            notes.count(f"Readings of {code:g}, taken as missing", count)
            for values in columns:
                values[values == code] = np.nan
        elif count > max(2, 0.005 * others):
            notes.say(
                f"{code:g} occurs {count:,} times and was kept. If it marks a gap, give --missing {code:g}."
            )
