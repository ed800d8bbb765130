"""The claims of García Martín et al. (2024), on our own simulator."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

import numpy as np
from scipy import stats

import benchbed

from ...numerics.readings import Array
from ...numerics.upwind_kriging.variogram_fit import absolute_error
from .case_study import CLEAR, LEADS, MESHES, PLACES, PLAIN_POLYS, POLYS, WIND_STV, Day, run_day
from .figures import errors_against_lead, maps, variogram_slices

_DAYS, _HOURS = 5, 11.0
# The paper's t*, in seconds from the start of the day.
_INSTANT = 3670.0
_RATIO_TOLERANCE = 0.05
_VELOCITY_TOLERANCE = 0.1
_TABLE_1 = {
    "a1": 0.0994, "a2": 0.0047, "a3": 40000.0921, "a4": 2001.8875, "a5": -589.0172, "a6": 55.5886,
    "a7": -0.2041, "a8": 72.3831, "a9": -0.2041, "a10": 80.2274, "nugget": 0.0,
}  # fmt: skip
_TABLE_4 = {
    ("fine", "random points"): (0.69, 0.69, 0.71, 0.73, 0.74, 0.78),
    ("fine", "sensors"): (None, 0.67, 0.80, 0.77, 0.77, 0.81),
    ("coarse", "random points"): (0.88, 0.91, 0.92, 0.94, 0.96, 0.99),
    ("coarse", "sensors"): (None, 0.63, 0.87, 0.98, 0.95, 1.03),
}
# By lead in minutes, over the whole map at t*.
_ERRORS = {"fine": {0: 0.0513, 1: 0.0559, 5: 0.0819}, "coarse": {0: 0.0823, 1: 0.0879, 5: 0.0983}}

_DIFFERENCES = f"""
The authors' simulated data is not public, nor are the sizes, number and opacity of their clouds. In its place
stand {_DAYS} days of {_HOURS:g} hours from our simulator, which follows their §3.1. Its sky was set to their
variogram's sill and bump width, and to their shadow velocity, before any method was compared. How fast the
pattern fades was not matched: see a6 in the table of parameters. Errors are the mean absolute error of the
cloud factor, every 2 minutes, at 100 random points and at the paper's four sensors.

Both variograms are fitted to the dense field of a separate run, and both krige with the limits of Table 3.
Wind STV has the corrections listed in docs/methods/wind-stv.md, and a fitted nugget. PolyS is refitted as in
docs/methods/polys.md: where its system is not positive definite it falls back on its symmetric part, and its
diagonal is loaded. The paper mentions neither, so a table also gives the ratios with no loading. Both methods
are clipped to the range 0 to 1, and give the network's mean where no reading is informative.

The sky is clear at most places, and absolute error favours the median, while kriging estimates a mean. The
tables therefore include the error of always answering "clear", which can be the lowest. The leaderboards
also give RMSE, which has no such bias.

Intervals are Student's, over the days. A claim of order holds if the whole interval is on its side. A ratio
of Table 4 holds if the whole interval is within {_RATIO_TOLERANCE} of it, and does not if none of it is. The
size of an error belongs to its sky, and the published ones are of one instant, so those are not comparable.
"""

Days = Mapping[str, Sequence[Day]]


def reproduce() -> benchbed.Reproduction:
    """García Martín et al. 2024: the wind-dependent variogram against PolyS."""
    benchbed.require("matplotlib.figure", "plots")  # before the long work
    days = {mesh: [run_day(mesh, seed, _HOURS) for seed in range(_DAYS)] for mesh in MESHES}
    # The tables come first, as drawing the maps adds to the estimators' counts.
    tables = {
        "Table 4: the error of Wind STV over that of PolyS, by lead": list(_ratio_rows(days)),
        "Mean absolute error at random points, by lead": list(_error_rows(days)),
        "Share of the kriging systems, in %": list(_system_rows(days)),
        "Parameters of Wind STV": [
            {"Fit": "Table 1", **_TABLE_1},
            *(
                {"Fit": f"Day {n}", **asdict(day.estimators[WIND_STV].variogram_)}
                for n, day in enumerate(days["fine"], 1)
            ),
        ],
    }
    first = {mesh: runs[0] for mesh, runs in days.items()}
    instant = first["fine"].dataset.observations.times[0] + _INSTANT
    return benchbed.Reproduction(
        title="García Martín, Frejo, Maestre and Camacho (2024): kriging with a wind-dependent variogram",
        differences=_DIFFERENCES,
        claims=[
            *_order_claims(days),
            *_fit_claims(days["fine"]),
            *_table_4_claims(days),
            *_size_claims(days),
        ],
        tables=tables,
        figures={
            "Error against lead (the paper's Figures 9 and 10). Bands span the days.": errors_against_lead(
                days
            ),
            "Day 1: the measured variogram at three lags, both fits, and their errors (the paper's "
            "Figures 2, 4 and 5).": variogram_slices(first["fine"]),
            f"Day 1, {_INSTANT:g} s in: the true map and Wind STV's estimates of it "
            "(the paper's Figures 7 and 8). At 5 min, R_T admits only the newest readings, and the southern "
            "half lies downwind of no sensor.": maps(first, instant),
        },
    )


def judged(claim: str, published: str, by_day: Array, within: tuple[float, float] | None) -> benchbed.Claim:
    """The claim holds if the mean over days lies `within` these limits. With none, it is not comparable."""
    value = float(np.mean(by_day))
    margin = float(stats.t.ppf(0.975, len(by_day) - 1) * stats.sem(by_day))
    low, high = value - margin, value + margin
    return benchbed.Claim(
        claim=claim,
        published=published,
        value=value,
        low=low,
        high=high,
        verdict="not comparable" if within is None
        else "holds" if within[0] < low and high < within[1]
        else "does not hold" if high <= within[0] or within[1] <= low
        else "inconclusive",
    )  # fmt: skip


def _errors(runs: Sequence[Day], method: str = WIND_STV, place: str = PLACES[0]) -> Array:
    """(days, leads)."""
    return np.array([day.errors[method, place] for day in runs])


def _ratios(days: Days, mesh: str, place: str, rival: str = POLYS) -> dict[int, Array]:
    """By lead in minutes, for the entries that Table 4 has."""
    ours, theirs = (_errors(days[mesh], method, place) for method in (WIND_STV, rival))
    return {n: ours[:, n] / theirs[:, n] for n, ratio in enumerate(_TABLE_4[mesh, place]) if ratio}


def _order_claims(days: Days) -> Iterator[benchbed.Claim]:
    below, above = (-np.inf, 1.0), (1.0, np.inf)
    for (mesh, place), published in _TABLE_4.items():
        yield judged(
            f"Wind STV beats PolyS on the {mesh} mesh, at {place} (ratio of errors, mean over leads)",
            f"{np.mean([ratio for ratio in published if ratio]):.2f}",
            np.mean(list(_ratios(days, mesh, place).values()), axis=0),
            below,
        )
    for mesh, sizes in _ERRORS.items():
        ratios, errors = _ratios(days, mesh, PLACES[0]), _errors(days[mesh])
        table = np.array(_TABLE_4[mesh, PLACES[0]])
        yield judged(
            f"Its advantage on the {mesh} mesh is greater now than 5 min ahead (quotient of the two ratios)",
            f"{table[0] / table[5]:.2f}",
            ratios[0] / ratios[5],
            below,
        )
        yield judged(
            f"Error grows with lead on the {mesh} mesh (5 min over 0 min)",
            f"{sizes[5] / sizes[0]:.2f}",
            errors[:, 5] / errors[:, 0],
            above,
        )
    yield judged(
        "The coarse mesh maps worse than the fine one (ratio of errors at 0 min)",
        f"{_ERRORS['coarse'][0] / _ERRORS['fine'][0]:.2f}",
        _errors(days["coarse"])[:, 0] / _errors(days["fine"])[:, 0],
        above,
    )


def _fit_claims(runs: Sequence[Day]) -> Iterator[benchbed.Claim]:
    def misfit(day: Day, method: str) -> float:
        estimator = day.estimators[method]
        table = estimator.semivariances_
        return absolute_error(estimator.variogram_(*table.offsets.T, table.lags, table.winds), table)

    def velocity_error(day: Day) -> float:
        true = np.array(day.dataset.facts["velocity"])
        return float(np.linalg.norm(day.estimators[WIND_STV].velocity_ - true) / np.linalg.norm(true))

    yield judged(
        "Wind STV fits the measured variogram better than PolyS (ratio of absolute errors)",
        "smaller in Figures 4 and 5",
        np.array([misfit(day, WIND_STV) / misfit(day, POLYS) for day in runs]),
        (-np.inf, 1.0),
    )
    yield judged(
        f"The fitted bump moves with the shadows (velocity error / speed, under {_VELOCITY_TOLERANCE})",
        "moves with the wind",
        np.array([velocity_error(day) for day in runs]),
        (-np.inf, _VELOCITY_TOLERANCE),
    )


def _table_4_claims(days: Days) -> Iterator[benchbed.Claim]:
    for (mesh, place), published in _TABLE_4.items():
        for minutes, ratios in _ratios(days, mesh, place).items():
            ratio = published[minutes] or 0.0
            within = ratio - _RATIO_TOLERANCE, ratio + _RATIO_TOLERANCE
            yield judged(f"Table 4: {mesh} mesh, {place}, {minutes} min", f"{ratio:.2f}", ratios, within)


def _size_claims(days: Days) -> Iterator[benchbed.Claim]:
    for mesh, sizes in _ERRORS.items():
        for minutes, size in sizes.items():
            claim = f"Mean absolute error of Wind STV: {mesh} mesh, {minutes} min"
            yield judged(claim, f"{size:.4f}", _errors(days[mesh])[:, minutes], None)


def _by_lead(values: Sequence[float | None]) -> dict[str, float | None]:
    return {f"{lead / 60:g} min": value for lead, value in zip(LEADS, values, strict=True)}


def _ratio_rows(days: Days) -> Iterator[dict[str, object]]:
    for (mesh, place), published in _TABLE_4.items():
        yield {"Mesh": mesh, "At": place, "Against": "PolyS, published", **_by_lead(published)}
        for rival in (POLYS, PLAIN_POLYS):
            ratios = _ratios(days, mesh, place, rival)
            means = [ratios[n].mean() if n in ratios else None for n in range(len(LEADS))]
            yield {"Mesh": mesh, "At": place, "Against": rival, **_by_lead(means)}


def _error_rows(days: Days) -> Iterator[dict[str, object]]:
    for mesh, runs in days.items():
        for method in (WIND_STV, POLYS, PLAIN_POLYS, CLEAR):
            yield {"Mesh": mesh, "Method": method, **_by_lead(_errors(runs, method).mean(axis=0))}


def _system_rows(days: Days) -> Iterator[dict[str, object]]:
    for mesh, runs in days.items():
        for method in (WIND_STV, POLYS, PLAIN_POLYS):
            counts = [day.estimators[method].diagnostics_ for day in runs]
            shares = {
                name.capitalize(): 100 * np.mean([count[name] / count["estimates"] for count in counts])
                for name in ("indefinite systems", "damped systems", "given the network mean")
            }
            yield {"Mesh": mesh, "Method": method, **shares}
