"""What the name of a file says about its site or its time."""

import re
from pathlib import PurePath

from ..parse.dates import date_readings, split_stamp
from .sites import Sites

_SEPARATORS = "_- ./"
_PERIOD = re.compile(r"(?<![^\W_])(?:19|20)\d\d(?:[-_.]?[01]\d(?:[-_.]?[0-3]\d)?)?(?![^\W_])")
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[-_Tt ]?(\d\d)[-_:]?(\d\d)?[-_:]?(\d\d)?)?(?!\d)"
)


def site_in_name(name: PurePath, sites: Sites) -> str | None:
    """As in "roof_2024-03.csv", "hourly_00044.txt" or "roof/2024.csv"."""
    stem = f"{name.stem}_"
    for end in reversed([end for end, character in enumerate(stem) if character in _SEPARATORS]):
        if site := sites.match(stem[:end]):
            return None if _is_a_sibling(site, stem[end:-1], sites) else site
    text = f"_{_PERIOD.sub('', name.with_suffix('').as_posix())}_"
    marks = [place for place, character in enumerate(text) if character in _SEPARATORS]
    spans = {
        (a, b): site for a in marks for b in marks if b > a + 1 and (site := sites.match(text[a + 1 : b]))
    }
    widest = {site for (a, b), site in spans.items() if sum(c <= a and b <= d for c, d in spans) == 1}
    return min(widest) if len(widest) == 1 else None


def _is_a_sibling(site: str, rest: str, sites: Sites) -> bool:
    """Beside the sites roof and roof-1, roof-10 is a third site and not a part of the first."""
    number = re.match(r"(.)\d{1,3}(?!\d)", rest)
    pattern = re.escape(site + number[1]) + r"\d{1,3}" if number else None
    return pattern is not None and any(re.fullmatch(pattern, other) for other in sites.positions)


def time_in_name(name: str) -> int | None:
    """As in "radar_20240621_1200.nc". None unless there is exactly one."""
    found = _STAMP.findall(name)
    if len(found) != 1:
        return None
    year, month, day, *clock = (part or "00" for part in found[0])
    stamp = split_stamp(f"{year}-{month}-{day} {':'.join(clock)}")
    midnight = date_readings(stamp.date).get("ymd") if stamp else None
    return None if stamp is None or midnight is None else midnight + stamp.clock
