"""A site far from all the others."""

import numpy as np

from ....numerics.readings import Array
from ..notes import quoted
from ..understand.assembled import Assembled
from .findings import warn

_EARTH_RADIUS = 6_371_000.0
_MOST_NAMED = 5


def slips(positions: Array, geographic: bool) -> dict[str, Array]:
    """The positions as they would be without each of the usual slips. One position, or (sites, 2)."""
    if not geographic:
        return {"x and y swapped": positions[..., ::-1]}
    undone = {
        "the longitude's sign changed": positions * [1, -1],
        "the latitude's sign changed": positions * [-1, 1],
        "both signs changed": -positions,
        "latitude and longitude swapped": positions[..., ::-1],
    }
    return {slip: moved for slip, moved in undone.items() if (np.abs(moved[..., 0]) <= 90).all()}


def check_positions(record: Assembled) -> None:
    if record.positions is None or len(record.positions) < 3:
        return
    if not np.ptp(record.positions, axis=0).any():
        finding = "All the sites are at {:g}, {:g}, so no map can tell them apart.".format(
            *record.positions[0]
        )
        warn(record, f"{finding} Give each its own position in --sites.")
        return
    positions = record.positions = record.positions.copy()
    centre = np.median(_in_space(positions, record.geographic), axis=0)

    def away(places: Array) -> Array:
        return np.linalg.norm(_in_space(places, record.geographic) - centre, axis=-1)

    distance = away(positions)
    ordered = np.maximum(np.sort(distance), 50.0)
    most = max(int(np.ceil(0.6 * len(ordered))), 2)
    gaps = np.flatnonzero(ordered[most:] > 5 * ordered[most - 1 : -1])
    if not len(gaps):
        return
    radius = ordered[most - 1 + gaps[0]]
    far = []
    for site in np.flatnonzero(distance > 5 * radius):
        # A slip that lands a site among the others from this far away is no coincidence.
        within = min(max(3 * radius, 5000.0), distance[site] / 5)
        fits = [item for item in slips(positions[site], record.geographic).items() if away(item[1]) < within]
        if fits and distance[site] > 100_000 and not record.options.as_is:
            slip, positions[site] = fits[0]
            warn(
                record,
                f"{quoted(record.names[site])} was given {distance[site] / 1000:,.0f} km from the other "
                f"sites, and lies among them with {slip}. It was moved there; correct the sites file.",
            )
        elif distance[site] > max(20 * radius, 5000.0 if len(ordered) > 3 else 100_000.0):
            far.append(site)
    if far:
        named = ", ".join(
            f"{quoted(record.names[site])} at {positions[site, 0]:g}, {positions[site, 1]:g} "
            f"({distance[site] / 1000:,.0f} km)"
            for site in far[:_MOST_NAMED]
        )
        more = f" and {len(far) - _MOST_NAMED:,} more" if len(far) > _MOST_NAMED else ""
        warn(
            record,
            f"Far from the other sites, which are within {radius / 1000:,.3g} km of their centre: "
            f"{named}{more}. Correct the position in --sites, or remove the row to leave the site out.",
        )


def _in_space(positions: Array, geographic: bool) -> Array:
    if not geographic:
        return positions
    north, east = np.radians(positions).T
    return _EARTH_RADIUS * np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )
