"""The modified Shepard interpolation of Ostrometzky, Bernstein and Zussman."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"shepard": f"{__name__}.estimator:Shepard"}
