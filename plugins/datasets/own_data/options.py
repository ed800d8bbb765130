"""What the user settles where a file is ambiguous."""

import codecs
import math
from dataclasses import dataclass

from benchbed import InputError

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "stamps": ("instant", "start", "end"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    variable: str | None = None
    quantity: str | None = None
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    missing: tuple[str, ...] = ()
    step: float | None = None
    as_is: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(
                    f"--{name.replace('_', '-')} cannot be '{getattr(self, name)}'. "
                    f"Choose from: {', '.join(choices)}."
                )
        for name in ("variable", "quantity", "unit", "encoding", "timezone"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"--{name} cannot be {getattr(self, name)!r}. Give it as text.")
        if self.step is not None and not (isinstance(self.step, int | float) and 1e-3 <= self.step < 1e9):
            raise InputError(f"--step cannot be {self.step!r}. Give a number of seconds, 0.001 or more.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"Unknown encoding '{self.encoding}'. Give --encoding a name such as cp1252 or gbk."
                ) from None

    def missing_numbers(self) -> list[float]:
        numbers = []
        for code in self.missing:
            try:
                numbers.append(float(code.replace(",", ".")))
            except ValueError:
                continue
        return list(filter(math.isfinite, numbers))
