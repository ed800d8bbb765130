"""What a reproduction plugin returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One published statement beside our own figure and its 95 % interval."""

    claim: str
    published: str
    value: float
    low: float | None = None
    high: float | None = None
    verdict: Literal["holds", "does not hold", "inconclusive", "not comparable"]


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """The outcome of checking one paper.

    differences: how our data and procedure differ from the authors', and the rule behind the verdicts.
    figures: caption -> matplotlib figure.
    tables: caption -> rows, each a mapping of column to value.
    """

    title: str
    differences: str
    claims: Sequence[Claim]
    figures: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Sequence[Mapping[str, object]]] = field(default_factory=dict)
