"""The latest readings on a regular time axis."""

import numpy as np
from numpy.typing import NDArray

import benchbed


def regular_window(recent: benchbed.Observations, step: float, lags: int) -> NDArray:
    """(lags, sites): row `age` holds the readings nearest to `age * step` seconds before the last time.

    It is NaN where there is none within half a step. Of several in one row, a site's newest is used.
    """
    window = np.full((lags, len(recent.xy)), np.nan)
    ages = np.rint((recent.times[-1:] - recent.times) / step)
    kept = ages < lags
    ages, values = ages[kept].astype(int), recent.values[kept]
    if (np.diff(ages) < 0).all():
        window[ages] = values
    else:
        for age, row in zip(ages, values, strict=True):
            np.copyto(window[age], row, where=np.isfinite(row))
    return window
