"""The whole record on its time grid, as the plausibility check receives it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ....numerics.readings import Array
from ..notes import Notes
from ..options import Options
from ..parse.headings import Heading
from .record import Clock


@dataclass(kw_only=True, eq=False)
class Assembled:
    """The check may change any field, as long as the shapes agree. The dataset is then built from them.

    values: (steps, sites), NaN where missing.
    times: seconds, evenly spaced by `step`; since 1970 unless the clock is "elapsed".
    stamps: "instant", "start" or "end", or None where nobody has said.
    averaged: each value is the mean of several readings, because of --step.
    positions: (sites, 2), latitude and longitude if `geographic`, else metres; None for a lone series.
    column: the name and unit of the values in the file. Its name is "value" in a wide table.
    what: the same, but under the name given by --quantity, and in the unit that `values` now have.
    site_columns: the other columns of numbers in the sites file, (sites,) each, NaN where blank.
    covariates: (steps, ...) each, from the file. The clear-sky model for GHI is added after the check.
    description: the quantity's name, unit and family, if they are not to be derived from `what`.
    ahead: gives the check's own covariates at times after the last reading. It must be picklable.
    facts: added to the dataset's facts.
    """

    values: Array
    times: Array
    step: float
    clock: Clock
    stamps: str | None
    averaged: bool
    names: list[str]
    positions: Array | None
    geographic: bool
    column: Heading
    what: Heading
    site_columns: dict[Heading, Array]
    covariates: dict[str, Array]
    options: Options
    notes: Notes
    description: tuple[str, str, str] | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    ahead: Callable[[Array], dict[str, Array]] | None = None
    facts: dict[str, object] = field(default_factory=dict)
