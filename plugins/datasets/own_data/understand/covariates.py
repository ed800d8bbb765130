"""Wind, clear sky and inputs on the time grid."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benchbed import InputError

from ....numerics.readings import Array
from ..notes import Notes, listed, quoted
from ..parse.headings import fold
from ..parse.units import factor
from .grid import Grid, on_grid
from .record import Series


def gridded_covariates(
    series: Sequence[Series], names: Sequence[str], grid: Grid, slots: range, notes: Notes
) -> dict[str, Array]:
    by_role: dict[str, list[Series]] = defaultdict(list)
    known = {None, *names}
    for one in series:
        if one.site in known:
            by_role[one.role].append(one)
    covariates = {}
    if components := _wind_components(by_role, notes):
        covariates["wind"] = np.column_stack([on_grid(part, grid, slots) for part in components])
    if by_role["clear_sky"]:
        covariates["clear_sky"] = _clear_sky(by_role["clear_sky"], names, grid, slots)
        notes.say(f"Clear sky comes from {quoted(by_role['clear_sky'][0].heading.text)}.")
    if inputs := sorted({one.heading.key for one in by_role["input"]}):
        columns = [
            on_grid([one for one in by_role["input"] if one.heading.key == key], grid, slots)
            for key in inputs
        ]
        covariates["input"] = np.column_stack(columns) if len(columns) > 1 else columns[0]
        notes.say(f"Control input comes from {listed(inputs)}.")
    empty = [name for name, rows in covariates.items() if np.isnan(rows).all()]
    if empty:
        notes.say(f"Left out for having no values: {listed(empty)}.")
    return {name: rows for name, rows in covariates.items() if name not in empty}


def _wind_components(
    by_role: dict[str, list[Series]], notes: Notes
) -> tuple[list[Series], list[Series]] | None:
    east, north, speed, direction = (
        by_role[f"wind_{part}"] for part in ("east", "north", "speed", "direction")
    )
    if east and north:
        notes.say(f"Wind comes from {quoted(east[0].heading.text)} and {quoted(north[0].heading.text)}.")
        return list(map(_in_metres_per_second, east)), list(map(_in_metres_per_second, north))
    bearings = defaultdict(list)
    for one in direction:
        bearings[one.site].append(one)
    pairs = [
        (one, bearing)
        for one in speed
        for bearing in bearings[one.site]
        if np.array_equal(one.times, bearing.times)
    ]
    if not pairs:
        if found := east + north + speed + direction:
            notes.say(
                f"{quoted(found[0].heading.text)} was not used: "
                "wind needs both components, or speed and direction."
            )
        return None
    notes.say(
        f"Wind comes from {quoted(speed[0].heading.text)} and {quoted(direction[0].heading.text)}, "
        "read as where it blows from, clockwise from north."
    )
    east, north = [], []
    for one, bearing in pairs:
        angle = bearing.values if fold(bearing.heading.unit).startswith("rad") else np.radians(bearing.values)
        size = _in_metres_per_second(one).values
        east.append(replace(one, values=-size * np.sin(angle)))
        north.append(replace(one, values=-size * np.cos(angle)))
    return east, north


def _in_metres_per_second(series: Series) -> Series:
    scale = factor(series.heading.unit, "m/s")
    return replace(series, values=series.values * scale) if scale else series


def _clear_sky(series: list[Series], names: Sequence[str], grid: Grid, slots: range) -> Array:
    """(steps,) if all sites share it, else (steps, sites)."""
    by_site: dict[str | None, list[Series]] = defaultdict(list)
    for one in series:
        by_site[one.site].append(one)
    if set(by_site) == {None}:
        return on_grid(series, grid, slots)
    if lacking := [name for name in names if name not in by_site and None not in by_site]:
        raise InputError(
            f"Some sites have clear-sky values, but not {listed(lacking)}. Give them for all or none."
        )
    columns = np.column_stack([on_grid(by_site.get(name) or by_site[None], grid, slots) for name in names])
    highest, lowest = np.fmax.reduce(columns, axis=1), np.fmin.reduce(columns, axis=1)
    return highest if np.array_equal(highest, lowest, equal_nan=True) else columns


def covariates_ahead(
    given: dict[str, Array], sky: Callable[[Array], dict[str, Array]] | None, times: Array
) -> dict[str, Array]:
    """What the file's rows below its last reading give, and the clear-sky model where they end."""
    covariates = sky(times) if sky else {}
    for name, rows in given.items():
        known = np.full((len(times), *rows.shape[1:]), np.nan)
        known[: len(rows)] = rows[: len(times)]
        if name in covariates:
            model = covariates[name].reshape(len(times), -1)
            known = np.where(np.isnan(known), model if known.ndim > 1 else model.mean(axis=1), known)
        covariates[name] = known
    return covariates
