"""The paper's statements, each judged over all the cases that it covers."""

from typing import Literal

import numpy as np

import benchbed

from ...numerics.readings import Array
from .experiment import METHODS, SHARES, Experiment, Interval, Moments

_NOON = 1


def claims_of(experiment: Experiment) -> list[benchbed.Claim]:
    time, share_index, method = np.indices(experiment.blocks.shape[2:])
    share = np.take(SHARES, share_index)
    narrow, wide = method == 0, method == 1
    against_cubic = narrow | (wide & (share >= 0.1))

    def claim(text: str, published: str, figure: Interval, cases: Array, **limit: float) -> benchbed.Claim:
        worst, held, verdict = judge(figure, cases, **limit)
        where = f"{experiment.times_of_day[worst[0]]}, {SHARES[worst[1]]:.0%} observed, {METHODS[worst[2]]}"
        value, low, high = (float(part[worst]) for part in figure)
        return benchbed.Claim(
            claim=f"{experiment.grid}: {text}. Holds in {held} of {cases.sum()} cases; shown: {where}",
            published=published,
            value=value,
            low=low,
            high=high,
            verdict=verdict,
        )

    error, bias = experiment.interval(Moments.relative_rmse), experiment.interval(Moments.relative_bias)
    pooled, within = map(experiment.interval, (Moments.pooled_correlation, Moments.map_correlation))
    over_other_radius = experiment.interval(lambda moments: moments.rmse() / moments.rmse()[..., [1, 0, 2]])
    over_cubic = experiment.interval(lambda moments: moments.rmse() / moments.rmse()[..., 2:])
    lead = experiment.interval(
        lambda moments: moments.pooled_correlation() - moments.pooled_correlation()[..., 2:]
    )
    return [
        claim(
            "RMSE with a tenth observed, % of the mean",
            "under 22",
            error,
            (narrow | wide) & (share == 0.1),
            below=22,
        ),
        claim("correlation, all maps pooled", "above 0.9", pooled, narrow | wide, above=0.9),
        claim("correlation within a map", "above 0.9", within, narrow | wide, above=0.9),
        claim(
            "28 km beats 20 km at 20 % observed or less (RMSE ratio)",
            "below 1",
            over_other_radius,
            wide & (share <= 0.2),
            below=1,
        ),
        claim(
            "20 km beats 28 km above 20 % observed (RMSE ratio)",
            "below 1",
            over_other_radius,
            narrow & (share > 0.2),
            below=1,
        ),
        claim(
            "bias in the paper's scatter plots, % of the mean",
            "small, positive",
            bias,
            narrow & (time == _NOON) & np.isin(share, (0.8, 0.1)),
            above=0,
        ),
        claim("it beats cubic interpolation (RMSE ratio)", "below 1", over_cubic, against_cubic, below=1),
        claim(
            "it beats cubic interpolation (gain in pooled correlation)",
            "above 0",
            lead,
            against_cubic,
            above=0,
        ),
    ]


def judge(
    figure: Interval, cases: Array, below: float = np.inf, above: float = -np.inf
) -> tuple[tuple[int, ...], int, Literal["holds", "does not hold", "inconclusive"]]:
    """The worst of the cases that decide the verdict, the number that hold, and the verdict."""
    holding = cases & (figure.high < below) & (figure.low > above)
    failing = cases & ((figure.low >= below) | (figure.high <= above))
    unsure = cases & ~holding
    deciding = failing if failing.any() else unsure if unsure.any() else cases
    badness = np.where(deciding, figure.value if below < np.inf else -figure.value, -np.inf)
    worst = tuple(map(int, np.unravel_index(badness.argmax(), cases.shape)))
    return (
        worst,
        int(holding.sum()),
        "does not hold" if failing.any() else "inconclusive" if unsure.any() else "holds",
    )
