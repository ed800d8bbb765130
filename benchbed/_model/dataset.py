"""What a dataset plugin returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from .._errors import InputError
from .arrays import Array, Observations


@dataclass(frozen=True, eq=False)
class Dataset:
    """A whole record of a network, before any split.

    observations: every reading. The covariate "extraterrestrial" (top-of-atmosphere irradiance on a
        level surface) allows the clearness index.
    names: one per site; by default "1", "2", ...
    family: the kind of quantity, such as "irradiance" or "frequency".
    epoch: True if times are seconds since 1970 UTC, False if their origin is arbitrary.
    origin: latitude and longitude of x = y = 0 on an azimuthal equidistant WGS 84 map, if known.
    truth: `truth(xy, time)` gives the noise-free field at any points, where that is known.
    grid: (cells, 2), the points of a full map, for use with `truth`.
    credit: who made the data, and its licence.
    shareable: False keeps pictures of the data out of reports.
    notes: what the reader understood or dropped, one sentence each.
    facts: known properties for checking a method against, such as a true velocity. No estimator sees them.
    source: who measured it. Overall tables count datasets of one source as one witness. By default it is
        the dataset's name.
    simulated: True keeps it out of the overall tables of real data.
    breaks: the times at which a separate record of the same network starts. No episode reaches across one.
    held_out: the names of the sites that a published split hides, for `kind = "given-split"`.
    """

    observations: Observations
    _: KW_ONLY
    names: Sequence[str] = ()
    quantity: str = "value"
    unit: str = ""
    family: str = "other"
    epoch: bool = False
    origin: tuple[float, float] | None = None
    truth: Callable[[Array, float], Array] | None = None
    grid: Array | None = None
    credit: str = ""
    shareable: bool = True
    notes: Sequence[str] = ()
    facts: Mapping[str, object] = field(default_factory=dict)
    source: str = ""
    simulated: bool = False
    breaks: Sequence[float] = ()
    held_out: Sequence[str] = ()

    def __post_init__(self) -> None:
        sites = len(self.observations.xy)
        names = tuple(map(str, self.names)) or tuple(str(site + 1) for site in range(sites))
        if len(names) != sites:
            raise InputError(f"The dataset has {sites} sites but {len(names)} names. Give one name per site.")
        object.__setattr__(self, "names", names)
