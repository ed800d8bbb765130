import benchbed

table = benchbed.run(scenarios=["osaka"], estimators=["climatology-persistence", "online-var", "gneiting"])
print(table.query("metric == 'skill' and targets == 'observed'")[["estimator", "lead_s", "value", "rank"]])
