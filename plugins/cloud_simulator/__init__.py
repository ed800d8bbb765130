"""Cumulus shadows over a solar field, after García Martín et al. 2024, §3.1."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {"cloud-simulator": f"{__name__}.dataset:cloud_simulator"}
