"""Spatial ordinary kriging."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"ordinary-kriging": f"{__name__}.estimator:OrdinaryKriging"}
