# plot.py
import matplotlib.pyplot as plt
import pandas as pd

scores = pd.read_csv("results/leaderboard.csv").query("metric == 'rmse' and targets == 'held-out'")
figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
for name in ("fading", "inoue", "idw"):
    own = scores[scores.estimator == name]
    axes.plot(own.lead_s, own.value, "o-", label=name)
    axes.fill_between(own.lead_s, own.low, own.high, alpha=0.15)
axes.set(xlabel="Lead (s)", ylabel="RMSE between sensors")
axes.legend()
figure.savefig("fading.png")
