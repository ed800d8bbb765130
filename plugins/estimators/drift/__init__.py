"""drift, this project's own estimator."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"drift": f"{__name__}.estimator:Drift"}
