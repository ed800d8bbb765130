"""The simple methods that any other must beat."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {
        "persistence": f"{__name__}.persistence:Persistence",
        "smart-persistence": f"{__name__}.persistence:SmartPersistence",
        "climatology": f"{__name__}.climatology:Climatology",
        "nearest": f"{__name__}.maps:Nearest",
        "idw": f"{__name__}.maps:Idw",
        "cubic": f"{__name__}.maps:Cubic",
        "cloud-persistence": f"{__name__}.cloud_persistence:CloudPersistence",
        "autoregression": f"{__name__}.autoregression:Autoregression",
        "autoregression-all-sites": f"{__name__}.autoregression:AllSitesAutoregression",
    }
