"""What `benchbed predict` prints."""

import numpy as np

from .._durations import duration_text
from .forecast import Forecast

_MOST_LEADS = 8


def summary(forecast: Forecast) -> list[str]:
    places = forecast.places
    where = " × ".join(map(str, places.shape[::-1]))
    where += f" cells of {places.spacing:g} m" if places.spacing else " place(s)"
    leads = f", leads {', '.join(map(duration_text, forecast.leads))}" * (not forecast.clock.timeless)
    lines = [f"{forecast.estimator} at {where}{leads}:", *(f"  {note}" for note in forecast.notes)]
    return lines + _totals(forecast) if forecast.totals else lines


def _totals(forecast: Forecast) -> list[str]:
    clock, unit = forecast.clock, f" {forecast.unit}" * bool(forecast.unit)
    issued = f", issued at {clock.label(forecast.issue_times[-1])}" * (not clock.timeless)
    lines = [f"The total, with its 90 % interval{issued}:"]
    for lead in np.unique(np.linspace(0, len(forecast.leads) - 1, _MOST_LEADS).round().astype(int)):
        total, _, lower, upper, sites = (values[-1, lead] for values in forecast.totals.values())
        when = f"{clock.label(forecast.valid_times[-1, lead])}: " * (not clock.timeless)
        interval = f" ({_number(lower)} to {_number(upper)})" if np.isfinite(lower) else ""
        count = len(forecast.places.xy)
        some = f", from {sites:,.0f} of {count:,} sites" * bool(sites < count)
        lines.append(f"  {when}{f'{_number(total)}{unit}{interval}{some}' if sites > 0 else 'no estimate'}")
    return lines


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
