"""One-day forecasts of the Irish wind, after Gneiting, Genton and Guttorp (2007)."""

from collections.abc import Sequence

import pandas as pd

import benchbed

from .hosted import hosted_scores
from .irish_kriging import Empirical, FullySymmetric, Lagrangian

_MODELS = {"empirical": Empirical, "fully-symmetric": FullySymmetric, "lagrangian": Lagrangian}
_PUBLISHED = {
    "rmse": {"empirical": 0.4779, "fully-symmetric": 0.4890, "lagrangian": 0.4852},
    "mae": {"empirical": 0.3776, "fully-symmetric": 0.3890, "lagrangian": 0.3852},
}
_TOLERANCE = 0.0005
_BUILT_IN = ("persistence", "autoregression-all-sites", "online-var", "gneiting")

_SCENARIO = f"""
format = 2

[dataset]
name = "irish-wind"
anomalies = true

[protocol]
kind = "rolling"
leads = [86400]
train = {10 / 18}
max_issues = 3000
"""

_DIFFERENCES = f"""
The published figures are those of the vignette of the R package mcgf, which follows the paper's method. We
take square roots, drop 29 February, and subtract the seasonal and station means of 1961–70. Those ten years
train, and 1971–78 is forecast one day ahead, by simple kriging from the last three days. The two models have
the parameters that the vignette fitted; the empirical covariances are measured here.

The forecasters run as plugins in an ordinary rolling scenario. The host splits the record, hides the future
and scores each station. A figure is the mean of the eleven stations' rows in breakdowns.csv, so agreement
also checks the host. A figure holds if it is within {_TOLERANCE} of the published one.

Distances come from a map projection. The first day scored is 2 January 1971. The built-in estimators in the
first table fit themselves, with their defaults, on the same ten years. The irish-wind board differs: it
scores plain speeds, in episodes, with some stations held out.
"""


def reproduce(built_in: Sequence[str] = _BUILT_IN) -> benchbed.Reproduction:
    """The Irish wind table of Gneiting, Genton and Guttorp 2007, as mcgf gives it."""
    benchbed.dataset("irish-wind")  # Raises NotApplicable if the file or its reader is missing.
    runs = [hosted_scores(_SCENARIO, names)[1] for names in (_MODELS, built_in) if names]
    stations = pd.concat(runs).query("by == 'site'").drop_duplicates(["estimator", "group"])
    means = stations.groupby("estimator")[["rmse", "mae"]].mean().sort_values("rmse")
    by_station = stations.pivot(index="group", columns="estimator", values="rmse")[list(_MODELS)]
    return benchbed.Reproduction(
        title="Irish wind: one-day forecasts under three space-time covariances",
        differences=_DIFFERENCES,
        claims=[
            benchbed.Claim(
                claim=f"Mean {metric.upper()} of the stations, {model} covariance",
                published=f"{published:.4f}",
                value=(ours := float(means.loc[model, metric])),
                verdict="holds" if abs(ours - published) < _TOLERANCE else "does not hold",
            )
            for metric, figures in _PUBLISHED.items()
            for model, published in figures.items()
        ],
        tables={
            "Our scores to four decimals, in √(m/s)": [
                {"Forecaster": name, "RMSE": f"{row.rmse:.4f}", "MAE": f"{row.mae:.4f}"}
                for name, row in means.iterrows()
            ],
            "RMSE at each station": [{"Station": name, **row} for name, row in by_station.iterrows()],
        },
    )
