"""A simulated Gaussian field that drifts and decays, with a known covariance."""

import benchbed


@benchbed.hookimpl
def benchbed_datasets() -> dict[str, str]:
    return {"gaussian-field": f"{__name__}.network:gaussian_field"}
