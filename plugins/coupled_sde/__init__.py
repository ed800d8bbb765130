"""Coupled stochastic differential equations, after Iversen et al. 2017, and a plant to try them on."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"coupled-sde": f"{__name__}.estimator:CoupledSde"}


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {"simulated-plant": f"{__name__}.plant:simulated_plant"}
