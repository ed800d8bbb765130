"""What a user wants a method for. Each purpose pools some of a board's target sets and leads."""

from collections.abc import Iterable

PURPOSES = {
    "map": "Map between sensors",
    "forecast": "Forecast at sensors",
    "forecast-between": "Forecast between sensors",
}


def purposes_of(places: Iterable[tuple[str, float]]) -> dict[str, tuple[str, list[float]]]:
    """From target sets and leads: each purpose's target set, and the leads that it pools."""
    scored = sorted(set(places))
    between = "grid" if any(targets == "grid" for targets, _ in scored) else "held-out"
    found = {
        "map": (between, [lead for targets, lead in scored if targets == between and lead == 0]),
        "forecast": ("observed", [lead for targets, lead in scored if targets == "observed"]),
        "forecast-between": (between, [lead for targets, lead in scored if targets == between and lead > 0]),
    }
    return {purpose: place for purpose, place in found.items() if place[1]}
