"""The claims of Inoue, Sasaki and Washio (2012), on a simulated Osaka network and on Melpitz."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Literal

import numpy as np

import benchbed

from ...numerics.readings import Array
from .cross_validation import leave_one_out, with_interval
from .figures import blank_figure, covariance_pattern, errors_over_time

_DAYS = 6
_MELPITZ_BLOCKS = 10
# Over the whole hour, by the methods of Jamaly and of Gagné in solarspatialtools 0.5.6.
_MELPITZ_VELOCITY = (0.0, 19.8)
# A velocity counts as found if it is off by less than this share of the speed.
_VELOCITY_TOLERANCE = 0.15

_DIFFERENCES = f"""
The authors' Osaka record is not public. In its place stand {_DAYS} simulated days of 12 hours at 25 stations,
drawn from the paper's own covariance (its Table 1). The model is therefore exactly right for them, which
favours it. Table 1 describes 5-minute averages, so kriging gets the field every 5 minutes, with no more
averaging; the motion is estimated from the same field every 30 s.

Melpitz is real, but it is one hour of 50 sensors within 2 km, read every second and scored every 20 s. It
has no wind record, so its velocity is set against the estimate of another library, solarspatialtools.

The paper fits on the day that it scores. Here both methods are fitted on the first half of each record,
without the station that is left out, and scored on the second half. The rival is ordinary kriging with a
fitted spherical variogram. Our fit adds a nugget, and kriges from the most covariant readings, not from all.
The paper's count of days with clear motion, about a third, needs its year of data and is not checked.

Intervals are jackknife intervals over the {_DAYS} days, or over {_MELPITZ_BLOCKS} stretches of 3 minutes at
Melpitz. Space-time kriging is better if the interval of the ratio lies below 1. A velocity is found if its
error is under {_VELOCITY_TOLERANCE:.0%} of the speed. The size of an error belongs to its sky, so that
is not comparable.
"""


def reproduce() -> benchbed.Reproduction:
    """Inoue et al. 2012: kriging with cloud motion against spatial kriging."""
    # Both may be missing, so ask for them before the long work.
    blank_figure(1, 1)
    melpitz = _clearness_index(benchbed.dataset("melpitz").observations)
    days = [benchbed.dataset("gaussian-field", seed=day, steps=1440) for day in range(_DAYS)]

    by_day = [leave_one_out(day.observations, stride=10) for day in days]
    at_melpitz = leave_one_out(melpitz, every=20)
    daily = np.array([day.squared.mean(axis=0) for day in by_day])
    stretches = np.array([part.mean(axis=0) for part in np.array_split(at_melpitz.squared, _MELPITZ_BLOCKS)])

    truth: Mapping[str, Any] = days[0].facts
    fits, melpitz_fit = [_fitted(day.observations) for day in days], _fitted(melpitz)
    velocity_errors = np.array([_velocity_error(fit, truth["velocity"]) for fit in fits])
    melpitz_error = _velocity_error(melpitz_fit, _MELPITZ_VELOCITY)
    return benchbed.Reproduction(
        title="Inoue, Sasaki and Washio (2012): space-time kriging with the motion of the clouds",
        differences=_DIFFERENCES,
        claims=[
            *_error_claims("Simulated Osaka", daily),
            _velocity_claim("Simulated Osaka", with_interval(float, velocity_errors)),
            *_error_claims("Melpitz", stretches),
            _velocity_claim("Melpitz", {"value": melpitz_error}),
        ],
        tables={
            "Parameters fitted to each whole record": [
                _parameters("Table 1, and the simulation's truth", truth),
                *(_parameters(f"Simulated day {day + 1}", asdict(fit)) for day, fit in enumerate(fits)),
                _parameters("Melpitz", asdict(melpitz_fit)),
            ]
        },
        figures={
            "Simulated Osaka, day 1: the correlation of every pair of stations at four delays, and the "
            "fitted model in red (the paper's Figure 3).": covariance_pattern(
                days[0].observations, fits[0], [0, 120, 300, 600]
            ),
            "The same for Melpitz.": covariance_pattern(melpitz, melpitz_fit, [0, 10, 30, 60]),
            "Leave-one-out error over time (the paper's Figure 6).": errors_over_time(
                {"Simulated Osaka, day 1": by_day[0], "Melpitz": at_melpitz}
            ),
        },
    )


def verdict_below(
    limit: float, figure: Mapping[str, float]
) -> Literal["holds", "does not hold", "inconclusive"]:
    """Whether a figure, with its interval if it has one, lies below the limit."""
    if figure.get("high", figure["value"]) < limit:
        return "holds"
    return "does not hold" if figure.get("low", figure["value"]) >= limit else "inconclusive"


def _clearness_index(record: benchbed.Observations) -> benchbed.Observations:
    top = record.covariates["extraterrestrial"].reshape(len(record.times), -1)
    return benchbed.Observations(record.xy, record.times, record.values / top)


def _fitted(record: benchbed.Observations) -> Any:
    estimator = benchbed.estimator("inoue")
    estimator.fit(record)
    return estimator.covariance_


def _velocity_error(fit: Any, velocity: tuple[float, float]) -> float:
    return float(np.linalg.norm(np.subtract(fit.velocity, velocity)) / np.linalg.norm(velocity))


def _error_claims(place: str, blocks: Array) -> list[benchbed.Claim]:
    ratio = with_interval(lambda squared: np.sqrt(squared[0] / squared[1]), blocks)
    return [
        benchbed.Claim(
            claim=f"{place}: space-time kriging beats spatial kriging (ratio of leave-one-out RMSE)",
            published="0.87",
            verdict=verdict_below(1, ratio),
            **ratio,
        ),
        *(
            benchbed.Claim(
                claim=f"{place}: leave-one-out RMSE of the clearness index, {method} kriging",
                published=published,
                verdict="not comparable",
                **with_interval(np.sqrt, squared),
            )
            for method, published, squared in zip(
                ("space-time", "spatial"), ("0.039", "0.045"), blocks.T, strict=True
            )
        ),
    ]


def _velocity_claim(place: str, error: Mapping[str, float]) -> benchbed.Claim:
    return benchbed.Claim(
        claim=f"{place}: the covariance pattern moves with the clouds (error of its velocity / speed)",
        published="agrees with the wind aloft",
        verdict=verdict_below(_VELOCITY_TOLERANCE, error),
        **{name: max(number, 0.0) for name, number in error.items()},
    )


def _parameters(record: str, fields: Mapping[str, Any]) -> dict[str, object]:
    """In the units of the paper's Table 1."""
    return {
        "Record": record,
        "Vx (m/s)": fields["velocity"][0],
        "Vy (m/s)": fields["velocity"][1],
        "φ (rad)": fields["phi"],
        "σ²": fields["sill"],
        "a (1/km)": 1000 * fields["a"],
        "b (1/km)": 1000 * fields["b"],
        "c (1/min)": 60 * fields["c"],
        "Nugget": round(fields.get("nugget", 0.0), 5),
    }
