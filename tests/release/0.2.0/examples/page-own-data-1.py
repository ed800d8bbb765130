import numpy as np
import pandas as pd

import benchbed

sites = pd.DataFrame({"site": ["roof", "barn", "shed"], "x": [0, 310, 120], "y": [0, -45, 260]})
times = pd.date_range("2024-06-03 11:00", periods=60, freq="min")
wave = 600 + 200 * np.sin(sites.x.to_numpy() / 300 - np.arange(60)[:, None] / 7)
readings = pd.DataFrame(wave, times, sites.site)

scores = benchbed.run(
    readings=readings,
    sites=sites,
    leads=["1min"],
    estimators=["persistence"],
    options={"timezone": "Europe/Berlin"},
)
print(scores.query("metric == 'rmse'"))
