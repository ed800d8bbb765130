"""What a reader finds in a file, before it is put on a time grid."""

from dataclasses import dataclass, field
from typing import Literal

from benchbed import InputError

from ....numerics.readings import Array
from ..parse.headings import Heading
from .sites import Sites

Clock = Literal["utc", "local", "elapsed"]


class NoKnownSite(InputError):
    """Nothing in a file belongs to a site of the sites file. In a folder, such a file is passed over."""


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


@dataclass(eq=False)
class Block:
    """Series that share their stamps, kept together until the frames of a folder have been joined.

    values: (sites, times).
    """

    sites: tuple[str | None, ...]
    role: str
    times: Array
    values: Array
    heading: Heading


@dataclass(kw_only=True)
class Record:
    """`sites` are the positions that the file itself gives; `stamps` is what it says its stamps label.

    zone: the zone in which the user thinks, and from which the stamps were `converted` if they gave none.
    guessed_site: the site that the whole file was given to, where nothing in it says so.
    """

    series: list[Series]
    clock: Clock
    quantity: Heading
    zone: str | None = None
    sites: Sites | None = None
    stamps: str | None = None
    credit: str = ""
    converted: bool = False
    guessed_site: str | None = None
    blocks: list[Block] = field(default_factory=list)
