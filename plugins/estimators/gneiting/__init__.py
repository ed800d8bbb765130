"""The space-time covariance of Gneiting, Genton and Guttorp (2007)."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"gneiting": f"{__name__}.estimator:gneiting"}
