"""Our maps beside those of the competition of Heaton et al. (2019)."""

from collections.abc import Sequence

import pandas as pd

import benchbed

from .hosted import hosted_scores

# RMSE and MAE in °C.
_PUBLISHED = {
    "SPDE": (1.53, 1.10),
    "NNGP": (1.64, 1.21),
    "LatticeKrig": (1.68, 1.22),
    "Periodic embedding": (1.79, 1.29),
    "MRA": (1.85, 1.33),
    "FRK": (2.44, 1.96),
}
_BUILT_IN = ("drift", "gpboost", "ordinary-kriging", "gneiting", "idw")

_SCENARIO = """
format = 2
metrics = ["rmse", "mae"]

[dataset]
name = "heaton"

[protocol]
kind = "given-split"
"""

_DIFFERENCES = """
The data and the split are the competition's: 105,569 cells of one satellite map are given, and 42,740 under
cloud-shaped gaps are predicted. The published scores are those of six of the entries, from a third party's
transcription of the paper's Table 3. We have not checked them against the paper.

None of our estimators is one of those entries, so no claim of the paper is tested, and every row is marked
not comparable. The scores themselves are on the same cells, and the table ranks them together. Ours run with
their defaults. The entrants predicted blind, while the truth has been public since before ours were written.

Intervals come from the variation between 16 regions of the map. They are wide beside the differences between
the better methods, so one map does not settle their order.
"""


def reproduce(built_in: Sequence[str] = _BUILT_IN) -> benchbed.Reproduction:
    """Heaton et al. 2019: our scores on the competition's split, beside the published ones."""
    benchbed.dataset("heaton")  # Raises NotApplicable if the file or its reader is missing.
    return beside_published(hosted_scores(_SCENARIO, built_in)[0])


def beside_published(rows: pd.DataFrame) -> benchbed.Reproduction:
    """`rows` are those of leaderboard.csv."""
    scored = rows[rows["status"] == "ok"]
    ours = scored.pivot(index="estimator", columns="metric", values="value")
    entries = [(*scores, name, "published") for name, scores in _PUBLISHED.items()]
    entries += [(row.rmse, row.mae, name, "ours") for name, row in ours.iterrows()]
    absent = rows[~rows["estimator"].isin(ours.index)].drop_duplicates("estimator")
    errors = [rmse for rmse, _ in _PUBLISHED.values()]
    return benchbed.Reproduction(
        title="Heaton et al. (2019): a competition to fill the gaps in a map of 148,309 cells",
        differences=_DIFFERENCES,
        claims=[
            benchbed.Claim(
                claim=f"RMSE of {row.estimator}, in °C: lower than {sum(row.value < e for e in errors)} "
                f"of the {len(errors)} published entries",
                published=f"{min(errors)} to {max(errors)}",
                value=row.value,
                low=row.low,
                high=row.high,
                verdict="not comparable",
            )
            for row in scored[scored["metric"] == "rmse"].sort_values("value").itertuples()
        ],
        tables={
            "All scores, in °C": [
                {"Method": name, "Score": whose, "RMSE": f"{rmse:.2f}", "MAE": f"{mae:.2f}"}
                for rmse, mae, name, whose in sorted(entries)
            ]
            + [{"Method": row.estimator, "Score": f"n/a: {row.reason}"} for row in absent.itertuples()]
        },
    )
