"""A sparse, shrunken vector autoregression that learns at every step."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"online-var": f"{__name__}.estimator:OnlineVar"}
