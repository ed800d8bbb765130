"""Lengths of time as people write them."""

import math
import re

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
YEAR = 365.2425 * DAY
MONTH = YEAR / 12
_UNITS = {"y": YEAR, "mo": MONTH, "d": DAY, "h": HOUR, "min": MINUTE, "s": 1.0, "ms": 1e-3}
_SPELLINGS = {"": "s", "sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d"}
_SPELLINGS |= {"month": "mo", "year": "y"}


def parse_duration(text: str) -> float:
    """Seconds from "30", "15min" or "1d"; NaN if it is none of these."""
    found = re.fullmatch(r"\s*([-+.\d]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", text.lower())
    if not found:
        return math.nan
    word = found[2] if found[2] in _UNITS else found[2].removesuffix("s")
    try:
        return float(found[1]) * _UNITS[_SPELLINGS.get(word, word)]
    except (ValueError, KeyError):
        return math.nan


def duration_text(seconds: float) -> str:
    """In the largest unit that fits a whole number of times; a minute or less stays in seconds."""
    for name, size in _UNITS.items():
        count = seconds / size
        if seconds > MINUTE and size > 1 and count >= 1 and abs(count - round(count)) < 1e-9 * count:
            return f"{round(count)} {name}"
    return f"{seconds:.10g} s"
