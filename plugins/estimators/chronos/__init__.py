"""Amazon's pretrained forecasters, used as they come."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"chronos": f"{__name__}.estimator:Chronos"}
