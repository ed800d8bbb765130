"""Kriging with the wind-dependent variogram of García Martín et al. 2024."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {
        "wind-stv": f"{__name__}.estimator:WindStv",
        "wind-stv-published": f"{__name__}.estimator:PublishedWindStv",
    }
