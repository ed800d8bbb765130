"""Real measurements, from the files that `benchbed data fetch` downloads."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {
        "melpitz": f"{__name__}.ground:melpitz",
        "pv-plant": f"{__name__}.ground:pv_plant",
        "sarah": f"{__name__}.satellite:sarah",
        "nsrdb-block": f"{__name__}.satellite:nsrdb_block",
        "mains": f"{__name__}.mains:mains",
    }
