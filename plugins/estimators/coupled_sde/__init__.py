"""Coupled stochastic differential equations, after Iversen et al. 2017."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"coupled-sde": f"{__name__}.estimator:CoupledSde"}
