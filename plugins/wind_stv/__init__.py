"""Kriging with the wind-dependent variogram of García Martín et al. 2024, and a check of that paper."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"wind-stv": f"{__name__}.estimator:WindStv"}


@benchbed.hookimpl
def benchbed_reproductions() -> dict[str, str]:
    return {"garcia-martin": f"{__name__}.reproduction:reproduce"}
