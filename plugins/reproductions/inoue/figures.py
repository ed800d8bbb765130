"""The paper's Figures 3 and 6, for our data. They show statistics, never the readings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import benchbed

from ...numerics.readings import time_step
from .cross_validation import Comparison


def blank_figure(width: float, height: float) -> Any:
    return benchbed.require("matplotlib.figure", "plots").Figure((width, height), layout="constrained")


def covariance_pattern(record: benchbed.Observations, model: Any, delays: Sequence[float]) -> Any:
    """Every pair of sites at its offset, coloured by its correlation, under the contours of `model`.

    model: the `covariance_` of a fitted `inoue`.
    """
    figure = blank_figure(3.1 * len(delays) + 0.8, 3.6)
    panels = figure.subplots(1, len(delays), sharex=True, sharey=True)
    offsets, sites = (record.xy[None] - record.xy[:, None]).reshape(-1, 2), len(record.xy)
    axis = np.linspace(-1.05, 1.05, 200) * np.abs(offsets).max()
    for panel, delay in zip(panels, delays, strict=True):
        lag = round(delay / time_step(record.times))
        earlier, later = record.values[: len(record.times) - lag], record.values[lag:]
        measured = np.corrcoef(earlier.T, later.T)[:sites, sites:].ravel()
        dots = panel.scatter(*offsets.T / 1000, c=measured, s=250 / sites, cmap="viridis", vmin=0, vmax=1)
        modelled = model.correlation(axis, axis[:, None], delay) * model.sill / (model.sill + model.nugget)
        lines = panel.contour(
            axis / 1000, axis / 1000, modelled, [0.2, 0.4, 0.6, 0.8], colors="crimson", linewidths=1
        )
        panel.clabel(lines, fontsize=8)
        panel.set(title=f"Delay {delay:g} s", xlabel="Offset east (km)", aspect="equal")
    panels[0].set_ylabel("Offset north (km)")
    figure.colorbar(dots, ax=panels, label="Correlation", shrink=0.8)
    return figure


def errors_over_time(comparisons: Mapping[str, Comparison]) -> Any:
    figure = blank_figure(11, 3.6)
    for panel, (title, comparison) in zip(
        figure.subplots(1, len(comparisons)), comparisons.items(), strict=True
    ):
        minutes = (comparison.times - comparison.times[0]) / 60
        panel.plot(minutes, np.sqrt(comparison.squared), label=["Space-time kriging", "Spatial kriging"])
        panel.set(title=title, xlabel="Minutes after the fit", ylabel="RMSE of the clearness index", ylim=0)
        panel.legend()
    return figure
