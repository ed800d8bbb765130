"""Kriging with the polynomially shifted correlation of Aryaputera et al. 2015."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {
        "polys": f"{__name__}.estimator:PolyS",
        "polys-published": f"{__name__}.estimator:PublishedPolyS",
    }
