"""A Gaussian process with the Vecchia approximation, by GPBoost."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"gpboost": f"{__name__}.estimator:VecchiaProcess"}
