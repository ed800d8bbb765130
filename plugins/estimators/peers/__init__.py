"""Other kriging libraries, as rivals. They need the extra "peers"."""

import benchbed


@benchbed.hookimpl
def benchbed_estimators() -> dict[str, str]:
    return {"pykrige": f"{__name__}.with_pykrige:PyKrige", "gstools": f"{__name__}.with_gstools:GsTools"}
