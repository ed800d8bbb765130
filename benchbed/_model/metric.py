"""What a metric plugin receives and returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from math import inf

from .arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """Predictions beside the truth, for a run of issue times at one set of targets.

    truth, mean, std, and each of the quantiles: (issues, leads, targets). Unscored truth is NaN.
    samples: (samples, issues, leads, targets).
    start: (issues, targets), the truth at the issue time.
    level, spread: the mean and standard deviation of all readings in the training period.
    """

    truth: Array
    mean: Array
    std: Array | None
    quantiles: Mapping[float, Array] | None
    samples: Array | None
    start: Array
    level: float
    spread: float


def _only_term(means: Array) -> Array:
    return means[0]


@dataclass(frozen=True)
class Metric:
    """A score, written as a function of averages so that the host can resample it over time.

    terms: the quantities to average, as one array or several. Each is (issues, leads, targets), or
        (issues, leads) for a score of the whole field. The host leaves out unscored points. Return
        None when the estimator lacks what the score needs.
    combine: the score from the averages, which are stacked along the first axis.
    best: the ideal value; methods rank by their distance from it. None means no ranking.
    bounds: the range that intervals are kept inside.
    relative: report 1 - score / the reference estimator's score.
    """

    terms: Callable[[Outcome], Array | Sequence[Array] | None]
    combine: Callable[[Array], Array] = _only_term
    _: KW_ONLY
    best: float | None = -inf
    bounds: tuple[float, float] = (-inf, inf)
    relative: bool = False
    description: str = ""
