"""Simulated sources, whose truth is known."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {
        "cloud-simulator": f"{__name__}.clouds.dataset:cloud_simulator",
        "simulated-plant": f"{__name__}.clouds.plant:simulated_plant",
        "gaussian-field": f"{__name__}.gaussian_field.network:gaussian_field",
        "low-inertia-grid": f"{__name__}.low_inertia_grid:low_inertia_grid",
    }
