"""The output formats, chosen by suffix, and how much each can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError, require
from .._files import write_atomically
from .forecast import Forecast
from .pictures import as_gif, as_png
from .tables import as_csv, as_netcdf

MOST_ESTIMATES = 25_000_000
MOST_CSV_ROWS = 5_000_000
MOST_FRAMES = 600


@dataclass(frozen=True)
class _Format:
    render: Callable[[Forecast], bytes]
    modules: tuple[str, ...] = ()
    extra: str = ""


_FORMATS = {
    ".nc": _Format(as_netcdf, ("xarray", "h5netcdf"), "formats"),
    ".csv": _Format(as_csv),
    ".png": _Format(as_png, ("matplotlib",), "plots"),
    ".gif": _Format(as_gif, ("matplotlib",), "plots"),
}


def check_format(path: Path) -> None:
    """Refuse, before any work, a file that could not be written."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--out {path.name} has no known suffix. End it in one of: {', '.join(_FORMATS)}.")
    form = _FORMATS[path.suffix.lower()]
    for module in form.modules:
        require(module, form.extra)


def check_size(path: Path, issues: int, leads: int, places: int) -> None:
    suffix = path.suffix.lower()
    fix = "Give a longer --every, fewer --leads, or a shorter period with --start and --end."
    if suffix == ".gif" and issues * leads > MOST_FRAMES:
        raise InputError(
            f"{path.name} would have {issues * leads:,} frames, and the limit is {MOST_FRAMES}. {fix}"
        )
    limit = MOST_CSV_ROWS if suffix == ".csv" else MOST_ESTIMATES
    if issues * leads * places > limit:
        raise InputError(
            f"{path.name} would take {issues * leads * places:,} estimates ({issues:,} issue times × {leads} "
            f"leads × {places:,} places), and the limit for {suffix} is {limit:,}. "
            f"{fix} A wider --spacing helps too."
        )


def write(forecast: Forecast, path: Path) -> None:
    write_atomically(path, _FORMATS[path.suffix.lower()].render(forecast))
