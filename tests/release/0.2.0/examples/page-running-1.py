import benchbed

table = benchbed.run(scenarios=["osaka"], estimators=["idw", "nearest"])
print(table.query("metric == 'rmse' and lead_s == 0")[["estimator", "value", "low", "high", "rank"]])
