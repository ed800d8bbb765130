"""Scores against the observed share. The figures show statistics, never the readings."""

from collections.abc import Callable, Sequence
from typing import Any

import benchbed

from ...numerics.readings import Array
from .experiment import METHODS, SHARES, Experiment, Moments


def against_share(
    experiments: Sequence[Experiment], statistic: Callable[[Moments], Array], label: str, claimed: float
) -> Any:
    """A row of panels for each grid and a column for each time of day, with a line at the `claimed` level."""
    figure = benchbed.require("matplotlib.figure", "plots").Figure(
        (11, 3.2 * len(experiments)), layout="constrained"
    )
    rows = figure.subplots(len(experiments), 3, sharex=True, sharey="row", squeeze=False)
    percent = [100 * share for share in SHARES]
    for panels, experiment in zip(rows, experiments, strict=True):
        value, low, high = experiment.interval(statistic)
        for time, panel in enumerate(panels):
            for method, name in enumerate(METHODS):
                panel.plot(percent, value[time, :, method], marker=".", label=name)
                panel.fill_between(percent, low[time, :, method], high[time, :, method], alpha=0.12)
            panel.axhline(claimed, color="grey", linestyle=":", label="The paper's limit")
            panel.set(title=f"{experiment.grid}, {experiment.times_of_day[time]}", xscale="log")
            panel.set_xticks([5, 10, 20, 50, 90], ["5", "10", "20", "50", "90"])
        panels[0].set_ylabel(label)
    figure.supxlabel("Cells observed (%)", fontsize="medium")
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure
