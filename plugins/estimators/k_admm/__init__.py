"""Universal kriging with sparse weights, after Moreno-Blazquez, Fele and Alamo 2026. A reconstruction."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {
        "universal-kriging": f"{__name__}.estimators:UniversalKriging",
        "k-admm": f"{__name__}.estimators:KAdmm",
        "kriging-qp": f"{__name__}.estimators:KrigingQp",
    }
