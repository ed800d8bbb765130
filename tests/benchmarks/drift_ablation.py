"""Prints the ablation table of docs/methods/drift.md, by default on scenarios that `drift` was developed on.

python tests/benchmarks/drift_ablation.py [--episodes N] [SCENARIO]...
"""

import argparse
from functools import partial

import numpy as np

import benchbed
from benchbed_plugins.estimators.drift.estimator import INGREDIENTS

DEVELOPMENT = ["melpitz", "plant", "pvod", "molene-wind", "irish-wind", "mains", "grid-frequency"]


def changes(board):
    """In per cent of the whole model's: RMSE of the map / of the forecast, and CRPS over everything."""
    scores = board.pivot_table("value", ["metric", "scenario", "targets", "lead_s"], "estimator")
    scores = scores.rename(columns=lambda name: name.removeprefix("no-"))
    logs = np.log(scores.loc[["rmse", "crps"], list(INGREDIENTS)].div(scores["whole"], axis=0).dropna())

    def percent(mean_log):
        return (100 * np.expm1(mean_log)).round(1).map(lambda change: f"{change + 0.0:+.1f}")

    maps, forecasts = (
        percent(logs.loc["rmse"].query(rows).groupby("scenario").mean())
        for rows in ("targets == 'held-out' and lead_s == 0", "targets == 'observed'")
    )
    crps = percent(logs.loc["crps"].groupby("scenario").mean().mean())
    return (
        ((maps + " / ").reindex(forecasts.index).fillna("") + forecasts)
        .T.assign(CRPS=crps)
        .rename_axis("Left out")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=DEVELOPMENT)
    parser.add_argument("--episodes", type=int, default=10)
    options = parser.parse_args()
    drift = partial(benchbed.estimator, "drift", samples=0)
    entries = {"whole": drift} | {f"no-{name}": partial(drift, without=[name]) for name in INGREDIENTS}
    board = benchbed.run(scenarios=options.scenarios, estimators=entries, episodes=options.episodes)
    print(changes(board).to_markdown(disable_numparse=True))


if __name__ == "__main__":
    main()
