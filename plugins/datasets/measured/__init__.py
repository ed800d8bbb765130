"""Real measurements, from the files that `benchbed data fetch` downloads."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {
        "melpitz": f"{__name__}.ground:melpitz",
        "pv-plant": f"{__name__}.ground:pv_plant",
        "pvod": f"{__name__}.pvod:pvod",
        "sarah": f"{__name__}.satellite:sarah",
        "nsrdb-block": f"{__name__}.satellite:nsrdb_block",
        "mains": f"{__name__}.mains:mains",
        "knmi": f"{__name__}.knmi:knmi",
        "molene": f"{__name__}.molene:molene",
        "openmrg": f"{__name__}.openmrg:radar",
        "openmrg-gauges": f"{__name__}.openmrg:gauges",
        "irish-wind": f"{__name__}.irish_wind:irish_wind",
        "sic97": f"{__name__}.competitions:sic97",
        "sic2004": f"{__name__}.competitions:sic2004",
        "heaton": f"{__name__}.competitions:heaton",
    }
