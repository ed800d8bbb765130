"""Grid frequency at one site: a simulated low-inertia grid and real mains recordings."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {"low-inertia-grid": f"{__name__}.grid:low_inertia_grid", "mains": f"{__name__}.mains:mains"}
