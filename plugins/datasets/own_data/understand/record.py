"""What a reader finds in a file, before it is put on a time grid."""

from dataclasses import dataclass
from typing import Literal

from ....numerics.readings import Array
from ..parse.headings import Heading
from .sites import Sites

Clock = Literal["utc", "local", "elapsed"]


@dataclass(eq=False)
class Series:
    """One quantity at one site, in the order of the file. Series with the same stamps share one array.

    site: None for a covariate of the whole network.
    role: "value", or one of the covariates.
    times: microseconds.
    """

    site: str | None
    role: str
    times: Array
    values: Array
    heading: Heading


@dataclass(kw_only=True)
class Record:
    """`sites` are the positions that the file itself gives; `stamps` is what it says its stamps label."""

    series: list[Series]
    clock: Clock
    quantity: Heading
    zone: str | None = None
    sites: Sites | None = None
    stamps: str | None = None
    credit: str = ""
