"""What the paper claims, and the verdict on each claim for one sky."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import stats

import benchbed

from ...numerics.readings import Array
from ...numerics.upwind_kriging.variogram_fit import absolute_error
from .case_study import PLACES, POLYS, WIND_STV, Day

RATIO_TOLERANCE = 0.05
_VELOCITY_TOLERANCE = 0.1
TABLE_4 = {
    ("fine", "random points"): (0.69, 0.69, 0.71, 0.73, 0.74, 0.78),
    ("fine", "sensors"): (None, 0.67, 0.80, 0.77, 0.77, 0.81),
    ("coarse", "random points"): (0.88, 0.91, 0.92, 0.94, 0.96, 0.99),
    ("coarse", "sensors"): (None, 0.63, 0.87, 0.98, 0.95, 1.03),
}
# By lead in minutes, over the whole map at t*.
_ERRORS = {"fine": {0: 0.0513, 1: 0.0559, 5: 0.0819}, "coarse": {0: 0.0823, 1: 0.0879, 5: 0.0983}}

# By mesh.
Days = Mapping[str, Sequence[Day]]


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


def errors_of(runs: Sequence[Day], method: str = WIND_STV, place: str = PLACES[0]) -> Array:
    """(days, leads)."""
    return np.array([day.errors[method, place] for day in runs])


def ratios_of(days: Days, mesh: str, place: str, rival: str = POLYS) -> dict[int, Array]:
    """By lead in minutes, for the entries that Table 4 has."""
    ours, theirs = (errors_of(days[mesh], method, place) for method in (WIND_STV, rival))
    return {n: ours[:, n] / theirs[:, n] for n, ratio in enumerate(TABLE_4[mesh, place]) if ratio}


def order_claims(days: Days) -> Iterator[benchbed.Claim]:
    below, above = (-np.inf, 1.0), (1.0, np.inf)
    for (mesh, place), published in TABLE_4.items():
        yield judged(
            f"Wind STV beats PolyS on the {mesh} mesh, at {place} (ratio of errors, mean over leads)",
            f"{np.mean([ratio for ratio in published if ratio]):.2f}",
            np.mean(list(ratios_of(days, mesh, place).values()), axis=0),
            below,
        )
    for mesh, sizes in _ERRORS.items():
        ratios, errors = ratios_of(days, mesh, PLACES[0]), errors_of(days[mesh])
        table = np.array(TABLE_4[mesh, PLACES[0]])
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
        errors_of(days["coarse"])[:, 0] / errors_of(days["fine"])[:, 0],
        above,
    )


def fit_claims(runs: Sequence[Day]) -> Iterator[benchbed.Claim]:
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


def table_4_claims(days: Days, rival: str = POLYS) -> Iterator[benchbed.Claim]:
    for (mesh, place), published in TABLE_4.items():
        for minutes, ratios in ratios_of(days, mesh, place, rival).items():
            ratio = published[minutes] or 0.0
            within = ratio - RATIO_TOLERANCE, ratio + RATIO_TOLERANCE
            yield judged(f"Table 4: {mesh} mesh, {place}, {minutes} min", f"{ratio:.2f}", ratios, within)


def size_claims(days: Days) -> Iterator[benchbed.Claim]:
    for mesh, sizes in _ERRORS.items():
        for minutes, size in sizes.items():
            claim = f"Mean absolute error of Wind STV: {mesh} mesh, {minutes} min"
            yield judged(claim, f"{size:.4f}", errors_of(days[mesh])[:, minutes], None)
