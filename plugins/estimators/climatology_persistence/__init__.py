"""The standard of reference in solar forecasting."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"climatology-persistence": f"{__name__}.estimator:ClimatologyPersistence"}
