"""The paper's Figures 2, 4, 5, 7, 8 and 10, for our sky."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import benchbed

from ...numerics.readings import Array, time_step
from .case_study import CLEAR, LEADS, PLACES, POLYS, UNDAMPED_POLYS, WIND_STV, Day

_SLICE_LAGS = (0.0, 30.0, 80.0)
_SLICE_CELLS = 10
_MAP_LEADS = (0.0, 60.0, 300.0)
_STYLES = {WIND_STV: "o-", POLYS: "s-", UNDAMPED_POLYS: "^--", CLEAR: "k:"}


def _panels(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Any, Array]:
    figure = benchbed.require("matplotlib.figure", "plots").Figure(size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def errors_against_lead(days: Mapping[str, Sequence[Day]]) -> Any:
    figure, panels = _panels(len(PLACES), len(days), (10, 7), sharex=True, sharey=True)
    for place, row in zip(PLACES, panels, strict=True):
        for (mesh, runs), panel in zip(days.items(), row, strict=True):
            for method, style in _STYLES.items():
                errors = np.array([day.errors[method, place] for day in runs])
                if place == "sensors":
                    errors[:, 0] = np.nan  # a sensor needs no nowcast
                (line,) = panel.plot(LEADS / 60, errors.mean(axis=0), style, label=method)
                span = errors.min(axis=0), errors.max(axis=0)
                panel.fill_between(LEADS / 60, *span, color=line.get_color(), alpha=0.12, linewidth=0)
            panel.set(title=f"{mesh.capitalize()} mesh, at {place}", xlabel="Lead (min)")
            panel.set_ylabel("Mean absolute error of the cloud factor")
            panel.label_outer()
    panels[0, 0].set_ylim(bottom=0)
    panels[0, 0].legend(loc="lower right")
    return figure


def variogram_slices(day: Day) -> Any:
    field = day.dataset.observations.training_field
    assert field is not None
    figure, panels = _panels(len(_SLICE_LAGS), 5, (14, 8.6), sharex=True, sharey=True)
    for lag, row in zip(_SLICE_LAGS, panels, strict=True):
        axis, measured = _measured_slice(field, lag)
        surfaces = {f"Measured, {-lag + 0:g} s": (measured, False)}
        for method in (WIND_STV, POLYS):
            fitted = day.estimators[method].variogram_(axis, axis[:, None], -lag, field.covariates["wind"][0])
            error = np.abs(fitted - measured)
            surfaces |= {method: (fitted, False), f"{method}: error {error.mean():.4f}": (error, True)}
        images = []
        for (title, (surface, is_error)), panel in zip(surfaces.items(), row, strict=True):
            colours, top = ("magma_r", 0.04) if is_error else ("viridis", 0.12)
            images.append(panel.pcolormesh(axis, axis, surface, cmap=colours, vmin=0, vmax=top))
            panel.set(xlabel="Offset east (m)", ylabel="Offset north (m)", aspect="equal")
            panel.set_title(title, fontsize=10)
            panel.label_outer()
    figure.colorbar(images[-1], ax=panels, label="Absolute error of the fit", shrink=0.6, extend="max")
    figure.colorbar(images[0], ax=panels, label="Semivariance", shrink=0.6)
    return figure


def maps(days: Mapping[str, Day], time: float) -> Any:
    figure, panels = _panels(1 + len(_MAP_LEADS), len(days), (14, 7.2), sharex=True, sharey=True)
    for (mesh, day), column in zip(days.items(), panels.T, strict=True):
        dataset = day.dataset
        assert dataset.truth is not None and dataset.grid is not None
        east, north = (np.unique(axis) for axis in dataset.grid.T)
        truth = dataset.truth(dataset.grid, time)
        frames = {f"Truth, and the {mesh} mesh": truth}
        for lead in _MAP_LEADS:
            estimate = day.forecast_map(time, lead)
            frames[f"Lead {lead / 60:g} min: mean absolute error {np.abs(estimate - truth).mean():.3f}"] = (
                estimate
            )
        for (title, frame), panel in zip(frames.items(), column, strict=True):
            image = panel.pcolormesh(east, north, frame.reshape(len(north), -1), cmap="Blues", vmin=0, vmax=1)
            panel.plot(*dataset.observations.xy.T, ".", color="crimson", markersize=3)
            panel.set(title=title, xlabel="East (m)", ylabel="North (m)", aspect="equal")
            panel.label_outer()
    figure.colorbar(image, ax=panels, label="Cloud factor", shrink=0.6)
    return figure


def _measured_slice(field: benchbed.Observations, lag: float) -> tuple[Array, Array]:
    """Offsets in metres, and the semivariance (north, east) of cells with others `lag` seconds earlier."""
    east = np.unique(field.xy[:, 0])
    frames = field.values.reshape(len(field.times), -1, len(east))
    steps, cells = round(lag / time_step(field.times)), _SLICE_CELLS
    later = frames[steps::4, cells:-cells, cells:-cells]
    shifted = np.lib.stride_tricks.sliding_window_view(
        frames[: len(frames) - steps : 4], later.shape[1:], (1, 2)
    )
    halves = [
        [np.mean((shifted[:, y, x] - later) ** 2) / 2 for x in range(2 * cells + 1)]
        for y in range(2 * cells + 1)
    ]
    return (east[1] - east[0]) * np.arange(-cells, cells + 1), np.array(halves)
