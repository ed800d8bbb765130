"""Boosted trees on own and upwind lags, by LightGBM."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"lightgbm": f"{__name__}.estimator:BoostedTrees"}
