"""Prints the ablation table of docs/methods/drift.md, by default on the hours that `drift` was developed on.

python tests/benchmarks/drift_ablation.py [--whole-only] [SCENARIO]...
"""

import argparse
from functools import partial

import pandas as pd

import benchbed

DEVELOPMENT = ["melpitz", "plant-a", "plant-b", "plant-c"]
INGREDIENTS = ["motion", "scales", "tracking", "sensors", "regression", "stacking", "calibration"]


def figures(board):
    """A row for each estimator and scenario."""
    ours = board[board["estimator"].str.match("drift|without")]
    cells = ours.pivot_table("value", ["estimator", "scenario", "targets", "lead_s"], "metric")
    ahead = cells.query("targets == 'observed'")["skill"]
    whole = cells["crps"].loc["drift"]
    columns = {
        "forecast skill": ahead,
        "held-out skill": cells.query("targets == 'held-out' and lead_s == 0")["skill"],
        "CRPS ratio": cells["crps"] / whole.reindex(cells.index.droplevel("estimator")).to_numpy(),
        "coverage": cells["coverage"],
    }
    table = pd.DataFrame({name: part.groupby(level=[0, 1]).mean() for name, part in columns.items()})
    return table.assign(**{"worst forecast": ahead.groupby(level=[0, 1]).min()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=DEVELOPMENT)
    parser.add_argument("--whole-only", action="store_true", help="leave no ingredient out")
    options = parser.parse_args()
    variants = {
        f"without {name}": partial(benchbed.estimator, "drift", without=[name], samples=0)
        for name in ([] if options.whole_only else INGREDIENTS)
    }
    entries = {"drift": "drift", **variants}
    table = figures(benchbed.run(scenarios=options.scenarios, estimators=entries, jobs=1))
    print(table.loc["drift"].to_markdown(floatfmt=".3f"), end="\n\n")
    print(table.drop(columns="worst forecast").groupby(level=0).mean().to_markdown(floatfmt=".3f"))


if __name__ == "__main__":
    main()
