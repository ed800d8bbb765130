import numpy as np

import benchbed


@benchbed.kernel
def latest_reading(series):
    for step in range(len(series) - 1, -1, -1):
        if not np.isnan(series[step]):
            return series[step]
    return np.nan


assert latest_reading(np.array([1.0, 2.0, np.nan])) == 2.0
