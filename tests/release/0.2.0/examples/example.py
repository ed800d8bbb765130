# example.py
import pandas as pd

import benchbed

sky = benchbed.dataset("cloud-simulator", hours=4, size=[600, 400], spacing=100, cover=0.25, noise=0.01)
network = sky.observations
names = [f"S{number:02}" for number in range(len(network.xy))]
times = pd.date_range("2024-06-21 10:00", periods=len(network.times), freq="10s", name="time")

readings = pd.DataFrame(900 - 700 * network.values, times, names).round()
sites = pd.DataFrame(network.xy, pd.Index(names, name="site"), ["x", "y"])
readings.to_csv("readings.csv")
sites.to_csv("sites.csv")
print(readings.iloc[:3, 5:9].to_csv(), sites.iloc[5:8].to_csv(), sep="\n")
