"""Units as loggers, spreadsheets and the CF conventions spell them."""

import functools
import re
import unicodedata
from typing import NamedTuple, TypeVar

from ....numerics.readings import Array

Amount = TypeVar("Amount", float, Array)


class Unit(NamedTuple):
    """An amount in this unit is `amount * scale + zero` in the unit `base`."""

    base: str
    scale: float = 1
    zero: float = 0


_PREFIXES = {"": 1, "k": 1e3, "K": 1e3, "h": 100, "M": 1e6, "G": 1e9, "m": 1e-3, "μ": 1e-6, "u": 1e-6}
_PREFIXED = {
    "w(?:atts?|p|ac|dc)?": Unit("W"),
    "whr?": Unit("J", 3600),
    "j(?:oules?)?": Unit("J"),
    "va": Unit("VA"),
    "var": Unit("var"),
    "hz": Unit("Hz"),
    "v": Unit("V"),
    "a": Unit("A"),
    "pa": Unit("Pa"),
    "bar": Unit("Pa", 1e5),
}
_PLAIN = {
    "m|met(?:re|er)s?": Unit("m"),
    "km|kilomet(?:re|er)s?": Unit("m", 1000),
    "cm": Unit("m", 0.01),
    "mm": Unit("m", 0.001),
    "ft|feet": Unit("m", 0.3048),
    "in|inch(?:es)?": Unit("m", 0.0254),
    "m/s|ms-1|mps": Unit("m/s"),
    "km/?h|kmh-1|kph": Unit("m/s", 1 / 3.6),
    "kn|kts?|knots?": Unit("m/s", 1852 / 3600),
    "mph": Unit("m/s", 0.44704),
    "(?:°|deg(?:rees?)?)c|(?:degrees?)?celsius": Unit("°C"),
    "(?:°|deg(?:rees?)?)f|(?:degrees?)?fahrenheit": Unit("°C", 5 / 9, -160 / 9),
    "k|kelvin": Unit("°C", 1, -273.15),
    "ly|langleys?": Unit("J/m²", 41840),
    "%|percent": Unit("%"),
    "ppm": Unit("ppm"),
    "ppb": Unit("ppm", 0.001),
    "db": Unit("dB"),
    "lx|lux": Unit("lx"),
    "[μu]g/?m-?3": Unit("µg/m³"),
    "mg/?m-?3": Unit("µg/m³", 1000),
    "mm/hr?|mmhr?-1": Unit("mm/h"),
}
_PER_AREA = r"(?P<area>/?c?m-?2|/sqm)?"
_PER_TIME = r"(?P<time>/?(?:day|d|hr?)(?:-1)?)?"


@functools.lru_cache(maxsize=2**12)
def unit_of(text: str) -> Unit | None:
    """None if the text is no unit that we know."""
    text = re.sub(r"[\s^*·⋅._{}()]", "", unicodedata.normalize("NFKC", text)).replace("−", "-")
    for pattern, unit in _PLAIN.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            return unit
    for pattern, unit in _PREFIXED.items():
        per = _PER_AREA + _PER_TIME if unit.base == "J" else _PER_AREA if unit.base == "W" else ""
        if parts := re.fullmatch(rf"(?P<prefix>[{''.join(_PREFIXES)}]?)(?i:(?P<name>{pattern}){per})", text):
            return _composed(unit, parts.groupdict(""))
    return None


def _composed(unit: Unit, parts: dict[str, str]) -> Unit:
    base, area, time = unit.base, parts.get("area", "").lower(), parts.get("time", "").lower()
    # In a name that is all in lower case, as "power_mw", nobody means milliwatts.
    mega = parts["prefix"] == "m" and parts["name"].islower() and base in ("W", "J") and "cm" not in area
    scale = unit.scale * _PREFIXES["M" if mega else parts["prefix"]]
    if time:
        base, scale = "W", scale / (86400 if "d" in time else 3600)
    return Unit(f"{base}/m²", scale * (1e4 if "cm" in area else 1)) if area else Unit(base, scale)


def factor(unit: str, target: str) -> float | None:
    """What turns an amount in `unit` into one in `target`, if a factor can."""
    first, second = unit_of(unit), unit_of(target)
    if first is None or second is None or (first.base, first.zero) != (second.base, second.zero):
        return None
    return first.scale / second.scale


def convertible(unit: str, target: str) -> bool:
    first, second = unit_of(unit), unit_of(target)
    return unit == target or (first is not None and second is not None and first.base == second.base)


def convert(amount: Amount, unit: str, target: str) -> Amount:
    """The units must be `convertible`."""
    first, second = unit_of(unit), unit_of(target)
    if first is None or second is None or first == second:
        return amount
    return (amount * first.scale + (first.zero - second.zero)) / second.scale
