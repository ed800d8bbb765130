"""A forecast as a PNG or an animated GIF."""

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._durations import duration_text
from .._errors import require
from .._model.arrays import Array
from .._protocol.views import nearest_sites, time_step
from .._report.text import printable
from .forecast import Forecast

MOST_LEADS_DRAWN = 6
MOST_SERIES_DRAWN = 12
_COLOURS = {"estimate": "viridis", "std_error": "magma"}
_FRAME_MILLISECONDS = 250


def as_png(forecast: Forecast) -> bytes:
    """Maps at the last issue time, or a time series for each place."""
    buffer = io.BytesIO()
    with _plain_text():
        if forecast.places.axes is None and not forecast.clock.timeless:
            figure = _series_figure(forecast)
        else:
            leads = np.unique(np.linspace(0, len(forecast.leads) - 1, MOST_LEADS_DRAWN).round().astype(int))
            maps = _Maps(forecast, len(leads), issues=slice(-1, None))
            maps.show(len(forecast.issue_times) - 1, leads.tolist())
            figure = maps.figure
        figure.savefig(buffer, format="png", dpi=110, bbox_inches="tight")
    return buffer.getvalue()


def as_gif(forecast: Forecast) -> bytes:
    """One frame for each issue time and lead, on one colour scale."""
    image = require("PIL.Image", "plots")
    buffer = io.BytesIO()
    frames = []
    with _plain_text():
        maps = _Maps(forecast, 1, issues=slice(None))
        canvas = require("matplotlib.backends.backend_agg", "plots").FigureCanvasAgg(maps.figure)
        # The layout of maps with a fixed aspect settles only on the second pass.
        maps.figure.draw_without_rendering()
        for issue, lead in np.ndindex(len(forecast.issue_times), len(forecast.leads)):
            maps.show(issue, [lead])
            canvas.draw()
            # Laid out once, so that the frames do not wobble.
            maps.figure.set_layout_engine("none")
            frames.append(image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]).quantize(dither=0))
    frames[0].save(
        buffer, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0
    )
    return buffer.getvalue()


@contextlib.contextmanager
def _plain_text() -> Iterator[None]:
    settings = {
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.useoffset": False,
        "font.size": 9,
    }
    with require("matplotlib", "plots").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plots").Figure((width, height), dpi=90, layout="constrained")


def _short(text: str, most: int = 40) -> str:
    return printable(text if len(text) <= most else f"{text[: most - 1]}…")


def _quantity(forecast: Forecast) -> str:
    return _short(forecast.quantity) + (f" ({_short(forecast.unit)})" if forecast.unit else "")


def _lead_label(lead: float) -> str:
    return "nowcast" if lead == 0 else f"{duration_text(lead)} ahead"


class _Maps:
    """Rows of an estimate beside its standard error."""

    def __init__(self, forecast: Forecast, rows: int, issues: slice) -> None:
        self._forecast = forecast
        places, sites = forecast.places, forecast.dataset.observations.xy
        width, height = np.ptp(np.r_[places.xy, sites], axis=0) + (places.spacing or 1)
        self._metres, unit = (1000, "km") if max(width, height) > 3000 else (1, "m")
        shape = float(np.clip(height / width, 0.35, 1.3))
        self.figure = _figure(10, 0.8 + rows * (3.7 * shape + 0.35))
        self._axes = self.figure.subplots(rows, 2, squeeze=False, sharex=True, sharey=True)
        self._layers: dict[tuple[int, str], Any] = {}
        for column, name in enumerate(_COLOURS):
            low, high = _limits(forecast.fields[name][issues], from_zero=name == "std_error")
            for row, axes in enumerate(self._axes[:, column]):
                self._layers[row, name] = self._layer(axes, cmap=_COLOURS[name], vmin=low, vmax=high)
                axes.set(aspect="equal", facecolor="0.9", xlabel=f"east ({unit})", ylabel=f"north ({unit})")
                axes.locator_params(nbins=5)
                axes.label_outer()
            label = _quantity(forecast) if name == "estimate" else f"standard error of {_quantity(forecast)}"
            self.figure.colorbar(
                self._layers[0, name],
                ax=self._axes[:, column],
                label=label,
                shrink=0.9 / rows**0.5,
                aspect=25,
            )

    def show(self, issue: int, leads: list[int]) -> None:
        forecast = self._forecast
        timed = not forecast.clock.timeless
        issued = f", issued {forecast.clock.label(forecast.issue_times[issue])}" * timed
        dots = "; dots are sensors" if forecast.places.axes else ""
        self.figure.suptitle(f"{_short(forecast.estimator, 60)}{issued}{dots}")
        for (row, name), layer in self._layers.items():
            layer.set_array(forecast.fields[name][issue, leads[row]].reshape(forecast.places.shape))
            what = "Estimate" if name == "estimate" else "Standard error"
            layer.axes.set_title(what + f", {_lead_label(forecast.leads[leads[row]])}" * timed)

    def _layer(self, axes: Any, **colours: Any) -> Any:
        places = self._forecast.places
        if places.axes is None:
            style = {"c": np.zeros(len(places.xy)), "s": 60, "edgecolors": "0.3", "linewidths": 0.5}
            return axes.scatter(*places.xy.T / self._metres, **style, **colours)
        half = places.spacing / 2
        extent = np.ravel([(axis[0] - half, axis[-1] + half) for axis in places.axes]) / self._metres
        layer = axes.imshow(np.zeros(places.shape), origin="lower", extent=extent, **colours)
        sites = self._forecast.dataset.observations.xy / self._metres
        axes.scatter(*sites.T, s=12 if len(sites) < 200 else 3, c="white", edgecolors="black", linewidths=0.4)
        return layer


def _limits(values: Array, *, from_zero: bool) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    low = 0.0 if from_zero else low
    return low, high if high > low else low + 1


def _series_figure(forecast: Forecast) -> Any:
    """Every lead from one issue time, or the longest lead from each of many, over the readings."""
    places, record, clock = forecast.places, forecast.dataset.observations, forecast.clock
    single = len(forecast.issue_times) == 1
    part = (0, slice(None)) if single else (slice(None), -1)
    times = forecast.valid_times[part]
    step = time_step(record.times)
    earliest = forecast.issue_times[0] - single * max(3 * forecast.leads[-1], 30 * step)
    shown = slice(*np.searchsorted(record.times, [earliest, times[-1] + step / 2]))
    fields = {name: values[part] for name, values in forecast.fields.items()}
    names, nearest = list(places.names), nearest_sites(record.xy, places.xy)
    sites = np.arange(len(names)) if places.at_sites else nearest
    measured = (record.xy[sites] == places.xy).all(axis=1) & (places.capacities is None)
    measured &= forecast.quantity == forecast.dataset.quantity
    readings = [
        record.values[shown, site] if there else None
        for site, there in zip(sites[:MOST_SERIES_DRAWN], measured, strict=False)
    ]
    if forecast.totals:
        names.insert(0, "Total")
        readings.insert(0, _summed(record.values[shown]) if places.at_sites else None)
        fields = {
            name: np.column_stack([total[part], values])
            for (name, values), total in zip(fields.items(), forecast.totals.values(), strict=False)
        }
    if not single:
        # No line is drawn across a night or a gap.
        breaks = np.flatnonzero(np.diff(times) > 1.5 * np.diff(times).min()) + 1
        fields = {name: np.insert(values, breaks, np.nan, axis=0) for name, values in fields.items()}
        times = np.insert(times, breaks, times[breaks])

    def on_axis(seconds: Array) -> Any:
        return clock.stamps(seconds).to_pydatetime() if clock.dated else seconds

    count = min(len(names), MOST_SERIES_DRAWN)
    columns = 1 if count < 3 else 2 if count < 7 else 3
    rows = -(-count // columns)
    figure = _figure(11, 1.6 + 2.1 * rows)
    for place in range(count):
        axes = figure.add_subplot(rows, columns, place + 1, sharex=figure.axes[0] if place else None)
        if readings[place] is not None:
            axes.plot(on_axis(record.times[shown]), readings[place], color="0.35", lw=0.8, label="readings")
        estimate, _, lower, upper = (values[:, place] for values in fields.values())
        band = axes.fill_between if len(times) > 1 else axes.vlines
        band(
            on_axis(times),
            lower,
            upper,
            color="#0072b2",
            alpha=0.25,
            lw=5 * (len(times) == 1),
            label="90 % interval",
        )
        axes.plot(on_axis(times), estimate, color="#0072b2", marker="." * (len(times) < 60), label="estimate")
        axes.set_title(_short(names[place]))
        _time_axis(axes, forecast)
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    figure.supylabel(_quantity(forecast))
    when = f"issued {clock.label(forecast.issue_times[0])}" if single else _lead_label(forecast.leads[-1])
    some = f"; the first {count - bool(forecast.totals)} of {len(places.xy):,} places" * (count < len(names))
    zone = f"; times in {clock.zone}" if clock.zone else "" if clock.dated else "; times in seconds"
    figure.suptitle(textwrap.fill(f"{_short(forecast.estimator, 60)}, {when}{zone}{some}", 130))
    return figure


def _summed(readings: Array) -> Array:
    """Over the sites that report in this stretch, and empty wherever one of them has a gap."""
    return readings[:, np.isfinite(readings).any(axis=0)].sum(axis=1)


def _time_axis(axes: Any, forecast: Forecast) -> None:
    if forecast.clock.dated:
        dates, zone = require("matplotlib.dates", "plots"), forecast.clock.zone
        locator = dates.AutoDateLocator(zone, minticks=3, maxticks=7)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
