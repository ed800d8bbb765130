"""The claims of García Martín et al. (2024), on our own simulator."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

import benchbed

from .case_study import (
    CLEAR,
    ERROR_SKY,
    LEADS,
    MESHES,
    METHODS,
    POLYS,
    PRINTED_POLYS,
    SILL_SKY,
    SKIES,
    UNDAMPED_POLYS,
    WIND_STV,
    run_day,
)
from .claims import (
    RATIO_TOLERANCE,
    Days,
    errors_of,
    fit_claims,
    order_claims,
    size_claims,
    table_4_claims,
)
from .figures import errors_against_lead, maps, variogram_slices

_DAYS, _HOURS = 5, 11.0
# The paper's t*, in seconds from the start of the day.
_INSTANT = 3670.0
_RIVALS = (POLYS, UNDAMPED_POLYS, PRINTED_POLYS)
_TABLE_1 = {
    "a1": 0.0994, "a2": 0.0047, "a3": 40000.0921, "a4": 2001.8875, "a5": -589.0172, "a6": 55.5886,
    "a7": -0.2041, "a8": 72.3831, "a9": -0.2041, "a10": 80.2274, "nugget": 0.0,
}  # fmt: skip

_DIFFERENCES = f"""
The authors' simulated data is not public, nor are the sizes, number and opacity of their clouds. In its
place stand {_DAYS} days of {_HOURS:g} hours from our simulator, which follows their §3.1. Errors are the
mean absolute error of the cloud factor, every 2 minutes, at 100 random points and at the paper's four
sensors.

The paper describes two skies. Its variogram has a sill of 0.104. A quantity from 0 to 1 with that variance
is on average at least 0.21 from its mean, and kriging falls back to the mean where it has no skill. Yet the
paper's errors 5 minutes ahead are under 0.10. So everything is run twice. The "{SILL_SKY}" sky has the
paper's sill, bump width and shadow velocity. The "{ERROR_SKY}" sky has fewer and slower clouds, chosen to
come near the paper's errors. On neither was it matched how fast the pattern fades: see a6 in the table of
parameters. There the paper disagrees with itself again. Its Table 1 leaves under 1 % of the correlation after
5 minutes, and so no skill, yet Table 4 has Wind STV a fifth better than PolyS there on the fine mesh.

Both methods are the published forms, wind-stv-published and polys-published, with none of our refinements.
Their variograms are fitted to the dense field of a separate run, with no nugget, and they krige with the
limits of Table 3. The paper has no rule for empty discs, nor for a system that is ill-conditioned or
indefinite. Here the limits are lifted, and the system is damped. Estimates are clipped to the range 0 to 1.

That rule matters. Many of PolyS's systems are indefinite, and solved as they stand they give wild weights.
The claims are judged against the damped PolyS, which is the stronger rival. The tables also give it
undamped, and with the printed c = 1.2491, which in metres ends all correlation within a few metres though
shadows are 75 m wide. An entry of Table 4 that holds on one sky only is missed on the other through the
paper's inconsistency. One that lies between the damped and the undamped PolyS is not reproduced, and cannot
be refuted without the authors' rule. That range is wide, so lying in it is no evidence for the entry.

The sky is clear at most places, and absolute error favours the median, while kriging estimates a mean. The
tables therefore include the error of always answering "clear", which can be the lowest. The leaderboards
also give RMSE, which has no such bias.

Intervals are Student's, over the days. A claim of order holds if the whole interval is on its side. A ratio
of Table 4 holds if the whole interval is within {RATIO_TOLERANCE} of it, and does not if none of it is. The
size of an error belongs to its sky, and the published ones are of one instant, so those are not comparable.
"""

Skies = Mapping[str, Days]
Row = dict[str, object]


def reproduce() -> benchbed.Reproduction:
    """García Martín et al. 2024: the wind-dependent variogram against PolyS."""
    benchbed.require("matplotlib.figure", "plots")  # before the long work
    runs = {sky: [run_day(sky, seed, _HOURS) for seed in range(_DAYS)] for sky in SKIES}
    skies = {sky: {mesh: [day[mesh] for day in days] for mesh in MESHES} for sky, days in runs.items()}
    findings = list(_finding_rows(skies))
    # The tables come first, as drawing the maps adds to the estimators' counts.
    tables: dict[str, list[Row]] = {
        "Table 4 in short": [
            {"Finding": finding, "Entries": count}
            for finding, count in Counter(row["Finding"] for row in findings).most_common()
        ],
        "Table 4, by entry: Wind STV's error over that of each PolyS (sill sky / errors sky)": findings,
        "Mean absolute error at random points, by lead": list(_error_rows(skies)),
        "Share of the kriging systems, in %": list(_system_rows(skies)),
        "Parameters of Wind STV": [
            {"Fit": "Table 1", **_TABLE_1},
            *(
                {
                    "Fit": f"{sky.capitalize()} sky, day {n}",
                    **asdict(day["fine"].estimators[WIND_STV].variogram_),
                }
                for sky, days in runs.items()
                for n, day in enumerate(days, 1)
            ),
        ],
    }
    first = runs[SILL_SKY][0]
    instant = first["fine"].dataset.observations.times[0] + _INSTANT
    return benchbed.Reproduction(
        title="García Martín, Frejo, Maestre and Camacho (2024): kriging with a wind-dependent variogram",
        differences=_DIFFERENCES,
        claims=[
            replace(claim, claim=f"{sky.capitalize()} sky. {claim.claim}")
            for claims in (order_claims, lambda days: fit_claims(days["fine"]), table_4_claims, size_claims)
            for sky, days in skies.items()
            for claim in claims(days)
        ],
        tables=tables,
        figures={
            **{
                f"The {sky} sky: error against lead (the paper's Figure 10).": errors_against_lead(days)
                for sky, days in skies.items()
            },
            f"Day 1 of the {SILL_SKY} sky: the measured variogram at three lags, both fits, and their errors "
            "(the paper's Figures 2, 4 and 5).": variogram_slices(first["fine"]),
            f"The same day, {_INSTANT:g} s in: the true map and Wind STV's estimates of it "
            "(the paper's Figures 7 and 8). At 5 min, R_T admits only the newest readings, and the southern "
            "half lies downwind of no sensor.": maps(first, instant),
        },
    )


def finding(verdicts: Sequence[str], between: bool) -> str:
    """For an entry of Table 4, from its verdict on each sky.

    between: on some sky the published ratio lies between those against the undamped and the damped PolyS.
    """
    if set(verdicts) == {"holds"}:
        return "holds on both skies"
    if "holds" in verdicts:
        return "holds on one of the paper's two skies"
    if between:
        return "not reproduced; between damped and undamped PolyS"
    return "too close to tell" if "inconclusive" in verdicts else "missed on both skies"


def _finding_rows(skies: Skies) -> Iterator[Row]:
    columns = {(rival, sky): list(table_4_claims(skies[sky], rival)) for rival in _RIVALS for sky in skies}
    for claims in zip(*columns.values(), strict=True):
        ours, published = dict(zip(columns, claims, strict=True)), float(claims[0].published)
        between = any(ours[UNDAMPED_POLYS, sky].value <= published <= ours[POLYS, sky].value for sky in skies)
        yield {
            "Entry": claims[0].claim.removeprefix("Table 4: "),
            "Published": claims[0].published,
            **{rival: " / ".join(f"{ours[rival, sky].value:.2f}" for sky in skies) for rival in _RIVALS},
            "Finding": finding([ours[POLYS, sky].verdict for sky in skies], between),
        }


def _error_rows(skies: Skies) -> Iterator[Row]:
    for sky, days in skies.items():
        for mesh, runs in days.items():
            for method in (WIND_STV, *_RIVALS, CLEAR):
                errors = zip(LEADS, errors_of(runs, method).mean(axis=0), strict=True)
                by_lead = {f"{lead / 60:g} min": error for lead, error in errors}
                yield {"Sky": sky, "Mesh": mesh, "Method": method, **by_lead}


def _system_rows(skies: Skies) -> Iterator[Row]:
    for sky, days in skies.items():
        for mesh, runs in days.items():
            for method in METHODS:
                counts = [day.estimators[method].diagnostics_ for day in runs]
                shares = {
                    name.capitalize(): 100 * np.mean([count[name] / count["estimates"] for count in counts])
                    for name in ("indefinite systems", "damped systems", "empty discs")
                }
                yield {"Sky": sky, "Mesh": mesh, "Method": method, **shares}
