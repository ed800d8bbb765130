"""Space-time kriging with moving clouds, after Inoue, Sasaki and Washio (2012)."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"inoue": f"{__name__}.estimator:Inoue"}
