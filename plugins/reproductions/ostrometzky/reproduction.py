"""The claims of Ostrometzky, Bernstein and Zussman, on the NSRDB block and on SARAH."""

from typing import NamedTuple

import numpy as np

import benchbed

from ...numerics.readings import Array
from .claims import claims_of
from .experiment import METHODS, SHARES, Experiment, Moments, run_experiment
from .figures import against_share

_LAYOUTS = 100


class Grid(NamedTuple):
    title: str
    dataset: str
    hours_ahead_of_utc: int
    local_hours: tuple[float, float, float]


# On SARAH's winter day, these are the complete daylight maps nearest to the paper's 08:00, 12:00 and 16:00.
_GRIDS = (Grid("NSRDB block", "nsrdb-block", 2, (8, 12, 16)), Grid("SARAH", "sarah", 1, (9.5, 12, 15.5)))

_DIFFERENCES = f"""
The authors used every day of 2014 on 551 cells of 4 km around New York, at 08:00, 12:00 and 16:00 local
time. Our NSRDB block has the same hours, but only 14 January days on 140 cells of about 4 km, in a narrow
L-shaped band near 31.5° N 34.9° E. A share of 5 % is 7 sensors there, and many cells lie near an edge. SARAH
has 3,111 cells of 3.5 × 5.6 km over western Germany, but only one day, 1 January 2015. Its first and last
complete daylight maps stand in for 08:00 and 16:00. The sun is low in both records, very low in the
afternoon maps.

As in the paper, each day and share gets {_LAYOUTS} random layouts, the power is 2, and irradiance is scored
in W/m² at the unobserved cells only. A cell with no sensor in range takes the maximum of the true map at
that time (the paper's equation 5). That rule sees the truth, so the ranked estimator does not use it. The
tables give the share of cells that it filled.

The rival is this project's cubic estimator: Clough-Tocher interpolation with limited overshoot, and
inverse-distance weighting outside the sensors' hull. The paper only cites its rival, so the two may differ.
Ours never needs the fallback, which helps it where sensors are few. The paper does not say whether its
correlation pools the year's maps, as its scatter plots do, or is taken within each map. Both are given.
Pooling gives credit for telling dull days from bright ones.

Intervals are 95 % jackknife intervals over the days of the NSRDB block. For SARAH they are over the layouts,
and say nothing about other days. A case is one time of day, share and radius. A claim holds if the interval
of every case that it covers lies on the claimed side, and does not hold if one lies wholly on the other
side; no allowance is made for the number of cases. The case shown is the worst of those that decide the
verdict. The paper's scatter plots are for noon, 20 km, and 80 % and 10 % observed. Against cubic
interpolation it claims every share for 20 km, and 10 % or more for 28 km.
"""


def reproduce() -> benchbed.Reproduction:
    """Ostrometzky et al.: modified Shepard maps from a share of a satellite grid's cells."""
    # Any of these may be missing, so ask for them before the long work.
    benchbed.require("matplotlib", "plots")
    records = [benchbed.dataset(grid.dataset).observations for grid in _GRIDS]
    experiments = [
        run_experiment(
            grid.title, list(map(_clock, grid.local_hours)), record.xy, _maps(grid, record), _LAYOUTS
        )
        for grid, record in zip(_GRIDS, records, strict=True)
    ]
    return benchbed.Reproduction(
        title="Ostrometzky, Bernstein and Zussman: irradiance maps from partial observation",
        differences=_DIFFERENCES,
        claims=[claim for experiment in experiments for claim in claims_of(experiment)],
        tables={
            f"{experiment.grid}: RMSE by observed share": _table(experiment) for experiment in experiments
        },
        figures={
            "RMSE at the unobserved cells (the paper's Figure 3). The paper's limit is for 10 % observed. "
            "Bands are 95 % intervals.": against_share(
                experiments, Moments.relative_rmse, "RMSE (% of the mean)", 22
            ),
            "Bias, which the paper finds to be above zero.": against_share(
                experiments, Moments.relative_bias, "Bias (% of the mean)", 0
            ),
            "Correlation with the truth, all maps of one time of day pooled.": against_share(
                experiments, Moments.pooled_correlation, "Correlation", 0.9
            ),
        },
    )


def _clock(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(60 * hours), 60))


def _maps(grid: Grid, record: benchbed.Observations) -> Array:
    """(days, times of day, cells)."""
    local = (record.times / 3600 + grid.hours_ahead_of_utc) % 24
    return np.stack([record.values[np.isclose(local, hour)] for hour in grid.local_hours], axis=1)


def _table(experiment: Experiment) -> list[dict[str, object]]:
    moments = Moments(*experiment.blocks.mean(axis=0))
    columns = {"W/m²": moments.rmse(), "%": moments.relative_rmse()}
    return [
        {
            "Local time": clock,
            "Observed": f"{SHARES[share]:.0%}",
            **{
                f"{name} ({unit})": float(errors[time, share, method])
                for unit, errors in columns.items()
                for method, name in enumerate(METHODS)
            },
            "Filled at 20 / 28 km": "{:.1%} / {:.1%}".format(*moments.fallbacks[time, share]),
        }
        for time, clock in enumerate(experiment.times_of_day)
        for share in range(len(SHARES))
    ]
